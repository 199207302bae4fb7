// The form that changes a campaign's problem and settings. Its runs stay.

import { get, patch, viewerOwner } from "../api.js";
import { draftsOf } from "../compose/drafts.js";
import { formulaEditor } from "../compose/formulas.js";
import { MEASURED_SECTIONS } from "../compose/measured/editor.js";
import { labFields, typedLab } from "../compose/measured/lab.js";
import { isFault, mistakesOf } from "../compose/mistakes.js";
import { settingsForm, settingsOfJob } from "../compose/settings.js";
import { rowsOf } from "../compose/spec.js";
import { readForm } from "../compose/submission.js";
import { fill, h } from "../dom.js";
import { button, card, dialog, field, heading, select } from "../widgets.js";
import { readValues, valueInput } from "./run.js";

const SECTIONS = {
  ...MEASURED_SECTIONS,
  variables: { ...MEASURED_SECTIONS.variables, hint: "Runs beyond new bounds still teach the models." },
};

const namesOf = ({ variables, outputs }) =>
  [...variables.map(({ name }) => name), ...outputs].map((name) => name.trim());

/** Resolves to the request's `renames` and `earlier`, or to null if the user gives up. */
async function askAboutNames(campaign, problem) {
  const [before, after] = [namesOf(campaign.problem), namesOf(problem)];
  const lost = before.filter((name) => !after.includes(name));
  const gained = after.filter((name) => !before.includes(name));
  const choices = Object.fromEntries([["", "is new"], ...lost.map((name) => [name, `was called ${name}`])]);
  const origins = lost.length
    ? gained.map((name) => [name, select(choices, lost.length + gained.length === 2 ? lost[0] : "")])
    : [];
  const values = problem.variables
    .filter(({ name }) => gained.includes(name.trim()))
    .map(({ name, options }) => {
      const labels = options && (Array.isArray(options) ? options : Object.keys(options));
      return [name.trim(), valueInput({ labels })];
    });
  if (!campaign.runs.length || origins.length + values.length === 0) return {};
  const content = [
    origins.map(([name, choice]) => field(name, choice)),
    values.map(([name, input]) => field(`${name} in the runs so far`, input, "If it is new, and was the same in all.")),
    lost.length > 0 && h("small", "A column that is dropped stays as a note."),
  ];
  if (!(await dialog("What of the runs so far?", content, { yes: "Save" }))) return null;
  return {
    renames: Object.fromEntries(origins.filter(([, { value }]) => value).map(([name, { value }]) => [value, name])),
    earlier: await readValues(values.filter(([, { value }]) => value.trim())),
  };
}

export async function campaignEditView(root, signal, id) {
  const campaign = await get(`v1/campaigns/${id}`, signal);
  const storage = draftsOf(viewerOwner());
  const base = JSON.stringify([campaign.problem, campaign.settings]);
  const stored = {
    rows: rowsOf(campaign.problem),
    lab: typedLab(campaign.settings.lab),
    settings: settingsOfJob({ request: campaign.settings, defaulted: [], inputs: {} }),
  };
  // A draft of a problem that has been changed since would undo that change.
  const kept = storage.keptForm(id);
  const draft = kept?.base === base ? kept : stored;

  const formulas = formulaEditor({ changed, done: changed }, SECTIONS);
  const lab = labFields();
  const settings = settingsForm(draft.settings, changed, { takesPoints: false });
  const source = {
    ...formulas,
    typedSettings: lab.typed,
    showFault: (remark) => (remark.field?.startsWith("lab") ? lab.showFault(remark) : formulas.showFault(remark)),
  };
  const saveButton = button("Save", save, { kind: "primary" });
  const mistakes = mistakesOf(
    () => source,
    settings,
    saveButton,
    () => null,
    signal,
  );

  function changed() {
    storage.keepForm(id, { base, rows: formulas.state(), lab: lab.typed(), settings: settings.draft() });
    settings.summarise();
    mistakes.changed();
  }

  function leave() {
    storage.keepForm(id, null);
    location.hash = `#/campaigns/${id}`;
  }

  async function save() {
    const { fields, remarks } = await readForm(source, settings, signal);
    if (remarks.some(isFault)) return mistakes.refuse(form, source, remarks);
    const { problem, ...chosen } = fields;
    const answers = await askAboutNames(campaign, problem);
    if (!answers) return;
    try {
      await patch(`v1/campaigns/${id}`, { problem, settings: chosen, ...answers });
      leave();
    } catch (error) {
      if (!error.faults) throw error;
      mistakes.refuse(form, source, error.faults);
    }
  }

  const form = h(
    "form.columns",
    { onsubmit: (event) => event.preventDefault(), oninput: changed, onchange: changed },
    card("Problem", null, h("div.stack.measured", formulas.node, lab.node)),
    h("section.card.stack.side", h("div.actions", saveButton, button("Cancel", leave)), mistakes.status, settings.node),
  );
  formulas.load(draft.rows);
  lab.load(draft.lab);
  fill(root, heading(campaign.name, { detail: "Change its goals, limits, bounds or settings. All runs stay." }), form);
  changed();
}
