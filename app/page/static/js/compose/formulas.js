// The formula editor: one row for each variable, definition, objective and constraint.

import { ApiError, get } from "../api.js";
import { fill, h } from "../dom.js";
import { button, field, select, showFault, textInput } from "../widgets.js";
import { FIELDS, filledOptions, rowOfVariable, typedProperties, variableOfRow } from "./kinds.js";
import { variableInput, variableRow } from "./variable.js";

const EXAMPLES = { beam: "Box beam", can: "Tin can", flywheel: "Flywheel, 3 objectives", cable: "Stock cable" };
const BLANK = { variables: [{}, {}], objectives: [{}, {}], constraints: [{}] };
const SECTIONS = {
  variables: {
    title: "Variables",
    noun: "variable",
    build: variableRow,
    hint: "A bound may be left empty. Use a choice's property as in metal.E.",
  },
  definitions: {
    title: "Definitions",
    noun: "definition",
    parts: ["name", "formula"],
    hint: "Optional, in any order.",
  },
  objectives: { title: "Objectives", noun: "objective", parts: ["sense", "name", "formula"], hint: "Two or more." },
  constraints: { title: "Constraints", noun: "constraint", parts: ["formula"], hint: "Optional: <=, >= or ==." },
};

/** A misspelt field of an opened file must not just vanish from the problem. */
function known(object, fields) {
  const unknown = Object.keys(object).find((key) => !fields.includes(key));
  if (unknown !== undefined) throw new Error(`It has the field '${unknown}', where ${fields.join(", ")} can stand.`);
  return object;
}

function senseOf({ sense = "min" }) {
  const match = /^\s*(min|max)(imi[sz]e)?\s*$/.exec(sense.toLowerCase());
  if (!match) throw new Error(`An objective's sense is min or max, not '${sense}'.`);
  return match[1];
}

/** The API's form of a problem as the editor's rows. */
export function rowsOf(spec) {
  const { name, variables, definitions, objectives, constraints } = known(spec, ["name", ...Object.keys(SECTIONS)]);
  return {
    name,
    variables: variables?.map((variable) => rowOfVariable(known(variable, FIELDS))),
    definitions: Object.entries(definitions ?? {}).map(([word, formula]) => ({ name: word, formula })),
    objectives: objectives?.map((goal) => ({ ...known(goal, SECTIONS.objectives.parts), sense: senseOf(goal) })),
    constraints: constraints?.map((formula) => ({ formula })),
  };
}

export const formulaExample = async (name = "beam") => rowsOf(await get(`static/examples/${name}.json`));

const readers = new WeakMap();
const valuesOf = (row) => readers.get(row)();
const firstRepeated = (words) => words.find((word, index) => words.indexOf(word) !== index);

function plainRow(noun, parts, given) {
  const inputs = parts.map((part) => {
    const attributes = { name: part, "aria-label": `${noun} ${part}` };
    if (part === "sense") return select({ min: "Minimise", max: "Maximise" }, given[part], attributes);
    return textInput({ ...attributes, value: given[part], placeholder: part });
  });
  return {
    controls: inputs.map((input, index) => [index > 0 && input.name === "formula" && h("span.muted", "="), input]),
    values: () => Object.fromEntries(inputs.map(({ name, value }) => [name, value])),
  };
}

function rowList({ title, noun, parts, build, hint }, changed) {
  const list = h("div.rows");
  function add(given) {
    const { controls, below, values } = build ? build(given, changed) : plainRow(noun, parts, given);
    const drop = () => {
      row.remove();
      adder.focus();
      changed();
    };
    const remover = button("×", drop, { kind: "icon", "aria-label": `Remove ${noun}` });
    const row = h("div", h("div.row", controls, remover), below);
    readers.set(row, values);
    return list.appendChild(row);
  }
  const adder = button(`Add ${noun}`, () => add({}).querySelector("input").focus(), { kind: "small" });
  return {
    node: h(`section.${noun}`, { "aria-label": title }, h("header", h("h3", title), h("small", hint), adder), list),
    list,
    load(rows = []) {
      fill(list);
      rows.forEach(add);
    },
    filled: () =>
      [...list.children].filter((row) => [...row.querySelectorAll("input")].some((input) => input.value.trim())),
  };
}

export function formulaEditor(draft, changed) {
  const name = textInput({ placeholder: "formulas" });
  const nameField = field("Name", name);
  const lists = Object.fromEntries(Object.entries(SECTIONS).map(([key, section]) => [key, rowList(section, changed)]));
  const values = (key) => lists[key].filled().map(valuesOf);

  function load(rows) {
    name.value = rows.name ?? "";
    for (const [key, list] of Object.entries(lists)) list.load(rows[key]);
  }

  function spec() {
    return {
      name: name.value.trim() || undefined,
      variables: values("variables").map(variableOfRow),
      definitions: Object.fromEntries(values("definitions").map((row) => [row.name.trim(), row.formula])),
      objectives: values("objectives"),
      constraints: values("constraints").map((row) => row.formula),
    };
  }

  /** Definitions, options and properties travel as objects, in which a repeated name would replace the first. */
  async function prepare() {
    const refuse = (words, path) => {
      const word = firstRepeated(words);
      if (word === undefined) return;
      throw new ApiError({ detail: `'${word}' is defined twice. Rename one.`, field: `problem.${path(word)}` });
    };
    const names = values("definitions").map((row) => row.name.trim());
    refuse(names, (word) => `definitions.${word}`);
    values("variables").forEach((variable, index) => {
      const options = variable.kind === "choice" ? filledOptions(variable.options) : [];
      const labels = options.map(({ label }) => label.trim());
      refuse(labels, () => `variables.${index}.options`);
      options.forEach(({ properties }, at) => {
        const words = typedProperties(properties).map(([word]) => word);
        refuse(words, () => `variables.${index}.options.${labels[at]}`);
      });
    });
  }

  function showRowFault({ field: path, message }) {
    const [key, ...rest] = (path ?? "").replace(/^problem\./, "").split(".");
    if (key === "name") return showFault(name, nameField, message);
    if (!Object.hasOwn(lists, key)) return null;
    const rows = lists[key].filled();
    const defined = rest.filter((part) => part !== "[key]").join(".");
    const row = key === "definitions" ? rows.findLast((each) => valuesOf(each).name.trim() === defined) : rows[rest[0]];
    if (!row) return showFault(lists[key].node.querySelector("button"), lists[key].list, message);
    if (key === "variables") {
      const input = variableInput(row, rest.slice(1));
      return showFault(input, input.closest(".row"), message);
    }
    const part = key === "definitions" && !message.includes("\n") ? "name" : rest[1];
    const inputs = [...row.querySelectorAll("[name]")];
    return showFault(inputs.find((input) => input.name === part) ?? inputs.at(-1), row.firstChild, message);
  }

  const loader = (label, rows) =>
    button(
      label,
      async () => {
        load(await rows());
        changed();
      },
      { kind: "small" },
    );
  load(draft);
  return {
    node: h(
      "div.stack.formulas",
      h(
        "div.examples",
        h("span.muted", "Start from"),
        Object.entries(EXAMPLES).map(([file, label]) => loader(label, () => formulaExample(file))),
        loader("Blank", () => BLANK),
      ),
      nameField,
      Object.values(lists).map((list) => list.node),
      h("small", "Write + − * / ^ and functions such as sqrt, exp, log, sin, abs, min and max. Angles are in radians."),
    ),
    load,
    prepare,
    state: () => ({
      name: name.value,
      ...Object.fromEntries(Object.entries(lists).map(([key, { list }]) => [key, [...list.children].map(valuesOf)])),
    }),
    request: () => ({ problem: spec() }),
    showFault: showRowFault,
  };
}
