// A variable of the API's formulas as what is typed in its row, and back.

import { typedList, typedPairs, writtenPairs } from "./numbers.js";

export const KINDS = {
  continuous: "Continuous",
  log: "Logarithmic",
  integer: "Whole number",
  binary: "Yes or no",
  catalogue: "Catalogue",
  choice: "Choice",
};
export const FIELDS = ["name", "lower", "upper", "type", "values", "options", "log"];
const TYPES = ["continuous", "integer", "binary"];

export const hasBounds = (kind) => kind !== "binary" && kind !== "choice";
const isObject = (value) => value instanceof Object && !Array.isArray(value);

/** A row has one kind, so fields that contradict each other are refused here: one of them would vanish. */
function kindOf({ name, lower, upper, type, values, options, log }) {
  const refuse = (fault) => {
    throw new Error(`The variable '${name}' ${fault}.`);
  };
  if (type != null && !TYPES.includes(type)) refuse(`has the type '${type}', where ${TYPES.join(", ")} can stand`);
  if (log != null && typeof log !== "boolean") refuse("needs true or false as its log");
  if (values != null && !Array.isArray(values)) refuse("needs a list of numbers as its values");
  const isChoice = Array.isArray(options) || (isObject(options) && Object.values(options).every(isObject));
  if (options != null && !isChoice) refuse("needs a list of labels, or an object of objects, as its options");
  const implied = (type === "continuous" && log) || (type === "integer" && values?.every(Number.isInteger));
  const stated = [!implied && type, values && "catalogue", options && "choice", log && "log"].filter(Boolean);
  if (stated.length > 1) refuse(`is of two kinds, ${stated[0]} and ${stated[1]}`);
  const [kind = "continuous"] = stated;
  if (kind === "choice" && (lower ?? upper) != null) refuse("is a choice, which has no bounds");
  if (kind === "binary" && ![lower ?? 0, upper ?? 1].every((bound) => bound === 0 || bound === 1))
    refuse("is binary, so its bounds can only be 0 or 1");
  return kind;
}

function optionRows(options) {
  if (Array.isArray(options)) return options.map((label) => ({ label }));
  return Object.entries(options).map(([label, properties]) => ({ label, properties: writtenPairs(properties) }));
}

export function rowOfVariable(variable) {
  const { name, lower, upper, values, options } = variable;
  const kind = kindOf(variable);
  // A binary variable's row has no bounds with which to fix it.
  if (kind === "binary" && (lower === 1 || upper === 0))
    return { name, kind: "integer", lower: lower ?? 0, upper: upper ?? 1 };
  return {
    name,
    kind,
    lower: String(lower ?? ""),
    upper: String(upper ?? ""),
    values: values?.join(", "),
    options: options && optionRows(options),
  };
}

export const filledOptions = (options = []) =>
  options.filter(({ label = "", properties = "" }) => (label + properties).trim());

function typedOptions(rows, reader) {
  const options = filledOptions(rows).map(({ label, properties }) => [label.trim(), typedPairs(properties)]);
  const labels = options.map(([label]) => label);
  reader.distinct(labels, () => "options");
  if (options.every(([, pairs]) => !pairs.length)) return labels;
  const properties = ([label, pairs]) => {
    const path = `options.${label}`;
    reader.distinct(
      pairs.map(([word]) => word),
      () => path,
    );
    return [label, Object.fromEntries(pairs.map(([word, text]) => [word, reader.entry(text, path)]))];
  };
  return Object.fromEntries(options.map(properties));
}

/** `reader` reads the numbers, and notes the mistakes that the service could not see. */
export function variableOfRow({ name, kind, lower, upper, values, options }, reader) {
  const sizes = () => typedList(values).map((text) => reader.entry(text, "values"));
  return {
    name,
    ...(hasBounds(kind) && { lower: reader.number(lower, "lower"), upper: reader.number(upper, "upper") }),
    ...((kind === "integer" || kind === "binary") && { type: kind }),
    ...(kind === "log" && { log: true }),
    ...(kind === "catalogue" && { values: sizes().filter((value) => value !== null) }),
    ...(kind === "choice" && { options: typedOptions(options, reader) }),
  };
}
