// Limits on any quantity, typed here or brushed in a picture, and kept in the address.

import { fill, h } from "../dom.js";
import { count, number } from "../format.js";
import { quantitySelect } from "../plots/axes.js";
import { withNumbers } from "../typed.js";
import { button, card, textInput } from "../widgets.js";

const OPEN = [null, null];

function numberFilter({ name, range, digits }, onLimits) {
  const oninput = () => withNumbers(inputs, onLimits);
  const inputs = ["at least", "at most"].map((words, side) => {
    const placeholder = Number.isFinite(range[side]) ? number(range[side], digits - 1).replaceAll(",", "") : "";
    return textInput({ "aria-label": `${name} ${words}`, placeholder, oninput });
  });
  return {
    nodes: [inputs[0], h("span.muted", "to"), inputs[1]],
    show(pair) {
      for (const [side, input] of inputs.entries())
        Object.assign(input, { value: pair[side] ?? "", ariaInvalid: null });
    },
  };
}

/** One option of a choice, or any. A brush may cover several. */
function optionFilter({ name, kind: { labels } }, onLimits) {
  const onchange = ({ target: { value } }) =>
    onLimits(value === "any" ? OPEN : [Number(value) - 0.5, Number(value) + 0.5]);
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

/** `1..2.5`, `..2.5` or `1..`. What is not a number is open. */
const pairIn = (text) =>
  OPEN.map((_, side) => Number.parseFloat(text.split("..")[side])).map((end) => (Number.isFinite(end) ? end : null));

/** The objectives always have a row. Another quantity gets one when it is asked for, or brushed. */
export function rangeFilters(quantities, address, onChange) {
  const byKey = new Map(quantities.map((quantity) => [quantity.key, quantity]));
  const [limits, controls] = [new Map(), new Map()];
  const [ranges, tally, further] = [h("div.ranges"), h("span.muted", { "aria-live": "polite" }), h("div.actions")];

  function keeps(row) {
    for (const [key, [low, high]] of limits) {
      const value = byKey.get(key).values[row];
      if (value === null || value < (low ?? -Infinity) || value > (high ?? Infinity)) return false;
    }
    return true;
  }

  function store(key, pair) {
    if (pair.every((end) => end === null)) limits.delete(key);
    else limits.set(key, pair);
    address.set({ [key]: limits.get(key)?.join("..") });
  }

  function controlOf(key) {
    if (controls.has(key)) return controls.get(key);
    const quantity = byKey.get(key);
    const control = (quantity.kind?.labels ? optionFilter : numberFilter)(quantity, (pair) => {
      store(key, pair);
      changed();
    });
    control.row = ranges.appendChild(h("div.range", h("span", quantity.name), control.nodes));
    controls.set(key, control);
    return control;
  }

  function write(key, pair) {
    store(key, pair);
    controlOf(key).show(pair);
  }

  function showTally() {
    const { values } = quantities[0];
    tally.textContent = `${number(values.filter((_, row) => keeps(row)).length)} of ${count(values.length, "design")}`;
    clear.disabled = !limits.size && [...controls.keys()].every((key) => byKey.get(key).group === "f");
  }

  function changed() {
    showTally();
    onChange();
  }

  function clearAll() {
    for (const [key, { row }] of controls) {
      write(key, OPEN);
      if (byKey.get(key).group === "f") continue;
      row.remove();
      controls.delete(key);
    }
    changed();
  }

  // Not as the list changes, since the arrow keys change it at every entry that they pass.
  function addRow() {
    if (byKey.has(other.value)) controlOf(other.value).row.querySelector("input, select").focus();
    other.value = "none";
    showTally();
  }

  const others = quantities.filter(({ group }) => group !== "f");
  const other = quantitySelect(others, { "aria-label": "Another quantity to filter by" }, "Another quantity…");
  const clear = button("Clear", clearAll, { kind: "small" });
  for (const { key, group } of quantities) {
    if (address.get(key)) write(key, pairIn(address.get(key)));
    else if (group === "f") controlOf(key);
  }
  fill(further, other, button("Add filter", addRow, { kind: "small" }));
  showTally();
  return {
    /** `action` is what can be done with the designs that pass. */
    card: (action) =>
      card("Filter", h("div.actions", tally, clear), ranges, h("footer.filter-actions", further, action)),
    limits,
    keeps,
    set(pairs) {
      for (const [key, pair] of Object.entries(pairs)) write(key, pair);
      changed();
    },
  };
}
