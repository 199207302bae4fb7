// A variable of the API's formulas as what is typed in its row, and back.

import { typedNumber } from "../format.js";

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
  const written = (properties) => Object.entries(properties).map(([name, value]) => `${name} = ${value}`);
  return Object.entries(options).map(([label, properties]) => ({ label, properties: written(properties).join(", ") }));
}

export function rowOfVariable(variable) {
  const { name, lower, upper, values, options } = variable;
  const kind = kindOf(variable);
  // A binary variable's row has no bounds with which to fix it.
  if (kind === "binary" && (lower === 1 || upper === 0))
    return { name, kind: "integer", lower: lower ?? 0, upper: upper ?? 1 };
  return { name, kind, lower, upper, values: values?.join(", "), options: options && optionRows(options) };
}

/** Where spaces or semicolons separate, a decimal comma stays in its number, and is named as the mistake that it is. */
function typedValues(text) {
  const separator = /[\s;]/.test(text.trim()) ? /\s*;\s*|\s+,\s*|,?\s+/ : ",";
  return text
    .split(separator)
    .map(typedNumber)
    .filter((value) => value !== null);
}

/** `E = 210, rho = 7.85` as pairs. */
export function typedProperties(text) {
  const parts = text.split(/;|,(?!\d)/).filter((part) => part.trim());
  return parts.map((part) => {
    const [name, ...value] = part.split(/[=:]/);
    return [name.trim(), typedNumber(value.join("="))];
  });
}

export const filledOptions = (options) => options.filter(({ label, properties }) => (label + properties).trim());

function typedOptions(rows) {
  const options = filledOptions(rows).map(({ label, properties }) => [label.trim(), typedProperties(properties)]);
  if (options.every(([, pairs]) => !pairs.length)) return options.map(([label]) => label);
  return Object.fromEntries(options.map(([label, pairs]) => [label, Object.fromEntries(pairs)]));
}

export function variableOfRow({ name, kind, lower, upper, values, options }) {
  return {
    name,
    ...(hasBounds(kind) && { lower: typedNumber(lower), upper: typedNumber(upper) }),
    ...((kind === "integer" || kind === "binary") && { type: kind }),
    ...(kind === "log" && { log: true }),
    ...(kind === "catalogue" && { values: typedValues(values) }),
    ...(kind === "choice" && { options: typedOptions(options) }),
  };
}
