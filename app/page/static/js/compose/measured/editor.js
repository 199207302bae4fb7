// The editor for measured data: a table of runs, above formulas in which outputs stand for what is measured.

import { call } from "../../api.js";
import { fill, h } from "../../dom.js";
import { count, typedNumber } from "../../format.js";
import { keepingFocus } from "../../paging.js";
import { button, field, filePicker, notice, select, showFault, textInput } from "../../widgets.js";
import { formulaEditor, formulaExample, SECTIONS } from "../formulas.js";
import { isFilled } from "../spec.js";
import { grid } from "./grid.js";
import { hasSense, problemFor } from "./guesses.js";
import { belongsTo, marked, missingRuns, withNewLabels } from "./marking.js";
import { observationsOf } from "./observations.js";
import { fileForCurl, readTable } from "./table.js";

const USUAL_BATCH = 5;
const MEASURED_SECTIONS = {
  variables: {
    ...SECTIONS.variables,
    needsBounds: true,
    hint: "What you set. Designs are suggested within these bounds.",
  },
  outputs: { title: "Outputs", noun: "output", parts: ["name"], hint: "What a run measures." },
  objectives: {
    ...SECTIONS.objectives,
    title: "Goals",
    noun: "goal",
    placeholder: "an output, or any formula",
    hint: "Two or more: an output, or a formula of outputs and variables.",
  },
  constraints: { ...SECTIONS.constraints, title: "Limits", noun: "limit", placeholder: "as in wear <= 0.2" },
  definitions: SECTIONS.definitions,
};
const BLANK = { variables: [{}, {}], outputs: [{}, {}], objectives: [{}, {}], constraints: [{}] };
// The fields of a row that decide how its column is read.
const MARKING = ["name", "column", "kind", "options", "label"];
const GUESSED = "The marks, bounds and goals are guessed from the table. Check them before you run.";

async function example() {
  const text = await (await call("static/examples/coating.csv.txt")).text();
  const table = await readTable(new File([text], "coating.csv"));
  return { ...(await formulaExample("coating")), table };
}

/** Models need what plain formulas can do without. */
function unfitForModels({ variables, outputs }) {
  const unbounded = variables
    .filter(isFilled)
    .flatMap((row, index) =>
      ["lower", "upper"]
        .filter((side) => ["continuous", "log", "integer"].includes(row.kind) && !row[side].trim())
        .map((side) => ({ field: `problem.variables.${index}.${side}`, message: `Give the ${side} bound.` })),
    );
  const unmeasured = { field: "problem.outputs", message: "Name at least one output, or mark a column as one." };
  return outputs.some(isFilled) ? unbounded : [...unbounded, unmeasured];
}

export function measuredEditor(desk) {
  const formulas = formulaEditor(desk, MEASURED_SECTIONS);
  const suggest = textInput({ inputmode: "numeric" });
  const suggestField = field(
    "Designs to suggest",
    suggest,
    "The runs to make next. Add them to the table as they end.",
  );
  const [summary, notes, view] = [h("div.summary"), h("div"), h("div.scroll.grid", { tabindex: 0 })];
  const [chooser, picker] = filePicker("Choose a table", (files) => desk.openFiles(files, { asProblem: true }));
  const tools = h("div.examples");
  // `file` is at hand only until the form is left. It is needed to read another sheet.
  let table, parked, file;
  // `runs` is the table as read under the marks `drawn`. A long one would slow the typing if it were read at each key.
  let runs, drawn;

  const typed = () => ({ ...formulas.state(), parked, suggest: suggest.value });
  const state = () => ({ ...typed(), table });

  function load(given) {
    formulas.load(given);
    ({ table, parked } = given);
    suggest.value = given.suggest ?? (suggest.value || USUAL_BATCH);
    fill(notes);
    drawn = null;
    draw();
  }

  /** Changes the table in a way that can be undone, and leaves the typing alone. */
  function setTable(next, label) {
    const before = table;
    const put = (each) => load(each ? withNewLabels({ ...state(), table: each }) : typed());
    put(next);
    desk.done(label, () => put(before));
  }

  function mark(...choice) {
    keepingFocus(view, () => load(marked(state(), ...choice)));
    desk.changed();
  }

  function sheetPicker() {
    const onchange = ({ target }) => openTable(file, { sheet: target.value });
    const sheets = Object.fromEntries(table.sheets.map((sheet) => [sheet, sheet]));
    return select(sheets, table.sheet, { "aria-label": "Sheet", onchange });
  }

  function draw() {
    const present = state();
    const marks = JSON.stringify([present.variables, present.outputs], MARKING);
    if (marks === drawn) return;
    [drawn, runs] = [marks, observationsOf(present)];
    view.hidden = !table;
    if (!table) {
      const plan = "With no table yet, type the variables and outputs below: Run gives a first plan.";
      fill(summary, h("strong", "Drop a CSV or Excel table with one row a run, or paste its cells"), h("small", plan));
      return fill(tools, chooser, picker);
    }
    const tally = Object.entries(runs.tally).filter(([, amount]) => amount > 0);
    const statuses = tally.map(([status, amount]) => `${amount.toLocaleString("en")} ${status}`).join(", ");
    const legend = "A blank output is still waiting; write “failed” for a failed run.";
    fill(
      summary,
      h("strong", table.filename ?? "The job's runs"),
      h("small", `${count(table.rows.length, "row")}${statuses && `: ${statuses}`}. ${legend}`),
    );
    fill(
      tools,
      file?.name === table.filename && table.sheets?.length > 1 && sheetPicker(),
      chooser,
      picker,
      button("Guess again", () => guess(table), { kind: "small" }),
      button("×", () => setTable(null, "Put the table back"), { kind: "icon", "aria-label": "Remove the table" }),
    );
    fill(view, grid(present, mark));
  }

  function guess(next) {
    const problem = problemFor(next);
    desk.replace({ ...problem, table: next });
    const unsure = problem.outputs.filter((output) => !hasSense(output)).map(({ name }) => name);
    const doubt = unsure.length > 0 && [
      " Is less ",
      h("strong", unsure.join(", ")),
      " better? If not, choose Maximise.",
    ];
    fill(notes, notice("info", GUESSED, doubt));
  }

  /** A table of the present problem leaves its marks and goals as they are. Another table starts a new problem. */
  async function openTable(given, { sheet, signal, keepProblem }) {
    const next = await readTable(given, sheet ? { sheet } : {}, signal);
    const present = state();
    file = given;
    // A problem that was typed, saved or copied from a job has no file yet, whatever the file's columns are called.
    const awaitsTable = !table?.filename && present.variables.some(isFilled);
    if (!(keepProblem || awaitsTable || belongsTo(present, next))) return guess(next);
    const missing = sheet ? [] : missingRuns(present, next);
    setTable(next, "Go back to the earlier table");
    if (!missing.length) return;
    const add = () =>
      setTable({ ...next, isEdited: true, rows: [...missing, ...next.rows] }, "Leave the earlier runs out");
    const lack = `This table lacks ${count(missing.length, "run")} of the one before. A job learns only from its table. `;
    fill(notes, notice("warning", lack, button("Keep the earlier runs too", add, { kind: "small" })));
  }

  function showTableFault({ message, rows }) {
    const node = showFault(table ? view : chooser, view, message);
    if (!rows) return node;
    const [faulty, shown] = [new Set(rows), table];
    const rest = { ...table, isEdited: true, rows: table.rows.filter((_, index) => !faulty.has(index)) };
    const leaveOut = () => shown === table && setTable(rest, "Put the rows back");
    node.append(h("div.actions", button(`Leave out ${count(rows.length, "row")}`, leaveOut, { kind: "small" })));
    return node;
  }

  return {
    ...formulas,
    node: h("div.stack.measured", h("div.drop", summary, tools), notes, view, formulas.node),
    aside: suggestField,
    examples: { Blank: () => BLANK, "Sprayed coating": example },
    typed,
    state,
    load,
    openTable,
    /** The marks follow the names, as they are typed. */
    changed: draw,
    request: () => ({
      ...formulas.request(),
      suggest: typedNumber(suggest.value) ?? undefined,
      observations: runs.observations,
    }),
    tableFile: () => table && fileForCurl(state()),
    check: async (signal) => [...unfitForModels(state()), ...runs.faults, ...(await formulas.check(signal))],
    showFault(fault) {
      if (fault.field === "suggest") return showFault(suggest, suggestField, fault.message);
      return fault.field?.startsWith("observations") ? showTableFault(fault) : formulas.showFault(fault);
    },
  };
}
