// A table of runs: what POST /v1/tables gives, with its `filename`, and `isEdited` if it no longer has that file's rows.

import { post } from "../../api.js";
import { count } from "../../format.js";
import { formWith } from "../files.js";
import { marksOf } from "./observations.js";

// Well beyond what a job takes, which says its own limit. A longer table would stall the page.
const MOST_ROWS = 10_000;

export async function readTable(file, fields, signal) {
  const table = await post("v1/tables", formWith(file, fields), signal);
  if (table.rows.length > MOST_ROWS) throw new Error(`It has ${count(table.rows.length, "row")}, too many for models.`);
  return { ...table, filename: file.name };
}

export function tableOfObservations(observations, { variables, outputs }) {
  if (!observations.length) return null;
  const names = [...variables, ...outputs];
  const cell = (run, name) => (Object.hasOwn(run, name) ? (run[name] ?? "failed") : null);
  return {
    columns: names.map((name) => ({ title: name, name })),
    rows: observations.map((run) => names.map((name) => cell(run, name))),
  };
}

/** The table's own file, if a job would read the same runs from it as the form does. */
export function fileForCurl(state) {
  const { columns, sheets, filename, isEdited } = state.table;
  const isNamed = ({ name, position }) => columns[position]?.name === name;
  const isSame = filename && !isEdited && sheets.length < 2 && marksOf(state).every(isNamed);
  return isSame ? filename : "TABLE_WITH_THESE_NAMES.csv";
}
