// Limits on objectives and variables, typed here or brushed in the picture.

import { h } from "../dom.js";
import { digitsFor, number, typedNumber } from "../format.js";
import { button, card, textInput } from "../widgets.js";

function numberFilter({ name, range }, onLimits) {
  const oninput = () => {
    const typed = inputs.map((input) => typedNumber(input.value));
    inputs.forEach((input, side) => (input.ariaInvalid = typeof typed[side] === "string" ? "true" : null));
    onLimits(typed.map((value) => (typeof value === "string" ? null : value)));
  };
  const inputs = ["at least", "at most"].map((words, side) =>
    textInput({ "aria-label": `${name} ${words}`, placeholder: number(range[side], digitsFor(...range)), oninput }),
  );
  return {
    nodes: [inputs[0], h("span.muted", "to"), inputs[1]],
    show: (pair) =>
      inputs.forEach((input, side) => Object.assign(input, { value: pair[side] ?? "", ariaInvalid: null })),
  };
}

/** One option of a choice, or any. A brush may cover several. */
function optionFilter({ name, labels }, onLimits) {
  const onchange = ({ target: { value } }) =>
    onLimits(value === "any" ? [null, null] : [Number(value) - 0.5, Number(value) + 0.5]);
  const node = h(
    "select",
    { "aria-label": `${name} is`, onchange },
    h("option", { value: "any" }, "any"),
    labels.map((label, position) => h("option", { value: position }, label)),
    h("option", { value: "brushed", hidden: true }, "as brushed"),
  );
  return {
    nodes: node,
    show([low, high]) {
      const [first, last] = [Math.ceil(low ?? 0), Math.floor(high ?? labels.length - 1)];
      node.value = low === null && high === null ? "any" : first === last ? first : "brushed";
    },
  };
}

/** The first `goals` columns are the objectives. `limits` has `[lower, upper]` for each column, with null for none. */
export function rangeFilters(columns, goals, rows, onChange) {
  const limits = columns.map(() => [null, null]);
  const tally = h("span.muted", { "aria-live": "polite" });
  const keeps = (index) =>
    limits.every(([low, high], j) => rows[index][j] >= (low ?? -Infinity) && rows[index][j] <= (high ?? Infinity));

  const controls = columns.map((column, j) =>
    (column.labels ? optionFilter : numberFilter)(column, (pair) => {
      limits[j] = pair;
      changed();
    }),
  );

  function write(j, pair) {
    limits[j] = pair;
    controls[j].show(pair);
  }

  function count() {
    tally.textContent = `${rows.filter((_, index) => keeps(index)).length} of ${rows.length} points`;
    clear.disabled = limits.flat().every((limit) => limit === null);
  }

  function changed() {
    count();
    onChange();
  }

  function clearAll() {
    columns.forEach((_, j) => write(j, [null, null]));
    changed();
  }

  const clear = button("Clear", clearAll, { kind: "small" });
  const ranges = columns.map(({ name }, j) => h("div.range", h("span", name), controls[j].nodes));
  count();
  return {
    node: card(
      "Filter",
      h("div.actions", tally, clear),
      h("div.ranges", ranges.slice(0, goals)),
      h("details", h("summary", "By variable"), h("div.ranges", ranges.slice(goals))),
    ),
    limits,
    keeps,
    set(j, pair) {
      write(j, pair);
      changed();
    },
  };
}
