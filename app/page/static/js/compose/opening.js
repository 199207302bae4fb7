// What comes into the form from outside: a job, a saved problem, or files. Each gives an editor's kind and state.

import { call, get, post } from "../api.js";
import { h } from "../dom.js";
import { dialog } from "../widgets.js";
import { entriesOf } from "./data.js";
import { formWith, hold, isFormulas, isTable } from "./files.js";
import { typedLab } from "./measured/lab.js";
import { filenameFor } from "./python.js";
import { settingsOfJob } from "./settings.js";
import { rowsOf } from "./spec.js";

// A larger file is data, and is not sent just to ask what it is.
const LARGEST_PROBLEM = 8 * 2 ** 20;
const WHAT_OPENS =
  "Open one problem (.py, .json, .toml or .yaml), tables (.csv or .xlsx), or both. " +
  "Data for Python can be dropped on the Python tab.";

function ofFormulas(spec) {
  const state = rowsOf(spec);
  return [state.outputs.length ? "measured" : "formulas", state];
}

export async function ofSaved({ id, kind, name, data }, signal) {
  const text = await (await call(`v1/problems/${id}/source`, { signal })).text();
  if (kind === "formulas") return ofFormulas({ ...JSON.parse(text), name });
  return [kind, { filename: filenameFor(name), text, id, data: entriesOf(data, `v1/problems/${id}`) }];
}

async function ofJobProblem({ id, request, inputs }, problem, signal) {
  if (problem.kind === "builtin") return ["builtin", request];
  if (problem.kind === "python") {
    const data = entriesOf(problem.data, `v1/jobs/${id}`);
    return ["python", { filename: problem.filename, text: problem.python, id: problem.id, data }];
  }
  const definitions = { ...problem.formulas.definitions, ...request.parameters };
  const [kind, state] = ofFormulas({ ...problem.formulas, name: problem.name, definitions });
  if (kind !== "measured") return [kind, state];
  const runs = inputs.observations && (await (await call(`v1/jobs/${id}/observations.csv`, { signal })).blob());
  const table = runs ? { ...(await hold(new File([runs], `${id}-runs.csv`))), title: "The job's runs" } : null;
  return [kind, { ...state, suggest: request.suggest, lab: typedLab(request.lab), table }];
}

/** The whole form, as a copy of a job. */
export async function formOfJob(id, signal) {
  const [job, problem] = await Promise.all([get(`v1/jobs/${id}`, signal), get(`v1/jobs/${id}/problem`, signal)]);
  const [kind, state] = await ofJobProblem(job, problem, signal);
  // Formulas take the job's parameters into their definitions, where they are seen and can be edited.
  const request = { ...job.request, ...(problem.formulas && { parameters: null }) };
  const settings = settingsOfJob({ ...job, request });
  return { kind, [kind]: kind === "builtin" ? state : { state }, settings, error: job.error };
}

/** What the service makes of the file, or else the `error`. */
async function examine(file, signal) {
  if (file.size > LARGEST_PROBLEM) return { file, error: new Error("It is too large to be a problem.") };
  try {
    return { file, ...(await post("v1/page/file", formWith(file), signal)) };
  } catch (error) {
    return { file, error };
  }
}

/** The file that is the problem, if any is. A JSON or YAML file that comes with tables alone is never data. */
function problemAmong(examined, takesData) {
  const python =
    examined.find(({ kind, is_problem: isProblem }) => kind === "python" && isProblem) ??
    examined.find(({ file }) => /\.py$/i.test(file.name));
  if (python) return python;
  const isMeant = ({ file }) => isFormulas(file) && (!takesData || examined.length === 1);
  return examined.find(({ formulas }) => formulas?.objectives.length > 0) ?? examined.find(isMeant);
}

const askAbout = (file, answers) => dialog(`What is ${file.name}?`, h("p.muted", "It could be either."), answers);

/** A table that the code does not name may be its start. */
async function openPython({ file, text }, others, form) {
  form.open("python", { filename: file.name, text });
  const [table, ...moreTables] = others.filter((each) => isTable(each) && !text.includes(each.name));
  const answers = { start: "Points to start from", data: "Data that the code reads" };
  const role = table && !moreTables.length ? await askAbout(table, answers) : "data";
  if (role === "start") await form.setStart(table);
  const data = others.filter((each) => each !== table || role === "data");
  if (data.length) form.sources.python.addData(data);
}

/** Files for the formulas in that `editor` to run over. */
async function addTables(files, editor, { sources, refuse, signal }) {
  try {
    await sources[editor].tables.addFiles(files, signal);
  } catch (error) {
    if (!signal.aborted) refuse({ name: files.map(({ name }) => name).join(", ") }, error);
  }
}

/** `editor` is the one that a problem was just opened in, if any was. */
async function openTable(file, editor, form) {
  const { kind, sources, show, setStart, signal } = form;
  const answers = {
    tables: "A table for these formulas",
    start: "Points to start from",
    runs: "Measured runs, for a new problem",
  };
  const role =
    editor === "formulas" ? "start" : !editor && kind === "formulas" ? await askAbout(file, answers) : "runs";
  if (role === "tables") return addTables([file], kind, form);
  if (role === "start") return setStart(file);
  if (!role) return;
  await sources.measured.openTable(file, { signal, keepProblem: Boolean(editor) });
  show("measured");
}

/** On the Python tab, a file is taken for data unless it is a problem, or was opened `asProblem` or `asTables`. */
export async function openFiles(files, form) {
  const { kind, sources, open, refuse, signal, asProblem } = form;
  if (form.asTables) return addTables(files, kind, form);
  const takesData = kind === "python" && !asProblem;
  const candidates = files.filter((file) => !isTable(file) || /\.txt$/i.test(file.name));
  const examined = await Promise.all(candidates.map((file) => examine(file, signal)));
  const problem = problemAmong(examined, takesData);
  const others = files.filter((file) => file !== problem?.file);
  if (signal.aborted) return;
  if (problem?.error) return refuse(problem.file, problem.error);
  if (problem?.kind === "python") return openPython(problem, others, form);
  if (!problem && takesData) return sources.python.addData(files);
  const stranger = others.find((each) => !isTable(each));
  if (stranger) return refuse(stranger, (files.length === 1 && examined[0].error) || new Error(WHAT_OPENS));
  const [editor, state] = problem ? ofFormulas(problem.formulas) : [];
  if (problem) open(editor, state);
  if (!problem && others.length > 1) {
    if (kind !== "formulas") open("formulas", sources.formulas.examples.Blank());
    return addTables(others, "formulas", form);
  }
  // A file that the formulas name is one of their tables.
  const named = others.filter(({ name }) => sources[editor ?? kind].tables?.names(name));
  if (named.length) await addTables(named, editor ?? kind, form);
  const [file, surplus] = others.filter((each) => !named.includes(each));
  if (surplus) return refuse(surplus, new Error(`The problem names neither it nor ${file.name}. Use Add tables.`));
  if (file) await openTable(file, editor, form).catch((error) => signal.aborted || refuse(file, error));
}
