// The editor for measured data: a table of runs, above formulas in which outputs stand for what is measured.
//
// The table is a held file (see files.js) with the user's answers as its `reading`. It has a `title` if the service
// wrote it, and `replaces` names the table before it. The service reads it anew whenever the marks change.
//
// A job takes this one table. Only a campaign gathers several.

import { call, post, save } from "../../api.js";
import { fill, h } from "../../dom.js";
import { count } from "../../format.js";
import { keepingFocus } from "../../paging.js";
import { button, field, filePicker, notice, select, showFault, textInput } from "../../widgets.js";
import { fileOf, formWith, hold } from "../files.js";
import { formulaEditor, formulaExample, SECTIONS } from "../formulas.js";
import { filledRows, isFilled } from "../spec.js";
import { answersTo } from "./answers.js";
import { grid } from "./grid.js";
import { labFields } from "./lab.js";
import { marked, marksOf, problemFor, withOptions } from "./marking.js";

const USUAL_BATCH = 5;
export const MEASURED_SECTIONS = {
  variables: {
    ...SECTIONS.variables,
    needsBounds: true,
    hint: "What you set. Designs are suggested within these bounds. With none, Run picks the table's best rows.",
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
const GUESSED = "The marks, bounds and goals are guessed from the table. Check them before you run.";

async function example() {
  const text = await (await call("static/examples/coating.csv.txt")).text();
  return { ...(await formulaExample("coating")), table: await hold(new File([text], "coating.csv")) };
}

/** Without a `state`, the table is read for no problem in particular. */
function questionOf({ reading }, state) {
  const { variables, outputs } = state ? filledRows(state) : {};
  return JSON.stringify({ rows: { variables, outputs }, reading });
}

const ask = (table, state, signal) =>
  post("v1/page/table", formWith(fileOf(table), { question: questionOf(table, state) }), signal);

export function measuredEditor(desk) {
  const formulas = formulaEditor(desk, MEASURED_SECTIONS);
  const suggest = textInput({ inputmode: "numeric" });
  const suggestField = field("Designs to suggest", suggest, "The runs to make next.");
  const lab = labFields({ withCandidates: true });
  const [summary, notes, view] = [h("div.summary"), h("div"), h("div.scroll.grid", { tabindex: 0 })];
  const [chooser, picker] = filePicker("Choose a table", (files) => desk.openFiles(files, { asProblem: true }));
  const tools = h("div.examples");
  let table, parked;
  // `shown` is the table as the service last read it. `pending` is the newest question about it, and its answer.
  let shown, pending;

  const typed = () => ({ ...formulas.state(), parked, suggest: suggest.value, lab: lab.typed() });
  const state = () => ({ ...typed(), table });

  function load(given) {
    formulas.load(given);
    lab.load(given.lab);
    parked = given.parked;
    suggest.value = given.suggest ?? (suggest.value || USUAL_BATCH);
    if (given.table?.content !== table?.content) shown = null;
    table = given.table?.content === undefined ? null : given.table;
    fill(notes);
    draw();
  }

  /** Resolves once the grid shows the table under the present marks. */
  async function read() {
    const [asked, question] = [table, table && questionOf(table, state())];
    if (!asked) return;
    if (pending?.table !== asked || pending.question !== question) {
      pending = { table: asked, question, answer: ask(asked, state()) };
      pending.answer.catch(() => (pending = null));
    }
    const answer = await pending.answer;
    if (table !== asked || question !== questionOf(table, state())) return read();
    if (shown === answer) return;
    shown = answer;
    keepingFocus(view, draw);
  }

  /** Reads the table, and gives each choice the labels that its column has and it lacks. */
  async function settle() {
    await read();
    if (shown && Object.values(shown.new_options).flat().length) {
      formulas.load(withOptions(state(), shown.new_options));
      await read();
    }
    desk.changed();
  }

  /** Changes the table in a way that can be undone, and leaves the typing alone. */
  function setTable(next, label) {
    const before = table;
    load({ ...state(), table: next });
    desk.done(label, () => load({ ...state(), table: before }));
    return settle();
  }

  const answer = (changes) => setTable({ ...table, reading: { ...table.reading, ...changes } }, "Take the answer back");

  function mark(...choice) {
    const next = marked(state(), ...choice);
    parked = next.parked;
    formulas.load(next);
    return settle();
  }

  function sheetPicker() {
    const onchange = ({ target }) => adopt({ ...table, reading: { sheet: target.value } }, {});
    const sheets = Object.fromEntries(shown.sheets.map((sheet) => [sheet, sheet]));
    return select(sheets, shown.sheet, { "aria-label": "Sheet", onchange });
  }

  function draw() {
    view.hidden = !(table && shown);
    if (!table) {
      const plan = "With no table yet, type the variables and outputs below: Run gives a first plan.";
      fill(summary, h("strong", "Drop a CSV or Excel table with one row a run, or paste its cells"), h("small", plan));
      return fill(tools, chooser, picker);
    }
    const tally = ["measured", "waiting", "failed"].filter((status) => shown?.tally[status]);
    const total = tally.reduce((sum, status) => sum + shown.tally[status], 0);
    const statuses = tally.map((status) => `${shown.tally[status].toLocaleString("en")} ${status}`).join(", ");
    const legend = "A blank output is still waiting; write “failed” for a failed run.";
    fill(
      summary,
      h("strong", table.title ?? table.name),
      h("small", shown ? `${count(total, "row")}${statuses && `: ${statuses}`}. ${legend}` : "Reading…"),
    );
    fill(
      tools,
      shown?.sheets.length > 1 && sheetPicker(),
      chooser,
      picker,
      table.title && button("Download", () => save(fileOf(table), table.name), { kind: "small" }),
      button("Guess again", () => guess(table), { kind: "small" }),
      button("×", () => setTable(null, "Put the table back"), { kind: "icon", "aria-label": "Remove the table" }),
    );
    if (shown) fill(view, grid(shown, marksOf(state()), mark));
  }

  async function guess(next, signal) {
    const { columns } = await ask(next, null, signal);
    desk.replace({ ...problemFor(columns, next.name), table: { ...next, replaces: undefined } });
    const unsure = columns.filter(({ role, has_sense: hasSense }) => role === "outputs" && !hasSense);
    const names = h("strong", unsure.map(({ name }) => name).join(", "));
    fill(
      notes,
      notice("info", GUESSED, unsure.length > 0 && [" Is less ", names, " better? If not, choose Maximise."]),
    );
    await settle();
  }

  /** A table of the present problem leaves its marks and goals as they are. Another table starts a new problem. */
  async function adopt(next, { signal, keepProblem }) {
    const { columns } = await ask(next, state(), signal);
    const wanted = marksOf(state()).length;
    const belongs = wanted > 0 && 2 * columns.filter((column) => column.mark).length >= wanted;
    // A problem that was typed, saved or copied from a job has no file yet, whatever the file's columns are called.
    const awaitsTable = (!table || table.title) && state().variables.some(isFilled);
    if (keepProblem || awaitsTable || belongs) await setTable(next, "Go back to the earlier table");
    else await guess(next, signal);
  }

  async function openTable(file, options) {
    await adopt({ ...(await hold(file)), replaces: table?.title ?? table?.name }, options);
  }

  /** What the service says of the table, as remarks on the form. */
  async function check() {
    try {
      await read();
    } catch (error) {
      if (error.status !== 422) throw error;
      return error.faults.map(({ message }) => ({ field: "observations", message }));
    }
    if (!table) return [];
    const placeOf = (name) => {
      const found = marksOf(state()).find((each) => each.name === name);
      return found ? `problem.${found.part}.${found.index}.name` : "observations";
    };
    const replaced = `This table takes the place of ${table.replaces}, so any run that it lacks is not used. To gather batches, choose Undo, and start a campaign.`;
    return [
      ...shown.faults.map((fault) => ({ ...fault, field: placeOf(fault.name) })),
      ...shown.notices.map((each) => ({ ...each, kind: "doubt", field: "observations" })),
      ...(table.replaces ? [{ kind: "doubt", field: "observations", message: replaced }] : []),
    ];
  }

  function showTableRemark(remark) {
    const node = showFault(table ? view : chooser, view, remark.message, remark.kind);
    node.append(answersTo(remark, table?.reading ?? {}, answer));
    return node;
  }

  return {
    ...formulas,
    tables: formulas.tables,
    node: h("div.stack.measured", h("div.drop", summary, tools), notes, view, formulas.node, lab.node),
    aside: suggestField,
    examples: { Blank: () => BLANK, "Sprayed coating": example },
    typed,
    state,
    load,
    openTable,
    check,
    typedSettings: () => ({ suggest: suggest.value, ...lab.typed() }),
    request: () => (table && shown ? { reading: shown.reading } : {}),
    files: () => (table ? [["observations", table]] : []),
    showFault(remark) {
      if (remark.field === "suggest") return showFault(suggest, suggestField, remark.message, remark.kind);
      if (remark.field?.startsWith("lab")) return lab.showFault(remark);
      return /^(observations|reading)/.test(remark.field) ? showTableRemark(remark) : formulas.showFault(remark);
    },
  };
}
