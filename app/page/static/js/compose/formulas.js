// The formula editor: one row for each variable, definition, objective and constraint.

import { get } from "../api.js";
import { h } from "../dom.js";
import { field, offerChoices, showFault, textInput } from "../widgets.js";
import { rowList, valuesOf } from "./rows.js";
import { scatterRow } from "./scatter.js";
import { filledRows, rowsOf } from "./spec.js";
import { tableList } from "./tables.js";
import { upload } from "./uploads.js";
import { variableInput, variableRow } from "./variable.js";

const EXAMPLES = {
  beam: "Box beam",
  can: "Tin can",
  heatsink: "Heat sink",
  flywheel: "Flywheel, 3 objectives",
  cable: "Stock cable",
  tube: "Tube, with tolerances",
  rota: "Rota, over tables",
};
export const SECTIONS = {
  variables: {
    title: "Variables",
    noun: "variable",
    build: variableRow,
    hint: "A bound may be empty, or a formula such as pi/2. Use a choice's property as in metal.E.",
  },
  definitions: {
    title: "Definitions",
    noun: "definition",
    parts: ["name", "formula"],
    hint: "Optional, in any order.",
  },
  objectives: {
    title: "Objectives",
    noun: "objective",
    parts: ["sense", "name", "formula"],
    hint: "One gives the best design, and more give a front.",
  },
  constraints: { title: "Constraints", noun: "constraint", parts: ["formula"], hint: "Optional: <=, >= or ==." },
  scatter: {
    title: "Scatter",
    noun: "scatter",
    build: scatterRow,
    hint: "Optional: an uncertain definition or column, or another distribution than ± gives.",
  },
};
const HELP =
  "Write + − * / ^ and functions such as sqrt, exp, ln, sin, abs, min and max, or paste from a spreadsheet or MATLAB. " +
  "Angles are in radians; sind takes degrees.";
const EXCERPT = 40;

export const formulaExample = async (name) => rowsOf(await get(`static/examples/${name}.json`));

/** The text around a column, over a caret. The service counts columns in code points, from 1. */
function excerpt(text, column) {
  const [characters, at] = [[...text.replaceAll("\n", " ")], column - 1];
  const before = [...(at > EXCERPT ? "…" : ""), ...characters.slice(Math.max(at - EXCERPT, 0), at)];
  const after = characters.slice(at, at + EXCERPT).join("") + (characters.length > at + EXCERPT ? "…" : "");
  return `\n${before.join("")}${after}\n${" ".repeat(before.length)}^`;
}

export function formulaEditor(desk, sections = SECTIONS) {
  const name = textInput({ placeholder: "what to call the problem" });
  const nameField = field("Name", name);
  const lists = Object.fromEntries(Object.entries(sections).map(([key, section]) => [key, rowList(section, desk)]));
  const tables = tableList(desk, sections === SECTIONS);
  const state = () => ({
    name: name.value,
    tables: tables.values(),
    ...Object.fromEntries(Object.entries(lists).map(([key, list]) => [key, list.values()])),
  });

  /** A fault of a name's scatter is in a row of that section, or else beside the variable. */
  function placeOfScatter(path) {
    const [, word, part] = path.match(/^(.*?)(?:\.(sd|tolerance|\[key\]))?$/s);
    const isNamed = (row) => valuesOf(row).name.trim() === word;
    const row = lists.scatter.filled().findLast(isNamed) ?? lists.variables.filled().find(isNamed);
    if (!row) return [lists.scatter.adder, lists.scatter.list];
    const own = part && part !== "[key]" ? "amount" : "name";
    return [row.querySelector("[name=tolerance]") ?? row.querySelector(`[name=${own}]`), row.firstChild];
  }

  /** The input that a fault is about, and what its message stands after. */
  function placeOf({ field: path, column, choices, kind = "fault" }) {
    if (path === "problem.name") return [name, nameField];
    // What a worker finds is named from the problem on, and not from the job.
    const [key, ...rest] = (path ?? "").replace(/^problem\./, "").split(".");
    if (key === "tables" || key === "grids") return tables.placeOf(rest);
    if (!Object.hasOwn(lists, key)) return [];
    if (key === "scatter") return placeOfScatter(rest.join("."));
    const rows = lists[key].filled();
    const defined = rest.filter((part) => part !== "[key]").join(".");
    const isNamed = (each) => rest.length > 0 && valuesOf(each).name.trim() === defined;
    const row = key === "definitions" ? rows.findLast(isNamed) : rows[rest[0]];
    if (!row) return [lists[key].adder, lists[key].list];
    if (key === "variables") {
      const input = variableInput(row, rest.slice(1));
      return [input, input.closest(".row")];
    }
    const part = key === "definitions" && kind === "fault" && !column && !choices?.length ? "name" : rest[1];
    const inputs = [...row.querySelectorAll("[name]")];
    return [inputs.find((input) => input.name === part) ?? inputs.at(-1), row.firstChild];
  }

  function showRowFault(fault) {
    const [input, place] = placeOf(fault);
    if (!input) return null;
    const { message, column, choices, kind } = fault;
    const hasCaret = column && input.value.trim() && !message.includes("\n");
    const node = showFault(input, place, message + (hasCaret ? excerpt(input.value, column) : ""), kind);
    return offerChoices(node, input, choices);
  }

  return {
    node: h(
      "div.stack.formulas",
      nameField,
      tables.node,
      Object.values(lists).map((list) => list.node),
      h("small", HELP),
      tables.help,
    ),
    tables,
    examples: {
      ...Object.fromEntries(Object.entries(EXAMPLES).map(([file, label]) => [label, () => formulaExample(file)])),
      Blank: () => ({ variables: [{}, {}], objectives: [{}, {}], constraints: [{}] }),
    },
    state,
    load(rows) {
      name.value = rows.name ?? "";
      tables.load(rows.tables);
      for (const [key, list] of Object.entries(lists)) list.load(rows[key]);
    },
    title: () => name.value.trim(),
    rows: () => filledRows(state()),
    /** Whether the fault may only be that the typing has not got there yet. */
    isPremature(fault) {
      const [input] = placeOf(fault);
      return Boolean(input) && (input.tagName === "BUTTON" || !input.value.trim());
    },
    save(title, signal, { problem }) {
      name.value = title;
      return upload({ ...problem, name: title }, signal);
    },
    showFault: showRowFault,
  };
}
