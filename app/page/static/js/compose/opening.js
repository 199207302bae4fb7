// What comes into the form from outside: a job, a saved problem, or files. Each gives an editor's kind and state.

import { call, get, post } from "../api.js";
import { toast } from "../widgets.js";
import { entriesOf } from "./data.js";
import { formWith, isFormulas, isTable, pythonAmong, readText } from "./files.js";
import { tableOfObservations } from "./measured/table.js";
import { filenameFor } from "./python.js";
import { settingsOfJob } from "./settings.js";
import { rowsOf } from "./spec.js";

function ofFormulas(spec) {
  const state = rowsOf(spec);
  return [state.outputs.length ? "measured" : "formulas", state];
}

export async function ofSaved({ id, kind, name, data }, signal) {
  const text = await (await call(`v1/problems/${id}/source`, { signal })).text();
  if (kind === "formulas") return ofFormulas({ ...JSON.parse(text), name });
  return [kind, { filename: filenameFor(name), text, id, data: entriesOf(data, `v1/problems/${id}`) }];
}

async function ofJobProblem({ id, request }, problem, signal) {
  if (problem.kind === "builtin") return ["builtin", request];
  if (problem.kind === "python") {
    const data = entriesOf(problem.data, `v1/jobs/${id}`);
    return ["python", { filename: problem.filename, text: problem.python, id: problem.id, data }];
  }
  const definitions = { ...problem.formulas.definitions, ...request.parameters };
  const [kind, state] = ofFormulas({ ...problem.formulas, name: problem.name, definitions });
  if (kind !== "measured") return [kind, state];
  const { rows } = await get(`v1/jobs/${id}/observations`, signal);
  return [kind, { ...state, suggest: request.suggest, table: tableOfObservations(rows, problem.description) }];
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

/** On the Python tab, a file is taken for data unless it is a problem, or was opened `asProblem`. */
export async function openFiles(files, { sources, kind, show, open, signal, asProblem }) {
  const attempt = async (file, action) => {
    try {
      await action();
    } catch (error) {
      if (!signal.aborted) toast(`${file.name} cannot be opened. ${error.message}`, "error");
    }
  };
  const python = await pythonAmong(files);
  const [formulas, tables] = [files.filter(isFormulas), files.filter(isTable)];
  const isData = kind === "python" && !asProblem && !(files.length === 1 && formulas.length);
  if (python || isData) {
    if (python)
      await attempt(python, async () => open("python", { filename: python.name, text: await readText(python) }));
    const data = files.filter((file) => file !== python);
    if (data.length) sources.python.addData(data);
    return data.length && show("python");
  }
  if (formulas.length > 1 || tables.length > 1 || formulas.length + tables.length < files.length) {
    const kinds = "one problem (.py, .json, .toml or .yaml), one table (.csv or .xlsx), or both";
    return toast(`Open ${kinds}. Data for Python can be dropped on the Python tab.`, "error");
  }
  for (const file of formulas)
    await attempt(file, async () => open(...ofFormulas(await post("v1/problems/read", formWith(file), signal))));
  for (const file of tables)
    await attempt(file, async () => {
      await sources.measured.openTable(file, { signal, keepProblem: formulas.length > 0 });
      show("measured");
    });
}
