// Limits on objectives and variables, typed here or brushed in the picture.

import { h } from "../dom.js";
import { digitsFor, number, typedNumber } from "../format.js";
import { button, card, textInput } from "../widgets.js";

/** The first `goals` columns are the objectives. `limits` has `[lower, upper]` for each column, with null for none. */
export function rangeFilters(columns, goals, rows, onChange) {
  const limits = columns.map(() => [null, null]);
  const tally = h("span.muted", { "aria-live": "polite" });
  const keeps = (index) =>
    limits.every(([low, high], j) => rows[index][j] >= (low ?? -Infinity) && rows[index][j] <= (high ?? Infinity));

  const inputs = columns.map(({ name, range }, j) =>
    ["at least", "at most"].map((words, side) => {
      const oninput = ({ target }) => {
        const value = typedNumber(target.value);
        target.ariaInvalid = typeof value === "string" ? "true" : null;
        limits[j][side] = typeof value === "string" ? null : value;
        changed();
      };
      return textInput({
        "aria-label": `${name} ${words}`,
        placeholder: number(range[side], digitsFor(...range)),
        oninput,
      });
    }),
  );

  function write(j, pair) {
    limits[j] = pair;
    inputs[j].forEach((input, side) => Object.assign(input, { value: pair[side] ?? "", ariaInvalid: null }));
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
  const ranges = columns.map(({ name }, j) =>
    h("div.range", h("span", name), inputs[j][0], h("span.muted", "to"), inputs[j][1]),
  );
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
