// A section of the formula editor: rows that can be added and removed.

import { fill, h } from "../dom.js";
import { button, formulaInput, select, textInput } from "../widgets.js";
import { isFilled } from "./spec.js";

const readers = new WeakMap();
export const valuesOf = (row) => readers.get(row)();

/** The button that removes `row` in a way that can be undone, and moves the focus to `adder`. */
export function remover(row, noun, adder, desk) {
  function drop() {
    const list = row.parentNode;
    const position = [...list.children].indexOf(row);
    row.remove();
    adder.focus();
    desk.done(`Put the ${noun} back`, () => list.insertBefore(row, list.children[position] ?? null));
  }
  return button("×", drop, { kind: "icon", "aria-label": `Remove ${noun}` });
}

function plainRow({ noun, parts, placeholder }, given) {
  const inputs = parts.map((part) => {
    const attributes = { name: part, "aria-label": `${noun} ${part}` };
    if (part === "sense") return select({ min: "Minimise", max: "Maximise" }, given[part], attributes);
    if (part === "formula")
      return formulaInput({ ...attributes, value: given[part], placeholder: placeholder ?? part });
    return textInput({ ...attributes, value: given[part], placeholder: part });
  });
  return {
    controls: inputs.map((input, index) => [index > 0 && input.name === "formula" && h("span.muted", "="), input]),
    values: () => Object.fromEntries(inputs.map(({ name, value }) => [name, value])),
  };
}

/** A section has either the `parts` of a plain row, or a function to `build` one. */
export function rowList(section, desk) {
  const { title, noun, build, hint } = section;
  const list = h("div.rows");
  function add(given) {
    const { controls, below, values } = build ? build(given, desk, section) : plainRow(section, given);
    const row = h("div");
    fill(row, h("div.row", controls, remover(row, noun, adder, desk)), below);
    // A row that was made from a table's column stays tied to it, whatever it is then called.
    readers.set(row, () => ({ ...values(), column: given.column }));
    return list.appendChild(row);
  }
  const adder = button(`Add ${noun}`, () => add({}).querySelector("input, textarea").focus(), { kind: "small" });
  return {
    node: h(`section.${noun}`, { "aria-label": title }, h("header", h("h3", title), h("small", hint), adder), list),
    list,
    adder,
    load(rows = []) {
      fill(list);
      for (const row of rows) add(row);
    },
    values: () => [...list.children].map(valuesOf),
    filled: () => [...list.children].filter((row) => isFilled(valuesOf(row))),
  };
}
