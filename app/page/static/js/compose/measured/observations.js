// A table's rows as a job's observations. The problem's own rows say what the columns are.

import { count } from "../../format.js";
import { filledOptions } from "../kinds.js";
import { isFilled } from "../spec.js";

const WAITING = /^(pending|running|waiting|queued|planned|tbd|to ?do|\?)$/i;
// Words, such as "failed" and "#DIV/0!". Text such as "12 kg" was meant as a value, and is a mistake.
const FAILED = /^(\D+|#.*|err(or)?\W*\d+)$/i;
const BINARY = { true: 1, yes: 1, false: 0, no: 0 };
const MOST_LISTED = 8;

/** What an output's cell says of its run: `measured`, `waiting`, `failed`, or `unreadable`. */
export function statusOf(cell) {
  if (typeof cell === "number") return "measured";
  if (cell === null || WAITING.test(cell)) return "waiting";
  return FAILED.test(cell) ? "failed" : "unreadable";
}

/** Each variable and output, with the `position` of its column: the one it is tied to, or else the one of its name. */
export function marksOf(state) {
  const names = (state.table?.columns ?? []).map(({ name }) => name);
  const marks = ["variables", "outputs"].flatMap((part) =>
    state[part].filter(isFilled).map((row, index) => ({ part, index, row, name: row.name.trim(), position: -1 })),
  );
  for (const fits of [
    (mark, name) => name === mark.row.column,
    (mark, name) => name === mark.name,
    (mark, name) => name.toLowerCase() === mark.name.toLowerCase(),
  ]) {
    for (const mark of marks.filter(({ position }) => position < 0)) {
      mark.position = names.findIndex((name, at) => fits(mark, name) && !marks.some((each) => each.position === at));
    }
  }
  return marks;
}

/** The value of a variable's cell, or undefined if it has none. */
function variableValue(cell, { kind, options }) {
  if (typeof cell === "number" && kind !== "choice") return cell;
  const text = String(cell ?? "").toLowerCase();
  if (kind === "binary" && Object.hasOwn(BINARY, text)) return BINARY[text];
  const labels = kind === "choice" ? filledOptions(options).map(({ label }) => label.trim()) : [];
  return labels.find((label) => label === String(cell)) ?? labels.find((label) => label.toLowerCase() === text);
}

function cellValue(cell, { part, row }) {
  if (part === "variables") return variableValue(cell, row);
  return { measured: cell, failed: null }[statusOf(cell)];
}

export const isUnreadable = (cell, mark) =>
  mark.part === "outputs" ? statusOf(cell) === "unreadable" : variableValue(cell, mark.row) === undefined;

function cellFault(mark, table, rows) {
  const cell = table.rows[rows[0]][mark.position];
  const numbers = rows.slice(0, MOST_LISTED).map((index) => index + 1);
  const where = rows.length > 1 ? `${count(rows.length, "row")} (${numbers.join(", ")}` : `row ${numbers[0]}`;
  const end = rows.length > MOST_LISTED ? ", …)" : rows.length > 1 ? ")" : "";
  const wanted =
    mark.part === "outputs" ? "a number, a blank or “failed”" : mark.row.kind === "choice" ? "an option" : "a number";
  const found = cell === null ? "is blank" : `has “${String(cell).slice(0, 40)}”`;
  const message = `${mark.name} needs ${wanted} in ${where}${end}, but ${rows.length > 1 ? "the first" : "it"} ${found}.`;
  return { field: "observations", message, rows };
}

/** The `observations`, the `faults` that keep them from being right, and a `tally` of the runs by their status. */
export function observationsOf(state) {
  const { table } = state;
  const [faults, tally] = [[], { measured: 0, waiting: 0, failed: 0 }];
  if (!table?.rows.length) return { observations: [], faults, tally };
  const all = marksOf(state);
  for (const { part, index, name } of all.filter((mark) => mark.position < 0 && mark.name)) {
    const message = `The table has no column for ${name}. Choose it above one of the columns, or remove it here.`;
    faults.push({ field: `problem.${part}.${index}.name`, message });
  }
  const marks = all.filter(({ position }) => position >= 0);
  const runs = [...table.rows.entries()].filter(([, cells]) => marks.some(({ position }) => cells[position] !== null));
  for (const mark of marks) {
    const bad = runs.filter(([, cells]) => isUnreadable(cells[mark.position], mark)).map(([index]) => index);
    if (bad.length) faults.push(cellFault(mark, table, bad));
  }
  const outputs = marks.filter(({ part }) => part === "outputs");
  const observations = runs.map(([, cells]) => {
    const statuses = outputs.map(({ position }) => statusOf(cells[position]));
    tally[["failed", "measured"].find((status) => statuses.includes(status)) ?? "waiting"] += 1;
    return Object.fromEntries(marks.map((mark) => [mark.name, cellValue(cells[mark.position], mark)]));
  });
  return { observations, faults, tally };
}
