// The form for a new job.
//
// A source of problems has `node`, `draft()` to keep, and `showFault(remark)`. What it adds to the job comes from
// `rows()` and `typedSettings()`, which the service reads, and from `request()` and `files()`. It may have `check()` for
// further remarks, `prepare()` and `submitted(job)` to run before and after, `uploadCommand()` for curl, and an `aside`.

import { failureOf, viewerOwner } from "../api.js";
import { startCampaign } from "../campaigns/start.js";
import { curlCard } from "../curl.js";
import { fill, h } from "../dom.js";
import { askForName, button, card, clearFaults, heading, notice, segmented, toast } from "../widgets.js";
import { builtinPicker } from "./builtins.js";
import { atDesk } from "./desk.js";
import { draftsOf } from "./drafts.js";
import { acceptDrops, acceptPastes } from "./files.js";
import { formulaEditor } from "./formulas.js";
import { measuredEditor } from "./measured/editor.js";
import { isFault, mistakesOf } from "./mistakes.js";
import { formOfJob, ofSaved, openFiles } from "./opening.js";
import { pythonEditor } from "./python.js";
import { savedPicker } from "./saved.js";
import { settingsForm } from "./settings.js";
import { jobCommand, readForm, submit } from "./submission.js";
import { listProblems } from "./uploads.js";

const KINDS = {
  builtin: "Built-in",
  formulas: "Formulas",
  python: "Python",
  measured: "Measured data",
  saved: "Saved",
};
const EDITORS = { formulas: formulaEditor, python: pythonEditor, measured: measuredEditor };

export async function composeView(root, signal, jobId) {
  // A copy of a job has a draft of its own, so that it does not take the place of a new problem.
  const draftName = jobId ?? "new";
  const storage = draftsOf(viewerOwner());
  const draft = storage.keptForm(draftName) ?? (jobId ? await formOfJob(jobId, signal) : {});
  const hooks = { changed, save, openFiles: take, storage };
  const editors = Object.entries(EDITORS).map(([name, editor]) => [name, atDesk(name, editor, hooks)]);
  const [problems] = await Promise.all([
    listProblems(signal),
    ...editors.map(([name, each]) => each.begin(draft[name])),
  ]);
  signal.throwIfAborted();

  let kind = draft.kind ?? "builtin";
  const openSaved = async (problem) => open(...(await ofSaved(problem, signal)));
  const sources = {
    builtin: builtinPicker(problems.builtins, draft.builtin),
    saved: savedPicker(problems.saved, draft.saved, { changed, signal, open: openSaved }),
    ...Object.fromEntries(editors),
  };
  const copied = draft.copied ?? (jobId && kind);
  sources[copied]?.offer?.("The job", async () => (await formOfJob(jobId, signal))[copied].state);
  const settings = settingsForm(draft.settings, changed);
  const [tabs, editor, aside, command] = [
    segmented("Kind of problem", KINDS, kind, show),
    h("div"),
    h("div"),
    curlCard(),
  ];
  const runButton = h("button.primary.run", { title: "Ctrl+Enter" }, "Run");
  const campaignOffer = h(
    "div.stack.campaign-offer",
    button("Start a campaign", () => attempt(beginCampaign)),
    h("small", "Run looks at this table once. A campaign keeps your runs, and takes their results as they come."),
  );
  const mistakes = mistakesOf(() => sources[kind], settings, runButton, showCommand, signal);
  const refusal = h("div");
  // The job's fields, as the service last read them.
  let read = null;

  function showCommand(fields) {
    read = fields;
    command.show({
      "Upload the file": sources[kind].uploadCommand?.(),
      "Run this job": read && jobCommand(sources[kind], settings, read),
    });
  }

  function changed() {
    const drafts = Object.entries(sources).map(([name, source]) => [name, source.draft()]);
    storage.keepForm(draftName, { kind, copied, settings: settings.draft(), ...Object.fromEntries(drafts) });
    settings.summarise();
    mistakes.changed();
    showCommand(read);
  }

  function show(name) {
    kind = name;
    tabs.querySelector(`[value=${name}]`).checked = true;
    fill(editor, sources[name].node);
    fill(aside, sources[name].aside);
    campaignOffer.hidden = name !== "measured";
    mistakes.reset(form);
    fill(refusal);
    read = null;
    changed();
  }

  function open(name, state) {
    sources[name].replace(state);
    show(name);
  }

  /** Every mistake stays on show, with its line, so that the file can be mended beside the page. */
  function refuse(file, error) {
    const faults = error.faults ?? [error];
    const told = ({ line, field, message }) => {
      const place = [line && !/^Line /.test(message) && `Line ${line}`, field !== "file" && field].filter(Boolean);
      return h("li", place.length > 0 && `${place.join(", ")}: `, message);
    };
    fill(refusal, notice("error", h("strong", `${file.name} cannot be opened.`), h("ul", faults.map(told))));
    refusal.scrollIntoView({ block: "nearest" });
  }

  function take(files, options) {
    fill(refusal);
    return openFiles(files, { sources, kind, show, open, refuse, setStart: settings.setStart, signal, ...options });
  }

  /** Does `action` with the job's fields, unless a remark that `counts` is a fault. */
  async function attempt(action, counts = () => true) {
    const source = sources[kind];
    const { fields, remarks } = await readForm(source, settings, signal);
    let faults = [];
    try {
      if (!remarks.filter(counts).some(isFault)) return await action(source, fields);
    } catch (error) {
      if (signal.aborted) return;
      if (!error.faults) throw error;
      faults = error.faults;
    }
    if (source === sources[kind]) mistakes.refuse(form, source, [...faults, ...remarks]);
  }

  async function run(event) {
    event.preventDefault();
    if (runButton.ariaBusy) return;
    clearFaults(form);
    Object.assign(runButton, { ariaBusy: "true", textContent: "Checking the problem…" });
    const start = async (source, fields) => {
      await source.prepare?.(signal);
      changed();
      const job = await submit(source, settings, fields, signal);
      source.submitted?.(job);
      changed();
      location.hash = `#/jobs/${job.id}`;
    };
    try {
      await attempt(start);
    } catch (error) {
      if (!error.faults && !signal.aborted) throw error;
      if (!signal.aborted) mistakes.refuse(form, sources[kind], error.faults);
    } finally {
      Object.assign(runButton, { ariaBusy: null, textContent: "Run" });
    }
  }

  function beginCampaign(source, fields) {
    if (settings.files().length) throw new Error("A campaign takes no table of points. Remove it under Settings.");
    return startCampaign(fields, source.files()[0]?.[1], source.request().reading, signal);
  }

  function save() {
    const store = async (source, fields) => {
      const hint = "Under a name that is taken, it becomes the newest version. The earlier ones stay.";
      const name = await askForName("Save the problem", "Save", source.title(), hint);
      if (!name) return;
      const problem = await source.save(name, signal, fields);
      await sources.saved.refresh(problem.id);
      toast(`Saved as “${problem.name}”`);
    };
    return attempt(store, ({ field }) => field?.startsWith("problem"));
  }

  const form = h(
    "form.columns",
    { onsubmit: run, oninput: changed, onchange: changed },
    card("Problem", tabs, refusal, editor),
    h(
      "div.stack.side",
      h(
        "section.card.stack",
        { "aria-label": "Run" },
        aside,
        settings.nameField,
        runButton,
        mistakes.status,
        campaignOffer,
        settings.node,
      ),
      command.node,
    ),
  );
  form.addEventListener("keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && run(event));
  acceptDrops(form, take, signal);
  acceptPastes(take, signal);
  const detail = jobId
    ? "Its problem and settings are copied here. The job itself stays as it is."
    : "Describe a problem, and get its best design, or with several objectives its best trade-offs: the Pareto front.";
  fill(root, heading(jobId ? "New job from an earlier one" : "New job", { detail }), form);
  settings.node.open = Boolean(jobId);
  show(kind);
  if (draft.error) mistakes.refuse(form, sources[kind], failureOf(draft).faults);
}
