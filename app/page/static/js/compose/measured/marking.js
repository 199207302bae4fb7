// How the problem's rows follow the table's columns, which come from the service with its guesses.

import { filledOptions, isFilled } from "../spec.js";

const PARTS = ["variables", "outputs"];

/** Each variable and output, with its `part` and its `index` there. */
export const marksOf = (state) =>
  PARTS.flatMap((part) =>
    state[part].filter(isFilled).map((row, index) => ({ part, index, row, name: row.name.trim() })),
  );

/** A whole problem, as the service guesses it. */
export function problemFor(columns, filename) {
  const outputs = columns.filter(({ role }) => role === "outputs");
  return {
    name: filename.replace(/\.\w+$/, ""),
    variables: columns.filter(({ role }) => role === "variables").map(({ variable }) => variable),
    outputs: outputs.map(({ name }) => ({ name, column: name })),
    objectives: [...outputs.map(({ goal }) => goal), {}, {}].slice(0, outputs.length || 2),
    constraints: [{}],
  };
}

/** `row` takes the place of the first blank one, or else comes last. */
function withRow(rows, row) {
  const blank = rows.findIndex((each) => !isFilled(each));
  return blank < 0 ? [...rows, row] : rows.with(blank, row);
}

/** A row that is unmarked is `parked`, so that what was typed in it is there if the column is marked again. */
function unmarked(state, column) {
  const mark = marksOf(state).find(({ name, row }) => name === column.mark || row.column === column.name);
  if (!mark) return state;
  const { part, row, name } = mark;
  const goal = part === "outputs" ? state.objectives.find(({ formula }) => formula.trim() === name) : undefined;
  return {
    ...state,
    [part]: state[part].filter((each) => each !== row),
    objectives: state.objectives.filter((each) => each !== goal),
    parked: { ...state.parked, [`${part} ${column.name}`]: { row, goal } },
  };
}

/** `part` is `variables`, `outputs` or, to ignore the column, empty. With an `index`, the column goes to that row. */
export function marked(before, column, part, index) {
  const existing = index === undefined ? null : before[part].filter(isFilled)[index];
  const state = unmarked(before, column);
  if (!part) return state;
  if (existing)
    return { ...state, [part]: state[part].map((row) => (row === existing ? { ...row, column: column.name } : row)) };
  const fresh = part === "variables" ? { row: column.variable } : { row: { name: column.name }, goal: column.goal };
  const { row, goal } = state.parked?.[`${part} ${column.name}`] ?? fresh;
  const objectives = goal ? withRow(state.objectives, goal) : state.objectives;
  return { ...state, objectives, [part]: withRow(state[part], { ...row, column: column.name }) };
}

/** `labels` has, by the name of a choice, the options to add. */
export function withOptions(state, labels) {
  const grown = (row) => {
    const added = Object.hasOwn(labels, row.name.trim()) ? labels[row.name.trim()] : [];
    const options = [...filledOptions(row.options), ...added.map((label) => ({ label, properties: "" }))];
    return added.length ? { ...row, options } : row;
  };
  return { ...state, variables: state.variables.map(grown) };
}
