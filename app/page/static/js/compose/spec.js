// A problem's formulas as rows of the form, and those rows as the service takes them to read.

export const KINDS = {
  continuous: "Continuous",
  log: "Logarithmic",
  integer: "Whole number",
  binary: "Yes or no",
  catalogue: "Catalogue",
  choice: "Choice",
};
const SECTIONS = ["variables", "outputs", "definitions", "objectives", "constraints", "scatter"];
const TYPED = ["name", "lower", "upper", "values", "formula", "over", "tolerance", "amount"];

export const hasBounds = (kind) => kind !== "binary" && kind !== "choice";

export const writtenPairs = (values) =>
  Object.entries(values)
    .map(([name, value]) => `${name} = ${value}`)
    .join(", ");

function optionRows(options) {
  if (Array.isArray(options)) return options.map((label) => ({ label }));
  return Object.entries(options).map(([label, properties]) => ({ label, properties: writtenPairs(properties) }));
}

function rowOfVariable({ name, lower, upper, type, values, options, log, over: tables }) {
  const over = tables?.join(", ");
  // A binary variable's row has no bounds with which to fix it.
  if (type === "binary" && ((lower ?? 0) !== 0 || (upper ?? 1) !== 1))
    return { name, over, kind: "integer", lower: String(lower ?? 0), upper: String(upper ?? 1) };
  return {
    name,
    over,
    kind: (options && "choice") || (values && "catalogue") || (log && "log") || type || "continuous",
    lower: String(lower ?? ""),
    upper: String(upper ?? ""),
    values: values?.join(", "),
    options: options && optionRows(options),
  };
}

/** As tables.js holds them. */
function entriesOf({ tables = {}, grids = {}, notices = {} }) {
  const entry = (name, content, over) => ({
    name,
    content,
    over,
    notices: Object.hasOwn(notices, name) ? notices[name] : [],
  });
  return [
    ...Object.entries(tables).map(([name, rows]) => entry(name, rows, null)),
    ...Object.entries(grids).map(([name, { over, values }]) => entry(name, values, over.join(", "))),
  ];
}

/** A plain tolerance stands beside its variable, and all other scatter in a section of its own. */
function placeScatter(variables, scatter = {}) {
  const rows = [];
  for (const [name, { distribution = "normal", sd, tolerance }] of Object.entries(scatter)) {
    const amount = String(sd ?? tolerance);
    const variable = variables.find((each) => each.name === name && hasBounds(each.kind));
    if (variable && sd == null && distribution === "normal") variable.tolerance = amount;
    else rows.push({ name, distribution, measure: sd == null ? "tolerance" : "sd", amount });
  }
  return { variables, scatter: rows };
}

/** `spec` is as the service writes it. */
export function rowsOf(spec) {
  const { name, variables = [], outputs = [], definitions = {}, objectives, constraints = [] } = spec;
  return {
    name,
    tables: entriesOf(spec),
    ...placeScatter(variables.map(rowOfVariable), spec.scatter),
    outputs: outputs.map((word) => ({ name: word })),
    definitions: Object.entries(definitions).map(([word, formula]) => ({ name: word, formula })),
    objectives,
    constraints: constraints.map((formula) => ({ formula })),
  };
}

export const filledOptions = (options = []) =>
  options.filter(({ label = "", properties = "" }) => (label + properties).trim());

export const isFilled = (row) =>
  TYPED.some((part) => String(row[part] ?? "").trim()) || filledOptions(row.options).length > 0;

/** A row in which nothing is typed is not sent. */
export function filledRows(state) {
  const filled = (rows) => rows.filter(isFilled).map((row) => ({ ...row, options: filledOptions(row.options) }));
  const sections = SECTIONS.filter((section) => state[section]).map((section) => [section, filled(state[section])]);
  return { name: state.name, tables: state.tables, ...Object.fromEntries(sections) };
}
