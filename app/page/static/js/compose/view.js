// The form for a new job. What is typed lasts as long as the tab, so leaving the view or reloading loses nothing.
//
// A source of problems has `node`, `state()` to keep, `request()` for its fields of the job, and `showFault()`.
// It may have `prepare()` to run first, `uploadCommand()` to do that with curl, and an `aside` beside the button.

import { call, failureOf, get, post } from "../api.js";
import { curl, curlCard, curlPost, formFile } from "../curl.js";
import { fill, h } from "../dom.js";
import { problemOf } from "../jobs/problems.js";
import { card, clearFaults, heading, segmented, showFault, toast } from "../widgets.js";
import { builtinPicker } from "./builtins.js";
import { entriesOf } from "./data.js";
import { acceptDrops, problemAmong, readText } from "./files.js";
import { formulaEditor, formulaExample, rowsOf } from "./formulas.js";
import { pythonEditor, pythonExample } from "./python.js";
import { settingsForm } from "./settings.js";

const KINDS = { builtin: "Built-in", formulas: "Formulas", python: "Python" };

async function draftOfJob(id, signal) {
  const { request, error } = await get(`v1/jobs/${id}`, signal);
  const problem = await problemOf(request, signal);
  const { kind, name } = problem;
  const draft = { kind, settings: request, error };
  if (typeof request.problem !== "string") return { ...draft, formulas: rowsOf(request.problem) };
  if (kind === "builtin") return { ...draft, builtin: request };
  const text = await (await call(`v1/problems/${request.problem}/source`, { signal })).text();
  return {
    ...draft,
    [kind]:
      kind === "python"
        ? { filename: `${name}.py`, text, id: problem.id, data: entriesOf(problem) }
        : rowsOf(JSON.parse(text)),
  };
}

function keep(key, draft) {
  try {
    sessionStorage.setItem(key, JSON.stringify(draft));
  } catch {
    sessionStorage.removeItem(key); // It is too large to keep, and an older one would mislead.
  }
}

function jobBody(request, files) {
  if (!files.length) return request;
  const form = new FormData();
  form.append("request", JSON.stringify(request));
  for (const [name, file] of files) form.append(name, file);
  return form;
}

function jobCommand(request, files) {
  if (!files.length) return curlPost("v1/jobs", request);
  const parts = files.flatMap(([name, file]) => formFile(name, file.name));
  return curl("v1/jobs", "--form-string", `request=${JSON.stringify(request)}`, ...parts);
}

export async function composeView(root, signal, jobId) {
  // A copy of a job has a draft of its own. Its settings are all filled in, and would not suit the next new problem.
  const draftKey = `mmdn.draft.${jobId ?? "new"}`;
  const draft = JSON.parse(sessionStorage.getItem(draftKey)) ?? (jobId ? await draftOfJob(jobId, signal) : {});
  const [{ items: problems }, formulas, python] = await Promise.all([
    get("v1/problems", signal),
    draft.formulas ?? formulaExample(),
    draft.python ?? pythonExample(),
  ]);
  signal.throwIfAborted();

  let kind = draft.kind ?? "builtin";
  const sources = {
    builtin: builtinPicker(problems, draft.builtin),
    formulas: formulaEditor(formulas, changed),
    python: pythonEditor(python, problems, changed, openFiles),
  };
  const settings = settingsForm(draft.settings, changed);
  const [tabs, editor, aside, command] = [
    segmented("Kind of problem", KINDS, kind, showSource),
    h("div"),
    h("div"),
    curlCard(),
  ];
  const runButton = h("button.primary.run", { title: "Ctrl+Enter" }, "Run");
  const request = () => ({ ...sources[kind].request(), ...settings.values() });

  function changed() {
    const states = Object.entries(sources).map(([name, source]) => [name, source.state()]);
    keep(draftKey, { kind, settings: settings.values(), ...Object.fromEntries(states) });
    settings.summarise();
    command.show({
      "Upload the file": sources[kind].uploadCommand?.(),
      "Run this job": jobCommand(request(), settings.files()),
    });
  }

  function showSource(name) {
    kind = name;
    tabs.querySelector(`[value=${name}]`).checked = true;
    fill(editor, sources[name].node);
    fill(aside, sources[name].aside);
    clearFaults(root);
    changed();
  }

  async function openFiles(files, { asProblem } = {}) {
    const file = asProblem ? files[0] : await problemAmong(files);
    const data = files.filter((each) => each !== file);
    if (data.length) {
      sources.python.addData(data);
      showSource("python");
    }
    if (!file) return;
    try {
      const [text, isJson] = [await readText(file), /\.json$/i.test(file.name)];
      if (isJson) sources.formulas.load(rowsOf(JSON.parse(text)));
      else sources.python.load({ filename: file.name, text });
      showSource(isJson ? "formulas" : "python");
    } catch (error) {
      toast(`${file.name} cannot be opened. ${error.message}`, "error");
    }
  }

  function showFaults(error, source) {
    const shown = error.faults.map(
      (fault) =>
        source.showFault(fault, error) || settings.showFault(fault) || showFault(runButton, runButton, fault.message),
    );
    form.querySelector("[aria-invalid]")?.focus({ preventScroll: true });
    shown[0].scrollIntoView({ block: "center" });
  }

  async function run(event) {
    event.preventDefault();
    if (runButton.ariaBusy) return;
    const source = sources[kind];
    clearFaults(form);
    Object.assign(runButton, { ariaBusy: "true", textContent: "Checking the problem…" });
    try {
      await source.prepare?.(signal);
      changed();
      const job = await post(
        "v1/jobs",
        jobBody({ ...source.request(), ...settings.values() }, settings.files()),
        signal,
      );
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      if (error.faults) showFaults(error, source);
      else if (!signal.aborted) throw error;
    } finally {
      Object.assign(runButton, { ariaBusy: null, textContent: "Run" });
    }
  }

  const form = h(
    "form.columns",
    { onsubmit: run, oninput: changed, onchange: changed },
    card("Problem", tabs, editor),
    h(
      "div.stack.side",
      h("section.card.stack", { "aria-label": "Run" }, aside, runButton, settings.node),
      command.node,
    ),
  );
  form.addEventListener("keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && run(event));
  acceptDrops(form, openFiles, signal);
  const detail = jobId
    ? "Its problem and settings are copied here. The job itself stays as it is."
    : "Describe a problem with two or more objectives, and get its best trade-offs: the Pareto front.";
  fill(root, heading(jobId ? "New job from an earlier one" : "New job", { detail }), form);
  settings.node.open = Boolean(jobId);
  showSource(kind);
  if (draft.error) showFaults(failureOf(draft), sources[kind]);
}
