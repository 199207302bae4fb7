// The editor for measured data: a table of runs, above formulas in which outputs stand for what is measured.

import { call, post } from "../../api.js";
import { fill, h } from "../../dom.js";
import { count, typedNumber } from "../../format.js";
import { keepingFocus } from "../../paging.js";
import { button, field, filePicker, notice, select, showFault, textInput } from "../../widgets.js";
import { formWith } from "../files.js";
import { formulaEditor, formulaExample, SECTIONS } from "../formulas.js";
import { isFilled } from "../spec.js";
import { grid } from "./grid.js";
import { problemFor } from "./guesses.js";
import { belongsTo, marked, missingRuns, withNewLabels } from "./marking.js";
import { marksOf, observationsOf } from "./observations.js";

const USUAL_BATCH = 5;
const MEASURED_SECTIONS = {
  variables: { ...SECTIONS.variables, hint: "What you set. Designs are suggested within these bounds." },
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
const GUESSED = "The marks, bounds and goals are guessed from the table. Check them before you run.";

const readTable = async (file, fields, signal) => ({
  ...(await post("v1/tables", formWith(file, fields), signal)),
  filename: file.name,
});

async function example() {
  const text = await (await call("static/examples/coating.csv.txt")).text();
  const table = await readTable(new File([text], "coating.csv"));
  return { ...(await formulaExample("coating")), table };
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
  let table, parked, file, drawn;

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
    const marks = JSON.stringify([present.variables, present.outputs]);
    if (marks === drawn) return;
    drawn = marks;
    view.hidden = !table;
    if (!table) {
      const plan = "With no table yet, type the variables and outputs below: Run gives a first plan.";
      fill(summary, h("strong", "Drop a table of your runs: CSV or Excel, with one row a run"), h("small", plan));
      return fill(tools, chooser, picker);
    }
    const tally = Object.entries(observationsOf(present).tally).filter(([, runs]) => runs > 0);
    const statuses = tally.map(([status, runs]) => `${runs.toLocaleString("en")} ${status}`).join(", ");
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
    desk.replace({ ...problemFor(next), table: next });
    fill(notes, notice("info", GUESSED));
  }

  /** A table of the present problem leaves its marks and goals as they are. Another table starts a new problem. */
  async function openTable(given, { sheet, signal, keepProblem }) {
    const next = await readTable(given, sheet ? { sheet } : {}, signal);
    const present = state();
    file = given;
    const awaitsTable = !table && present.variables.some(isFilled);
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

  /** Models need what plain formulas can do without. */
  function ownFaults(present) {
    const unbounded = present.variables
      .filter(isFilled)
      .flatMap((row, index) =>
        ["lower", "upper"]
          .filter((side) => ["continuous", "log", "integer"].includes(row.kind) && !row[side].trim())
          .map((side) => ({ field: `problem.variables.${index}.${side}`, message: `Give the ${side} bound.` })),
      );
    const unmeasured = { field: "problem.outputs", message: "Name at least one output, or mark a column as one." };
    return [...unbounded, ...(present.outputs.some(isFilled) ? [] : [unmeasured]), ...observationsOf(present).faults];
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
      observations: observationsOf(state()).observations,
    }),
    /** The name of the file that curl can send in place of the rows, if the service would read the same from it. */
    tableFile() {
      const isPlain = ({ name, position }) => table.columns[position]?.name === name;
      return (
        table && !table.isEdited && !(table.sheets?.length > 1) && marksOf(state()).every(isPlain) && table.filename
      );
    },
    check: async (signal) => [...ownFaults(state()), ...(await formulas.check(signal))],
    showFault(fault) {
      if (fault.field === "suggest") return showFault(suggest, suggestField, fault.message);
      return fault.field?.startsWith("observations") ? showTableFault(fault) : formulas.showFault(fault);
    },
  };
}
