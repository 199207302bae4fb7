// What stands behind a predicted front: the designs to try next, and the measured rows.

import { download } from "../api.js";
import { campaignFromJob } from "../campaigns/start.js";
import { fill, h } from "../dom.js";
import { count, kindsOf, number, shortened } from "../format.js";
import { pager } from "../paging.js";
import { BEST_MEASURED, MEASURED, NOT_FEASIBLE, SUGGESTED } from "../plots/layers.js";
import { button, notice } from "../widgets.js";
import { pointsOf, valueText } from "./quantities.js";

const ROWS_A_PAGE = 12;
const STATUSES = {
  infeasible: ["violated", "infeasible"],
  outside: ["active", "outside the bounds"],
  incomplete: ["active", "incomplete"],
  waiting: ["running", "waiting"],
  failed: ["failed", "failed"],
};

/** A measured row's number in its file, and its label. A result of an earlier release has neither. */
export function rowName({ row_numbers: numbers, labels }, row) {
  return `${numbers?.[row] ?? row + 1}${labels?.[row] ? ` (${labels[row]})` : ""}`;
}

/** The measured rows and the next batch, as layers. The batch shows only where the axes are variables. */
export function evidenceLayers({ prediction: { observed }, suggestions }) {
  const { values, rows } = pointsOf({ f: observed.f, x: observed.x, o: observed.outputs });
  const nameOf = (row) => `Row ${rowName(observed, row)}`;
  const best = new Set(observed.best);
  const refused = (row) => ["infeasible", "outside"].includes(observed.status[row]);
  const done = rows.filter((row) => observed.f[row].every((value) => value !== null));
  return [
    { ...NOT_FEASIBLE, values, nameOf, rows: done.filter(refused) },
    { ...MEASURED, values, nameOf, rows: done.filter((row) => !refused(row) && !best.has(row)) },
    { ...BEST_MEASURED, values, nameOf, rows: observed.best },
    { ...SUGGESTED, ...pointsOf({ x: suggestions ?? [] }), rowName: "Suggestion" },
  ].filter((layer) => layer.rows.length);
}

/** `cells(row)` gives the cells after the row's number. */
function pagedTable(label, titles, rows, cells, tools, nameOf = (row) => row + 1) {
  const body = h("tbody");
  const draw = () =>
    fill(
      body,
      pages.of(rows()).map((row) => h("tr", h("th", { scope: "row" }, nameOf(row)), cells(row))),
    );
  const pages = pager(ROWS_A_PAGE, draw);
  const head = h(
    "thead",
    h(
      "tr",
      h("th", { scope: "col" }, "Row"),
      titles.map((title) => h("th.number", { scope: "col", title }, shortened(title, 28))),
    ),
  );
  return {
    node: [h("div.strip", tools, pages.node), h("div.scroll", h("table.figures", { "aria-label": label }, head, body))],
    show: draw,
  };
}

const variableCells = (result, x) =>
  kindsOf(result).map((kind, j) => h("td.number", valueText({ kind, digits: 6 }, x[j])));

/** A campaign's job only shows its batch. The campaign has given those designs their numbers. */
function campaignBatchPanel(campaignId, result) {
  const batch = result.suggestions ?? [];
  const link = h("a.button.primary", { href: `#/campaigns/${campaignId}` }, "Open the campaign");
  if (!batch.length)
    return { node: h("div.strip", h("p.muted", "Its campaign suggests the designs to try next."), link) };
  const cells = (row) => variableCells(result, batch[row]);
  return pagedTable("Next batch", result.variables, () => [...batch.keys()], cells, link);
}

/** `ask(count)` starts a job that suggests so many designs. */
export function batchPanel({ id, campaign_id: campaignId }, result, ask) {
  if (campaignId) return campaignBatchPanel(campaignId, result);
  const batch = result.suggestions ?? [];
  const carryOn = button("Carry on as a campaign", () => campaignFromJob(id), { kind: "small" });
  const size = h("input", {
    type: "number",
    min: 1,
    max: 1000,
    value: batch.length || 5,
    required: true,
    "aria-label": "Designs to suggest",
  });
  const again = h(
    "div.actions.batch-size",
    size,
    button(
      batch.length ? "Suggest this many instead" : "Suggest designs",
      () => size.reportValidity() && ask(size.valueAsNumber),
      { kind: "small" },
    ),
  );
  if (!batch.length)
    return { node: [h("p.muted", "This job suggests no designs to try next."), h("div.strip", carryOn, again)] };
  const save = button("Download as CSV", () => download(`v1/jobs/${id}/suggestions.csv`, `${id}-next-batch.csv`), {
    kind: "primary",
  });
  const { node, show } = pagedTable(
    "Next batch",
    result.variables,
    () => [...batch.keys()],
    (row) => variableCells(result, batch[row]),
    save,
  );
  const next = h("small", "It keeps these runs and designs, and takes their results as they come.");
  return { node: [node, h("div.strip", carryOn, next, again)], show };
}

export function observedPanel(result) {
  const { outputs, observed } = result.prediction;
  const best = new Set(observed.best);
  // An objective that is just an output would be the same column twice.
  const goals = [...result.objectives.keys()].filter((j) => !outputs.includes(result.objectives[j]));
  const onlyBest = h("input", { type: "checkbox", onchange: () => panel.show() });
  const cells = (row) => {
    const [look, word] = best.has(row) ? ["win", "best so far"] : (STATUSES[observed.status[row]] ?? []);
    const values = [...observed.outputs[row], ...goals.map((j) => observed.f[row][j])];
    return [
      h("td.number", word && h(`span.badge.${look}`, word)),
      variableCells(result, observed.x[row]),
      values.map((value) => h("td.number", number(value, 5))),
    ];
  };
  const panel = pagedTable(
    "Measured rows",
    ["State", ...result.variables, ...outputs, ...goals.map((j) => result.objectives[j])],
    () => (onlyBest.checked ? observed.best : [...observed.status.keys()]),
    cells,
    h("label.check", onlyBest, `Only the best so far (${best.size}), which no other feasible row beats`),
    (row) => rowName(observed, row),
  );
  return panel;
}

export function predictionNotice({ f, prediction, suggestions, objectives }) {
  const rows = count(prediction.observed.status.length, "row");
  if (f.length)
    return notice(
      "predicted",
      h("strong", `This ${objectives.length > 1 ? "front" : "design"} is a prediction. `),
      `It comes from models of a table of ${rows}. Measure a design before you rely on it.`,
    );
  const plan = suggestions?.length ? `Measure its ${count(suggestions.length, "design")}` : "Measure more designs";
  return notice("predicted", h("strong", "This is a plan, not a front. "), `${plan}, and add the results.`);
}
