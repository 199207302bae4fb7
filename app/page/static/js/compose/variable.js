// A variable's row in the formula editor. Its kind decides which inputs show; the others keep what was typed.

import { h } from "../dom.js";
import { button, formulaInput, select, textInput } from "../widgets.js";
import { remover } from "./rows.js";
import { hasBounds, KINDS } from "./spec.js";

// A bound may be a formula, and a catalogue a pasted column.
const MANY_LINES = ["lower", "upper", "values"];

const input = (noun, name, value, placeholder = name) =>
  (MANY_LINES.includes(name) ? formulaInput : textInput)({ name, value, placeholder, "aria-label": `${noun} ${name}` });

const typed = (nodes) => Object.fromEntries([...nodes].map(({ name, value }) => [name, value]));

function optionList(options, desk) {
  const list = h("div.rows");
  function add({ label, properties }) {
    const row = h(
      "div.row.option",
      input("option", "label", label),
      input("option", "properties", properties, "properties, as in E = 210, rho = 7.85"),
    );
    row.append(remover(row, "option", adder, desk));
    return list.appendChild(row);
  }
  const adder = button("Add option", () => add({}).querySelector("input").focus(), { kind: "small" });
  return {
    node: list,
    adder,
    fill: () => list.children.length || (options ?? [{}, {}]).map(add),
    values: () => [...list.querySelectorAll(".option")].map((row) => typed(row.querySelectorAll("input"))),
  };
}

/** `controls` go in the row, and `below` under it. */
export function variableRow(given, desk, { needsBounds }) {
  const name = input("variable", "name", given.name);
  const over = input("variable", "over", given.over, "no table");
  const kind = select(KINDS, given.kind, { name: "kind", "aria-label": "variable kind", onchange: show });
  const bound = (side) => input("variable", side, given[side], needsBounds ? `${side} bound` : `no ${side} bound`);
  const [lower, upper] = [bound("lower"), bound("upper")];
  const values = input("variable", "values", given.values, "as in 6, 8, 10");
  const options = optionList(given.options, desk);
  const tolerance = input("variable", "tolerance", given.tolerance);
  // Measured outputs cannot be sampled.
  const scatter = !needsBounds && [h("span.muted", "±"), tolerance];
  const bounds = h("div.part", h("span.muted", "from"), lower, h("span.muted", "to"), upper, scatter);
  const binary = h("div.part", h("span.muted", "0 or 1"));
  const catalogue = h("div.row", h("span.muted", "values"), values);
  const choice = h("div.part", options.adder);

  function show() {
    if (kind.value === "choice") options.fill();
    bounds.hidden = !hasBounds(kind.value);
    binary.hidden = kind.value !== "binary";
    catalogue.hidden = kind.value !== "catalogue";
    choice.hidden = options.node.hidden = kind.value !== "choice";
  }

  show();
  return {
    controls: [name, h("div.over", h("span.muted", "over"), over), kind, bounds, binary, choice],
    below: h("div.entries", catalogue, options.node),
    values: () => {
      const rows = options.values();
      return {
        ...typed([name, over, kind, lower, upper, values, tolerance]),
        options: rows.length ? rows : given.options,
      };
    },
  };
}

/** The input that the rest of a fault's path, such as `options.steel.E`, is about. */
export function variableInput(row, [part, ...rest]) {
  if (part === "type" || part === "log") return row.querySelector("[name=kind]");
  if (part !== "options")
    return row.querySelector(`[name=${["lower", "upper", "values", "over"].includes(part) ? part : "name"}]`);
  const labels = [...row.querySelectorAll("[name=label]")];
  const path = rest.join(".");
  const option =
    labels.findLast(({ value }) => path === value.trim()) ??
    labels.findLast(({ value }) => path.startsWith(`${value.trim()}.`));
  return (path && option?.nextSibling) || (labels.at(-1) ?? row.querySelector("[name=kind]"));
}
