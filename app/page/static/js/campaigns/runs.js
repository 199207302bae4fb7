// The table of a campaign's runs, the newest first.

import { fill, h } from "../dom.js";
import { number, shortened } from "../format.js";
import { keepingFocus, pager } from "../paging.js";
import { button, card, select } from "../widgets.js";

const ROWS_A_PAGE = 25;
// Enough for any setting that a lab can make.
const DIGITS = 10;
const LOOKS = {
  measured: "plain",
  incomplete: "active",
  waiting: "running",
  failed: "failed",
  withdrawn: "plain",
  candidate: "plan",
};
const FILTERS = { "": "All runs", awaited: "Still awaited", best: "The best", candidate: "Candidates" };

export const isAwaited = ({ status }) => status === "waiting" || status === "incomplete";

/** A name of the user's, such as `constructor`, may be one that every object has. */
export const valueIn = (values, name) => (Object.hasOwn(values, name) ? values[name] : null);

export const titleOf = (name, units) => (valueIn(units, name) ? `${name} [${units[name]}]` : name);

export function tallyText(tally) {
  const parts = Object.keys(LOOKS).filter((status) => tally[status]);
  return parts.map((status) => `${number(tally[status])} ${status}`).join(", ") || "No runs yet";
}

function stateBadge({ run, status }, { best, infeasible }) {
  if (best.includes(run)) return h("span.badge.win", status === "incomplete" ? "best, incomplete" : "best so far");
  if (infeasible.includes(run)) return h("span.badge.violated", "breaks a limit");
  return h(`span.badge.${LOOKS[status]}`, status);
}

function valueCell(run, name, value) {
  const before = run.corrections.filter((each) => each.name === name).map(({ old }) => old);
  const text = typeof value === "string" ? shortened(value, 28) : number(value, DIGITS);
  return before.length
    ? h("td.number.corrected", { title: `Before: ${before.join(", ")}` }, text)
    : h("td.number", text);
}

/** `edit(run)` opens a run, or without one a new run. */
export function runsCard(edit) {
  const content = h("div.scroll");
  const filter = select(FILTERS, "", { "aria-label": "Runs to show", onchange: draw });
  const pages = pager(ROWS_A_PAGE, draw);
  const adder = button("Add a run", () => edit(), { kind: "small" });
  let campaign;

  function isShown(run) {
    if (filter.value === "best") return campaign.standing.best.includes(run.run);
    return filter.value === "awaited" ? isAwaited(run) : !filter.value || run.status === filter.value;
  }

  function draw() {
    const { description, units, standing } = campaign;
    const runs = pages.of(campaign.runs.filter(isShown).reverse());
    const notes = [...new Set(runs.flatMap((run) => Object.keys(run.notes)))];
    const names = [...description.variables, ...description.outputs].map((name) => titleOf(name, units));
    const titles = ["State", "Batch", ...names, ...notes];
    const line = (run) =>
      h(
        `tr.${run.status}`,
        h(
          "th",
          { scope: "row" },
          button(`${run.run} ✎`, () => edit(run), {
            "aria-label": `Edit run ${run.run}`,
            "data-key": `run-${run.run}`,
          }),
        ),
        h("td.number", stateBadge(run, standing)),
        h("td.number.muted", run.batch),
        description.variables.map((name) => valueCell(run, name, valueIn(run.design, name))),
        description.outputs.map((name) => valueCell(run, name, valueIn(run.outputs, name))),
        notes.map((title) => valueCell(run, title, valueIn(run.notes, title) ?? "")),
      );
    const head = titles.map((title) => h("th.number", { scope: "col", title }, shortened(title, 28)));
    const table = h(
      "table.figures.runs",
      { "aria-label": "Runs" },
      h("thead", h("tr", h("th", { scope: "col" }, "Run"), head)),
      h("tbody", runs.map(line)),
    );
    const none = campaign.runs.length
      ? "No run is of this kind."
      : "Ask for a first batch, or drop the runs that you have.";
    keepingFocus(content, () => fill(content, runs.length ? table : h("p.muted", none)));
  }

  return {
    node: card("Runs", h("div.actions", pages.node, filter, adder), content),
    show(latest) {
      campaign = latest;
      draw();
    },
  };
}
