// What a table's columns are likely to be. Every guess is shown in the form, where it can be changed.

import { extent } from "../../format.js";
import { statusOf } from "./observations.js";

const oneOf = (words) => new RegExp(`(^|_)(${words.replaceAll(" ", "|")})(_|\\d*$)`, "i");
const BOOKKEEPING =
  /^(column_\d+|(run|trial|sample|case|exp|experiment|test|row|std|design)?_?(id|no|nr|number|index|order)?)$/i;
const REMARK = oneOf("id notes? comments? remarks? date timestamp operator status seed");
const MORE_IS_BETTER = oneOf(
  "yield strength efficiency lift accuracy purity selectivity conversion throughput profit life lifetime hardness " +
    "stiffness toughness score quality recovery elongation",
);
const LESS_IS_BETTER = oneOf(
  "cost drag loss losses error wear stress deflection roughness porosity emissions? latency impurity impurities " +
    "defects? shrinkage warpage consumption",
);
const NAMED_RESULT = /^([yf]_?\d*|(out|output|result|response|obj|objective)(_.*|\d*))$/i;
const NO_RESULT = /^(#|fail|err|crash|diverged|nan$|n\/a$|pending|running|waiting)/i;
const COUNTED = oneOf("n num number count");

// More labels than this are names or remarks, not options.
const MOST_OPTIONS = 12;
// Whole numbers in a wider range than this are more likely round values of something continuous.
const WIDEST_COUNT = 20;
// From three decades on, even steps would leave the lower ones unexplored.
const LOG_RATIO = 1000;

const isNumber = (cell) => typeof cell === "number";

function profile(table, position) {
  const cells = table.rows.map((row) => row[position]);
  const [numbers, texts] = [cells.filter(isNumber), cells.filter((cell) => typeof cell === "string")];
  const distinct = [...new Set(cells.filter((cell) => cell !== null))];
  const labels = texts.filter((text) => !NO_RESULT.test(text));
  const isText = labels.length > numbers.length;
  return { ...table.columns[position], position, cells, numbers, distinct, isText };
}

function isIgnored({ name, position, cells, numbers, distinct, isText }) {
  const counts = position === 0 && numbers.length > 3 && numbers.every((value, at) => value === numbers[0] + at);
  if (REMARK.test(name) || (BOOKKEEPING.test(name) && (counts || !name.startsWith("column_")))) return true;
  if (isText) return distinct.length > Math.min(MOST_OPTIONS, Math.max(3, cells.length / 2)) || cells.includes(null);
  return distinct.length === 1 && numbers.length === cells.length && cells.length > 3;
}

function kindOf({ name, unit, numbers, distinct, isText }) {
  if (isText) return "choice";
  const [low, high] = extent(numbers);
  if (distinct.length > 1 && numbers.every(Number.isInteger) && !unit) {
    if (low === 0 && high === 1) return "binary";
    const hasNeighbours = () => distinct.some((value) => distinct.includes(value + 1));
    if (COUNTED.test(name) || (low >= 0 && high - low <= WIDEST_COUNT && hasNeighbours())) return "integer";
  }
  const median = numbers.toSorted((one, other) => one - other)[numbers.length >> 1];
  return low > 0 && high / low >= LOG_RATIO && median < high / 10 ? "log" : "continuous";
}

/** A variable's row for a column. It holds what the other kinds need too, so that a change of kind finds it there. */
export function variableFor(table, position) {
  const column = profile(table, position);
  const { name, numbers, distinct, isText } = column;
  const [lower, upper] = numbers.length ? extent(numbers) : [];
  const levels = isText || distinct.length <= MOST_OPTIONS ? distinct : [];
  const sizes = levels.filter(isNumber).sort((one, other) => one - other);
  return {
    name,
    column: name,
    kind: kindOf(column),
    lower,
    upper,
    values: sizes.join(", "),
    options: levels.length ? labelsOf(levels).map((label) => ({ label })) : undefined,
  };
}

/** The labels among the cells that are not `known`. Those that differ only in case are one option. */
export function labelsOf(cells, known = []) {
  const seen = new Set(known.map((label) => label.trim().toLowerCase()));
  const labels = cells.filter((cell) => cell !== null).map(String);
  return labels.filter((label) => !seen.has(label.toLowerCase()) && seen.add(label.toLowerCase()));
}

/** Whether an output's name says if more or less of it is better. */
export const hasSense = ({ name }) => MORE_IS_BETTER.test(name) !== LESS_IS_BETTER.test(name);

export function goalFor({ name, unit }) {
  const sense = MORE_IS_BETTER.test(name) && !LESS_IS_BETTER.test(name) ? "max" : "min";
  return { sense, name: unit ? `${name} [${unit}]` : name, formula: name };
}

function outputsAmong(columns) {
  const numeric = columns.filter(({ isText }) => !isText);
  const hasGaps = ({ cells }) => cells.some((cell) => statusOf(cell) !== "measured");
  const isNamed = ({ name }) => [MORE_IS_BETTER, LESS_IS_BETTER, NAMED_RESULT].some((words) => words.test(name));
  // People put what they set before what they measure, so a gap in the first half is more likely a slip.
  const isLate = (column) => 2 * (columns.indexOf(column) + 1) > columns.length;
  const isEvident = (column) => isNamed(column) || !column.numbers.length || (isLate(column) && hasGaps(column));
  const outputs = numeric.filter((column) => isEvident(column) && column.cells.length + isNamed(column) > 0);
  const first = outputs.length && outputs[0] !== columns[0] ? outputs[0].position : Infinity;
  const varies = ({ distinct, numbers }) => distinct.length > 0.8 * numbers.length;
  outputs.push(...numeric.filter((column) => !outputs.includes(column) && column.position > first && varies(column)));
  for (const column of numeric.toReversed()) {
    if (outputs.length < 2 && columns.length > outputs.length + 1 && !outputs.includes(column)) outputs.push(column);
  }
  return outputs;
}

/** A whole problem for the table. */
export function problemFor(table) {
  const columns = table.columns.map((_, position) => profile(table, position)).filter((column) => !isIgnored(column));
  const measured = outputsAmong(columns);
  const outputs = columns.filter((column) => measured.includes(column));
  const goals = outputs.map(goalFor);
  return {
    name: table.filename?.replace(/\.\w+$/, ""),
    variables: columns.filter((each) => !measured.includes(each)).map(({ position }) => variableFor(table, position)),
    outputs: outputs.map(({ name }) => ({ name, column: name })),
    objectives: [...goals, {}, {}].slice(0, Math.max(goals.length, 2)),
    constraints: [{}],
  };
}
