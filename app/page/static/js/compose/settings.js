// A job's name and settings. One that is left empty is not sent, and so takes the service's default.

import { fill, h } from "../dom.js";
import { count, MOEAS } from "../format.js";
import { button, field, filePicker, offerChoices, select, showFault, textInput } from "../widgets.js";
import { checkUnchanged, hold } from "./files.js";
import { writtenPairs } from "./spec.js";

const AUTO = { "": "Automatic" };
const YES_OR_NO = { ...AUTO, true: "Yes", false: "No" };

// A setting has a label, and either the default that an empty box stands for or its options.
const SETTINGS = {
  moea: ["Search", { "": MOEAS.nsga2, nsga3: MOEAS.nsga3, moead: MOEAS.moead }],
  mu: ["Points, μ", "100 or 300"],
  rounds: ["Most rounds", "until settled"],
  n1: ["Generations, n1", "automatic"],
  max_seconds: ["Most seconds", "no limit"],
  max_evaluations: ["Most evaluations", "no limit"],
  "region.lower": ["Objectives at least", "such as 0.5, any"],
  "region.upper": ["Objectives at most", "such as any, 250"],
  reliability: ["Reliability", "such as 99.9%"],
  parameters: ["Parameters", "such as load = 250"],
  models: ["Use models", YES_OR_NO],
  spread: ["Spread", { ...AUTO, even: "Even", hypervolume: "For hypervolume" }],
  hypervolume_reference: ["Hypervolume reference", "such as 1.1, 250"],
  n2: ["Newton iterations, n2", "automatic"],
  survey: ["Survey", { "": "Yes", false: "No: MMD-Newton alone" }],
  variant: ["Variant", { "": "Adaptive", published: "As published" }],
  seed: ["Seed", "random"],
  kernel: ["Kernel", { ...AUTO, gaussian: "Gaussian", laplace: "Laplace", matern52: "Matérn 5/2" }],
  theta: ["Kernel parameter, θ", "automatic"],
  delta: ["Reference shift, δ", "automatic"],
  engine: ["Engine", { ...AUTO, batched: "Batched", pymoo: "pymoo" }],
  normalize: ["Scale objectives", YES_OR_NO],
  start: ["Start from job", "none"],
};
const POINT_FILES = {
  start: "Points to start from",
  designs: "Designs to try",
  true_front: "True front",
  reference_set: "Reference set",
};
const OPEN = "any";

/** The seed, and the settings that were chosen: the others' defaults may not suit the problem once it is edited. */
export function settingsOfJob({ id, request, defaulted, inputs }) {
  const chosen = Object.entries(request).filter(([name]) => name === "seed" || !defaulted.includes(name));
  // The job has its own copy of its start, which outlasts the job that it came from.
  const { region, parameters, hypervolume_reference, start, ...others } = Object.fromEntries(chosen);
  const listed = (values) => values?.map((value) => value ?? OPEN).join(", ");
  const held = Object.keys(POINT_FILES).filter((name) => inputs[name]);
  return {
    ...Object.fromEntries(Object.entries(others).filter(([name]) => name in SETTINGS)),
    "region.lower": listed(region?.lower),
    "region.upper": listed(region?.upper),
    parameters: parameters && writtenPairs(parameters),
    hypervolume_reference: listed(hypervolume_reference),
    original: { id, fields: Object.keys(request), rows: Object.fromEntries(held.map((name) => [name, inputs[name]])) },
    kept: held,
  };
}

/** A table of points. Its copy stays with the draft, which the browser's own field for a file would not. */
function tableField(name, kept, changed) {
  const label = `${POINT_FILES[name]} (table)`;
  const [chooser, picker] = filePicker("Choose", ([file]) => choose(file), { "aria-label": label });
  const shown = h("span.part");
  const node = h("div.field", h("span", label), h("div.actions", chooser, picker, shown));
  let held;

  function show(next) {
    held = next;
    const remove = () => {
      show(null);
      changed();
    };
    fill(
      shown,
      held && [h("code", held.name), button("×", remove, { kind: "icon", "aria-label": `Remove ${held.name}` })],
    );
  }

  async function choose(file) {
    show(await hold(file));
    node.closest("details").open = true;
    changed();
  }

  show(kept);
  return {
    node,
    choose,
    held: () => held,
    clear: () => show(null),
    showFault: (text) => showFault(chooser, node, text),
  };
}

/** `draft.original` is the job of which the form is a copy. The rows of points that it was given can be `kept`. */
export function settingsForm(draft = {}, changed, { takesPoints = true } = {}) {
  const control = (name, choices) =>
    typeof choices === "string"
      ? textInput({ value: draft[name], placeholder: choices })
      : select(choices, draft[name]);
  const controls = new Map(Object.entries(SETTINGS).map(([name, [, choices]]) => [name, control(name, choices)]));
  const jobName = textInput({ value: draft.name, placeholder: "optional", maxlength: 200 });
  const tables = new Map(
    Object.keys(POINT_FILES).map((name) => [name, tableField(name, draft.tables?.[name], changed)]),
  );
  const held = draft.original?.rows ?? {};
  const keepers = new Map(
    Object.keys(held).map((name) => [name, h("input", { type: "checkbox", checked: draft.kept.includes(name) })]),
  );
  const tally = h("small");

  const filled = () => [...controls].filter(([, each]) => each.value.trim());
  const kept = () => [...keepers.keys()].filter((name) => keepers.get(name).checked);
  const files = () => [...tables].filter(([, each]) => each.held()).map(([name, each]) => [name, each.held()]);
  const typed = () => ({
    ...Object.fromEntries(filled().map(([name, { value }]) => [name, value])),
    name: jobName.value,
  });

  function reset() {
    for (const each of controls.values()) each.value = "";
    for (const each of tables.values()) each.clear();
    for (const keeper of keepers.values()) keeper.checked = false;
    changed();
  }

  const pointFields = (name) => [
    tables.get(name).node,
    keepers.has(name) && h("label.check", keepers.get(name), `Keep the job's ${count(held[name], "row")}`),
  ];
  return {
    nameField: field("Job name", jobName),
    node: h(
      "details.settings",
      h("summary", "Settings", tally),
      h(
        "div.fields",
        [...controls].map(([name, each]) => field(SETTINGS[name][0], each)),
      ),
      h("p", h("small", "Giving generations makes the job a single round, unless you give rounds too.")),
      takesPoints && h("div.stack", Object.keys(POINT_FILES).map(pointFields)),
      button("Reset to defaults", reset, { kind: "small" }),
    ),
    typed,
    files,
    fileNames: () => files().map(([name, { file, content }]) => [name, file?.lastModified, content.length]),
    setStart: tables.get("start").choose,
    checkFiles: () => Promise.all(files().map(([name, each]) => checkUnchanged(each, name))),
    draft: () => ({
      ...typed(),
      tables: Object.fromEntries(files()),
      original: draft.original,
      kept: kept(),
    }),
    /** Only a rerun can keep a job's points. Gives its path, and the fields with which it keeps nothing else. */
    rerun() {
      if (!kept().length) return null;
      const fields = [...draft.original.fields, ...Object.keys(POINT_FILES), "name", "observations"];
      const dropped = fields.filter((name) => !kept().includes(name));
      return [`v1/jobs/${draft.original.id}/rerun`, Object.fromEntries(dropped.map((name) => [name, null]))];
    },
    /** Says on the folded summary whether anything hides inside. */
    summarise() {
      const given = filled().length + files().length + kept().length;
      tally.textContent = given ? `${given} set` : "defaults";
    },
    showFault({ field: path, message, kind, choices }) {
      const [name, side] = (path ?? "").split(".");
      if (tables.get(name)?.held()) return tables.get(name).showFault(message);
      const control = controls.get(name) ?? controls.get(`${name}.${side}`) ?? controls.get(`${name}.upper`);
      const input = name === "name" ? jobName : control;
      return input && offerChoices(showFault(input, input.parentNode, message, kind), input, choices);
    },
  };
}
