// The form for a new job.
//
// A source of problems has `node`, `draft()` to keep, `request()` for its fields of the job, and `showFault(fault)`.
// It may have `check()` for its mistakes, `prepare()` to run before the job, `uploadCommand()` to do that with curl,
// `changed()` to follow the typing, and an `aside` beside the button.

import { failureOf } from "../api.js";
import { curlCard } from "../curl.js";
import { fill, h } from "../dom.js";
import { askForName, card, clearFaults, heading, segmented, toast } from "../widgets.js";
import { builtinPicker } from "./builtins.js";
import { atDesk } from "./desk.js";
import { keepForm, keptForm } from "./drafts.js";
import { acceptDrops, acceptPastes } from "./files.js";
import { formulaEditor } from "./formulas.js";
import { measuredEditor } from "./measured/editor.js";
import { mistakesOf } from "./mistakes.js";
import { formOfJob, ofSaved, openFiles } from "./opening.js";
import { pythonEditor } from "./python.js";
import { savedPicker } from "./saved.js";
import { settingsForm } from "./settings.js";
import { jobCommand, settingFaults, submit } from "./submission.js";
import { listProblems } from "./uploads.js";

const KINDS = {
  builtin: "Built-in",
  formulas: "Formulas",
  python: "Python",
  measured: "Measured data",
  saved: "Saved",
};
const EDITORS = { formulas: formulaEditor, python: pythonEditor, measured: measuredEditor };

export async function composeView(root, signal, jobId) {
  // A copy of a job has a draft of its own, so that it does not take the place of a new problem.
  const draftName = jobId ?? "new";
  const draft = keptForm(draftName) ?? (jobId ? await formOfJob(jobId, signal) : {});
  const hooks = { changed, save, openFiles: take };
  const editors = Object.entries(EDITORS).map(([name, editor]) => [name, atDesk(name, editor, hooks)]);
  const [problems] = await Promise.all([
    listProblems(signal),
    ...editors.map(([name, each]) => each.begin(draft[name])),
  ]);
  signal.throwIfAborted();

  let kind = draft.kind ?? "builtin";
  const openSaved = async (problem) => open(...(await ofSaved(problem, signal)));
  const sources = {
    builtin: builtinPicker(problems.builtins, draft.builtin),
    saved: savedPicker(problems.saved, draft.saved, { changed, signal, open: openSaved }),
    ...Object.fromEntries(editors),
  };
  const copied = draft.copied ?? (jobId && kind);
  sources[copied]?.offer?.("The job", async () => (await formOfJob(jobId, signal))[copied].state);
  const settings = settingsForm(draft.settings, changed);
  const [tabs, editor, aside, command] = [
    segmented("Kind of problem", KINDS, kind, show),
    h("div"),
    h("div"),
    curlCard(),
  ];
  const runButton = h("button.primary.run", { title: "Ctrl+Enter" }, "Run");
  const mistakes = mistakesOf(() => sources[kind], settings, runButton, signal);

  function changed() {
    const drafts = Object.entries(sources).map(([name, source]) => [name, source.draft()]);
    keepForm(draftName, { kind, copied, settings: settings.draft(), ...Object.fromEntries(drafts) });
    sources[kind].changed?.();
    settings.summarise();
    mistakes.changed();
    command.show({
      "Upload the file": sources[kind].uploadCommand?.(),
      "Run this job": jobCommand(sources[kind], settings),
    });
  }

  function show(name) {
    kind = name;
    tabs.querySelector(`[value=${name}]`).checked = true;
    fill(editor, sources[name].node);
    fill(aside, sources[name].aside);
    mistakes.reset(form);
    changed();
  }

  function open(name, state) {
    sources[name].replace(state);
    show(name);
  }

  function take(files, options) {
    return openFiles(files, { sources, kind, show, open, signal, ...options });
  }

  /** Does `action` unless the problem has mistakes. If it has, or is refused, those of `others()` are shown too. */
  async function attempt(action, others) {
    const source = sources[kind];
    let faults;
    try {
      faults = (await source.check?.(signal)) ?? [];
      if (!faults.length) return await action(source);
    } catch (error) {
      if (signal.aborted) return;
      if (!error.faults) throw error;
      faults = error.faults;
    }
    const more = (await others(source)).filter(({ field }) => !faults.some((fault) => fault.field === field));
    if (source === sources[kind]) mistakes.refuse(form, source, [...faults, ...more]);
  }

  async function run(event) {
    event.preventDefault();
    if (runButton.ariaBusy) return;
    clearFaults(form);
    Object.assign(runButton, { ariaBusy: "true", textContent: "Checking the problem…" });
    const start = async (source) => {
      await source.prepare?.(signal);
      changed();
      location.hash = `#/jobs/${(await submit(source, settings, signal)).id}`;
    };
    try {
      await attempt(start, (source) => settingFaults(source, settings, signal));
    } finally {
      Object.assign(runButton, { ariaBusy: null, textContent: "Run" });
    }
  }

  function save() {
    const store = async (source) => {
      const hint = "Under a name that is taken, it becomes the newest version. The earlier ones stay.";
      const name = await askForName("Save the problem", "Save", source.title(), hint);
      if (!name) return;
      const problem = await source.save(name, signal);
      await sources.saved.refresh(problem.id);
      toast(`Saved as “${problem.name}”`);
    };
    return attempt(store, () => []);
  }

  const form = h(
    "form.columns",
    { onsubmit: run, oninput: changed, onchange: changed },
    card("Problem", tabs, editor),
    h(
      "div.stack.side",
      h(
        "section.card.stack",
        { "aria-label": "Run" },
        aside,
        settings.nameField,
        runButton,
        mistakes.status,
        settings.node,
      ),
      command.node,
    ),
  );
  form.addEventListener("keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && run(event));
  acceptDrops(form, take, signal);
  acceptPastes(take, signal);
  const detail = jobId
    ? "Its problem and settings are copied here. The job itself stays as it is."
    : "Describe a problem with two or more objectives, and get its best trade-offs: the Pareto front.";
  fill(root, heading(jobId ? "New job from an earlier one" : "New job", { detail }), form);
  settings.node.open = Boolean(jobId);
  show(kind);
  if (draft.error) mistakes.refuse(form, sources[kind], failureOf(draft).faults);
}
