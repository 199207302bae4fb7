// A problem of the API's formulas as the rows that are typed, and back.

import { FIELDS, filledOptions, rowOfVariable, variableOfRow } from "./kinds.js";
import { readNumber } from "./numbers.js";

const PARTS = ["name", "variables", "outputs", "definitions", "objectives", "constraints"];
const TYPED = ["name", "lower", "upper", "values", "formula"];

/** A misspelt field of an opened file must not just vanish from the problem. */
function known(object, fields) {
  if (object?.constructor !== Object) throw new Error(`It needs an object with the fields ${fields.join(", ")}.`);
  const unknown = Object.keys(object).find((key) => !fields.includes(key));
  if (unknown !== undefined) throw new Error(`It has the field '${unknown}', where ${fields.join(", ")} can stand.`);
  return object;
}

function listed(spec, part) {
  const items = spec[part] ?? [];
  if (!Array.isArray(items)) throw new Error(`Its ${part} must be a list.`);
  return items;
}

function senseOf({ sense = "min" }) {
  const match = /^\s*(min|max)(imi[sz]e)?\s*$/.exec(String(sense).toLowerCase());
  if (!match) throw new Error(`An objective's sense is min or max, not '${sense}'.`);
  return match[1];
}

export function rowsOf(spec) {
  const { name, definitions } = known(spec, PARTS);
  const goal = (given) => ({ ...known(given, ["sense", "name", "formula"]), sense: senseOf(given) });
  return {
    name,
    variables: listed(spec, "variables").map((variable) => rowOfVariable(known(variable, FIELDS))),
    outputs: listed(spec, "outputs").map((word) => ({ name: word })),
    definitions: Object.entries(definitions ?? {}).map(([word, formula]) => ({ name: word, formula })),
    objectives: listed(spec, "objectives").map(goal),
    constraints: listed(spec, "constraints").map((formula) => ({ formula })),
  };
}

/** A row in which nothing is typed is not sent. */
export const isFilled = (row) =>
  TYPED.some((part) => String(row[part] ?? "").trim()) || filledOptions(row.options).length > 0;

/** Reads what is typed in the field `parent`, and adds its mistakes to `faults`. */
function readerOf(parent, faults) {
  const read = (text, path, isWholeInput) => {
    const { value, doubt, choices } = readNumber(text);
    if (doubt) faults.push({ field: `${parent}.${path}`, message: doubt, choices: isWholeInput ? choices : [] });
    return value;
  };
  return {
    number: (text, path) => read(text, path, true) ?? undefined,
    entry: (text, path) => read(text, path, false),
    /** Definitions, options and properties travel as objects, in which a repeated name would replace the first. */
    distinct(words, path) {
      const seen = new Set();
      for (const word of new Set(words.filter((each) => seen.has(each) || !seen.add(each))))
        if (word) faults.push({ field: `${parent}.${path(word)}`, message: `'${word}' is defined twice. Rename one.` });
    },
  };
}

/** The `problem` that the rows describe, and the `faults` that only the form can see. */
export function specOf(rows) {
  const faults = [];
  const filled = (part) => (rows[part] ?? []).filter(isFilled);
  const reader = readerOf("problem.definitions", faults);
  const definitions = filled("definitions").map(({ name, formula }) => {
    const isNumberWithComma = /^[-+−\s]*\d[\d.]*,[\d.,]+(e[-+]?\d+)?\s*$/i.test(formula);
    return [name.trim(), isNumberWithComma ? reader.number(formula, name.trim()) : formula];
  });
  reader.distinct(
    definitions.map(([word]) => word),
    (word) => `${word}.[key]`,
  );
  const problem = {
    name: rows.name.trim() || undefined,
    variables: filled("variables").map((row, at) => variableOfRow(row, readerOf(`problem.variables.${at}`, faults))),
    outputs: rows.outputs && filled("outputs").map(({ name }) => name),
    definitions: Object.fromEntries(definitions),
    objectives: filled("objectives").map(({ sense, name, formula }) => ({ name, formula, sense })),
    constraints: filled("constraints").map(({ formula }) => formula),
  };
  return { problem, faults };
}
