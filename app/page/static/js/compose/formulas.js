// The formula editor: one row for each variable, definition, objective and constraint.

import { ApiError, get } from "../api.js";
import { fill, h } from "../dom.js";
import { typedNumber } from "../format.js";
import { button, field, select, showFault, textInput } from "../widgets.js";

const EXAMPLES = { beam: "Box beam", can: "Tin can", flywheel: "Flywheel, 3 objectives" };
const BLANK = { variables: [{}, {}], objectives: [{}, {}], constraints: [{}] };
const SECTIONS = {
  variables: {
    title: "Variables",
    noun: "variable",
    parts: ["name", "lower", "upper"],
    hint: "A bound may be left empty.",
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
const BEFORE = { lower: "from", upper: "to", formula: "=" };
const PLACEHOLDERS = { lower: "no lower bound", upper: "no upper bound" };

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
    variables: variables?.map((variable) => known(variable, SECTIONS.variables.parts)),
    definitions: Object.entries(definitions ?? {}).map(([word, formula]) => ({ name: word, formula })),
    objectives: objectives?.map((goal) => ({ ...known(goal, SECTIONS.objectives.parts), sense: senseOf(goal) })),
    constraints: constraints?.map((formula) => ({ formula })),
  };
}

export const formulaExample = async (name = "beam") => rowsOf(await get(`static/examples/${name}.json`));

const valuesOf = (row) =>
  Object.fromEntries([...row.querySelectorAll("[name]")].map((input) => [input.name, input.value]));

function rowList({ title, noun, parts, hint }, changed) {
  const list = h("div.rows");
  const control = (part, value) => {
    const attributes = { name: part, "aria-label": `${noun} ${part}` };
    if (part === "sense") return select({ min: "Minimise", max: "Maximise" }, value, attributes);
    return [
      parts.length > 1 && BEFORE[part] && h("span.muted", BEFORE[part]),
      textInput({ ...attributes, value, placeholder: PLACEHOLDERS[part] ?? part }),
    ];
  };
  function add(values) {
    const drop = () => {
      row.remove();
      adder.focus();
      changed();
    };
    const remover = button("×", drop, { kind: "icon", "aria-label": `Remove ${noun}` });
    const row = h(
      "div",
      h(
        "div.row",
        parts.map((part) => control(part, values[part])),
        remover,
      ),
    );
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
      variables: values("variables").map((row) => ({
        ...row,
        lower: typedNumber(row.lower),
        upper: typedNumber(row.upper),
      })),
      definitions: Object.fromEntries(values("definitions").map((row) => [row.name.trim(), row.formula])),
      objectives: values("objectives"),
      constraints: values("constraints").map((row) => row.formula),
    };
  }

  /** Definitions travel as an object, in which a repeated name would silently replace the first. */
  async function prepare() {
    const names = values("definitions").map((row) => row.name.trim());
    const repeated = names.find((word, index) => names.indexOf(word) !== index);
    if (repeated === undefined) return;
    throw new ApiError({
      detail: `'${repeated}' is defined twice. Rename one.`,
      field: `problem.definitions.${repeated}`,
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
