// Evaluates the user's own design, such as a chosen one with its sizes rounded, and sets it beside the front.

import { get, isUnfinished, pause, post, remove } from "../api.js";
import { fill, h } from "../dom.js";
import { kindsOf, shortened } from "../format.js";
import { open, rerunWith } from "../jobs/actions.js";
import { titleOf } from "../jobs/problems.js";
import { readNumbers } from "../typed.js";
import { badge, button, clearFaults, field, filePicker, notice, select, showFault, textInput } from "../widgets.js";
import { cellText, grouped, quantitiesOf } from "./quantities.js";

// More variables than this are given as a table.
const MOST_TYPED = 40;
const MOST_LINES = 200;
const DIGITS = 6;
const SECONDS_BETWEEN_LOOKS = 0.2;

/** A search's budgets do not bind a few designs. */
const changesFor = (job) => ({ name: `${titleOf(job, 150)}, tried`, max_evaluations: null, max_seconds: null });

/** The result for one row of values. Its job is deleted, so that tries do not crowd the list of jobs. */
async function evaluate(job, row, signal) {
  let trial = await rerunWith(job, { ...changesFor(job), designs: [row] });
  const path = `v1/jobs/${trial.id}`;
  try {
    while (isUnfinished(trial)) {
      await pause(SECONDS_BETWEEN_LOOKS, signal);
      trial = await get(path, signal);
    }
    if (trial.status !== "succeeded") throw new Error(trial.error?.message ?? "The job was cancelled.");
    return await get(`${path}/result`, signal);
  } finally {
    remove(path).catch(() => null);
  }
}

function inputFor({ labels, values }) {
  if (labels) return select(labels);
  return values ? select(Object.fromEntries(values.map((value) => [value, value]))) : textInput();
}

/** Each of the `columns` has a `title`, and the `quantities` of a result with the `row` to show. */
function comparison(columns) {
  function cell({ quantities, row }, { key }) {
    const own = quantities.find((each) => each.key === key);
    const isViolated = own?.group === "c" && (own.equality ? own.values[row] !== 0 : own.values[row] > 0);
    return h("td.number", isViolated && [badge("violated"), " "], own && cellText(own, row));
  }
  const line = (quantity) =>
    h(
      "tr",
      h("th", { scope: "row" }, quantity.name),
      columns.map((column) => cell(column, quantity)),
    );
  const group = ([title, members]) =>
    h(
      "tbody",
      h("tr", h("th", { colspan: columns.length + 1, scope: "rowgroup" }, h("h3", title))),
      members.slice(0, MOST_LINES).map(line),
    );
  const titles = columns.map(({ title }) => h("th.number", { scope: "col" }, title));
  const groups = grouped(columns.at(-1).quantities).map(group);
  const head = h("thead", h("tr", h("td"), titles));
  return h("div.scroll", h("table.figures.comparison", { "aria-label": "Tried designs" }, head, groups));
}

/** `onTried(results)` is told all results so far, each of one row. */
export function tryingPanel({ job, problem, result, quantities, selection }, onTried, signal) {
  const isTyped = result.variables.length <= MOST_TYPED;
  const inputs = isTyped ? kindsOf(result).map(inputFor) : [];
  const [tried, answer, figures] = [[], h("div.stack"), h("div")];
  let filledFrom = null;

  function show() {
    const { chosen } = selection;
    if (chosen !== null && chosen !== filledFrom) {
      for (const [j, input] of inputs.entries()) {
        const value = result.x[chosen][j];
        const isExact = input.tagName === "SELECT" || Number.isInteger(value);
        input.value = isExact ? value : Number(value.toPrecision(DIGITS));
      }
      filledFrom = chosen;
    }
    const own = tried.map((each, j) => ({ title: `Try ${j + 1}`, quantities: quantitiesOf(each, problem), row: 0 }));
    const beside = chosen === null ? [] : [{ title: `Design ${chosen + 1}`, quantities, row: chosen }];
    fill(figures, tried.length > 0 && comparison([...beside, ...own]));
  }

  function complain(error) {
    if (error.name !== "AbortError") fill(answer, notice("error", error.faults?.[0].message ?? error.message));
  }

  async function tryTyped() {
    clearFaults(node);
    const numbers = await readNumbers(inputs);
    for (const [j, { value, fault }] of numbers.entries())
      if (value === null) showFault(inputs[j], inputs[j], fault ?? "Give a number.");
    const row = numbers.map(({ value }) => value);
    if (row.includes(null)) return;
    fill(answer, h("p.muted", { role: "status" }, "Evaluating…"));
    tried.push(await evaluate(job, row, signal));
    const { warnings } = tried.at(-1);
    fill(answer, warnings.length > 0 && notice("warning", warnings.join(" ")));
    show();
    onTried(tried);
  }

  async function tryTable(file) {
    const form = new FormData();
    form.append("request", JSON.stringify(changesFor(job)));
    form.append("designs", file);
    open(await post(`v1/jobs/${job.id}/rerun`, form, signal));
  }

  const evaluator = button("Evaluate", () => tryTyped().catch(complain), { kind: "primary" });
  const onkeydown = ({ key, target }) => key === "Enter" && inputs.includes(target) && evaluator.click();
  const hint = isTyped
    ? "Round the chosen design's values, or type your own."
    : "The table needs a column for each variable.";
  const node = h(
    "div.stack.trying",
    { onkeydown },
    h(
      "div.parameters",
      inputs.map((input, j) => field(shortened(result.variables[j], 40), input)),
    ),
    h(
      "div.actions",
      isTyped && evaluator,
      filePicker("Try a table of designs", ([file]) => tryTable(file).catch(complain)),
      h("small", hint),
    ),
    answer,
    figures,
  );
  return { node, show };
}
