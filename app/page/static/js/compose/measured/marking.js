// How the problem's rows follow the table: when a column is marked, and when the table comes back with more runs.

import { filledOptions } from "../kinds.js";
import { isFilled } from "../spec.js";
import { goalFor, labelsOf, variableFor } from "./guesses.js";
import { marksOf, statusOf } from "./observations.js";

// A spreadsheet may have rounded the values on their way.
const rounded = (cell) => (typeof cell === "number" ? cell.toPrecision(4) : cell);

/** `row` takes the place of the first blank one, or else comes last. */
function withRow(rows, row) {
  const blank = rows.findIndex((each) => !isFilled(each));
  return blank < 0 ? [...rows, row] : rows.with(blank, row);
}

/** A row that is unmarked is `parked`, so that what was typed in it is there if the column is marked again. */
function unmarked(state, position) {
  const mark = marksOf(state).find((each) => each.position === position);
  if (!mark) return state;
  const { part, row, name } = mark;
  const goal = part === "outputs" ? state.objectives.find(({ formula }) => formula.trim() === name) : undefined;
  return {
    ...state,
    [part]: state[part].filter((each) => each !== row),
    objectives: state.objectives.filter((each) => each !== goal),
    parked: { ...state.parked, [`${part} ${state.table.columns[position].name}`]: { row, goal } },
  };
}

/** `part` is `variables`, `outputs` or, to ignore the column, empty. With an `index`, the column goes to that row. */
export function marked(before, position, part, index) {
  const column = before.table.columns[position];
  const existing = index === undefined ? null : before[part].filter(isFilled)[index];
  const state = unmarked(before, position);
  if (!part) return state;
  if (existing) {
    const tied = state[part].map((row) => (row === existing ? { ...row, column: column.name } : row));
    return withNewLabels({ ...state, [part]: tied });
  }
  const fresh =
    part === "variables" ? { row: variableFor(state.table, position) } : { row: column, goal: goalFor(column) };
  const { row, goal } = state.parked?.[`${part} ${column.name}`] ?? fresh;
  const objectives = goal ? withRow(state.objectives, goal) : state.objectives;
  return { ...state, objectives, [part]: withRow(state[part], { ...row, column: column.name }) };
}

/** A choice gains the labels that its column has and it lacks. */
export function withNewLabels(state) {
  const marks = marksOf(state);
  const grown = (row) => {
    const position = marks.find((mark) => mark.row === row)?.position ?? -1;
    if (row.kind !== "choice" || position < 0) return row;
    const options = filledOptions(row.options);
    const labels = labelsOf(
      state.table.rows.map((cells) => cells[position]),
      options.map(({ label }) => label),
    );
    return { ...row, options: [...options, ...labels.map((label) => ({ label, properties: "" }))] };
  };
  return { ...state, variables: state.variables.map(grown) };
}

/** Whether the table is one of this problem: at least half of the variables and outputs have a column in it. */
export function belongsTo(state, table) {
  const marks = marksOf({ ...state, table });
  return marks.length > 0 && 2 * marks.filter(({ position }) => position >= 0).length >= marks.length;
}

/**
 * If the new table lacks designs of the earlier one, it may be just the last batch. Gives the earlier runs that it would
 * then need, in its own columns: all but those that it repeats, and those that were waiting for its results.
 */
export function missingRuns(state, table) {
  const [before, after] = [marksOf(state), marksOf({ ...state, table })];
  if (!state.table || [...before, ...after].some(({ position }) => position < 0)) return [];
  const sources = table.columns.map((_, at) => before[after.findIndex(({ position }) => position === at)]?.position);
  const earlier = state.table.rows.map((cells) => sources.map((position) => cells[position] ?? null));
  const [variables, outputs] = ["variables", "outputs"].map((part) => after.filter((mark) => mark.part === part));
  const finder = (marks) => {
    const key = (cells) => JSON.stringify(marks.map(({ position }) => rounded(cells[position])));
    const present = new Set(table.rows.map(key));
    return (cells) => present.has(key(cells));
  };
  const [hasDesign, hasRun] = [finder(variables), finder(after)];
  if (earlier.every(hasDesign)) return [];
  const isWaiting = (cells) => outputs.some(({ position }) => statusOf(cells[position]) === "waiting");
  return earlier.filter((cells) => !(isWaiting(cells) ? hasDesign : hasRun)(cells));
}
