// Picks a problem that was saved, or uploaded in another way, to run, open, rename or delete it.

import { ApiError, patch, remove } from "../api.js";
import { fill, h } from "../dom.js";
import { count, moment } from "../format.js";
import { askForName, button, dialog, emptyState, field, select } from "../widgets.js";
import { problemCard } from "./builtins.js";
import { listProblems } from "./uploads.js";

function summary([newest, ...earlier]) {
  const kind = newest.kind === "python" ? "Python" : newest.outputs?.length ? "Measured" : "Formulas";
  const parts = [kind, moment(newest.created_at), earlier.length > 0 && count(earlier.length + 1, "version")];
  return parts.filter(Boolean).join(" · ");
}

/** `open` takes the chosen problem to its editor. */
export function savedPicker(saved, draft, { changed, open, signal }) {
  const [node, aside] = [h("div"), h("div.stack.chosen")];
  let [versions, chosen] = [[], null];

  function choose(id) {
    versions = saved.find((each) => each.some((problem) => problem.id === id)) ?? saved[0] ?? [];
    chosen = versions.find((problem) => problem.id === id) ?? versions[0];
    if (!chosen) return fill(aside);
    const label = (problem, index) => [problem.id, `${versions.length - index}: ${moment(problem.created_at)}`];
    const study = h("a.button", "Use in a study");
    const pick = (picked) => {
      chosen = versions.find((problem) => problem.id === picked);
      Object.assign(study, { href: `#/studies?problem=${picked}`, hidden: chosen.outputs?.length > 0 });
    };
    const picker = select(Object.fromEntries(versions.map(label)), chosen.id, { onchange: () => pick(picker.value) });
    pick(chosen.id);
    fill(
      aside,
      h("h2", chosen.name),
      versions.length > 1 && field("Version", picker),
      h(
        "div.actions",
        button("Open", () => open(chosen)),
        button("Rename", rename),
        button("Delete", discard),
        study,
      ),
    );
  }

  function show(id) {
    choose(id);
    const card = (each) => problemCard(each[0], summary(each), each === versions, () => choose(each[0].id));
    fill(
      node,
      saved.length
        ? h("div.problems", { role: "radiogroup", "aria-label": "Saved problems" }, saved.map(card))
        : emptyState("Nothing is saved yet", h("p", "Write a problem on another tab, and choose Save there.")),
    );
  }

  async function refresh(id = chosen?.id) {
    ({ saved } = await listProblems(signal));
    show(id);
    changed();
  }

  /** Problems of one name are versions of each other, which could not be undone. */
  async function askForFreeName(offered, hint) {
    const name = (await askForName("Rename the problem", "Rename", offered, hint))?.replace(/\s+/g, " ");
    if (!name || name === chosen.name) return null;
    const others = (await listProblems(signal)).saved;
    const isTaken = others.some(([newest]) => newest.name === name && newest.kind === chosen.kind);
    return isTaken ? askForFreeName(name, `You already have a problem called “${name}”. Choose another name.`) : name;
  }

  async function rename() {
    const name = await askForFreeName(chosen.name);
    if (!name) return;
    for (const { id } of versions) await patch(`v1/problems/${id}`, { name });
    await refresh();
  }

  async function discard() {
    const all = `All ${versions.length} versions`;
    const answers = versions.length > 1 ? { one: "This version", all } : { all: "Delete" };
    const note = h("p", "Its jobs and studies stay, and keep their own copies of it.");
    const answer = await dialog(`Delete ${chosen.name}?`, note, answers);
    if (!answer) return;
    for (const { id } of answer === "all" ? versions : [chosen]) await remove(`v1/problems/${id}`);
    await refresh(versions.find((problem) => problem !== chosen)?.id);
  }

  show(draft?.problem);
  const request = () => ({ problem: chosen?.id });
  return {
    node,
    aside,
    refresh,
    draft: request,
    request,
    prepare() {
      if (!chosen) throw new ApiError({ detail: "Save a problem first, or choose another tab." });
      if (chosen.outputs?.length) throw new ApiError({ detail: "Open this problem, and give it its table of runs." });
    },
    showFault: () => null,
  };
}
