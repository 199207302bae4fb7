// A job's name and settings. One that is left empty is not sent, and so takes the service's default.

import { h } from "../dom.js";
import { count, MOEAS } from "../format.js";
import { button, field, select, showFault, textInput } from "../widgets.js";
import { readNumber, typedList, typedPairs, writtenPairs } from "./numbers.js";

const AUTO = { "": "Automatic" };
const YES_OR_NO = { ...AUTO, true: "Yes", false: "No" };

const number = (text) => readNumber(text).value;
const numbers = (text) => typedList(text).map(number);
const pairs = (text) => Object.fromEntries(typedPairs(text).map(([name, value]) => [name, number(value)]));
const plain = (text) => (["true", "false"].includes(text) ? text === "true" : number(text));

// A setting has a label; either the default that an empty box stands for, or its options; and perhaps its own reader.
const SETTINGS = {
  moea: ["Search", { "": MOEAS.nsga2, nsga3: MOEAS.nsga3, moead: MOEAS.moead }],
  mu: ["Points, μ", "100 or 300"],
  rounds: ["Most rounds", "until settled"],
  n1: ["Generations", "automatic"],
  max_seconds: ["Most seconds", "no limit"],
  max_evaluations: ["Most evaluations", "no limit"],
  "region.lower": ["Objectives at least", "such as 0.5, any", numbers],
  "region.upper": ["Objectives at most", "such as any, 250", numbers],
  parameters: ["Parameters", "such as load = 250", pairs],
  models: ["Use models", YES_OR_NO],
  spread: ["Spread", { ...AUTO, even: "Even", hypervolume: "For hypervolume" }],
  hypervolume_reference: ["Hypervolume reference", "such as 1.1, 250", numbers],
  n2: ["Newton iterations", "automatic"],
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
const POINT_FILES = { start: "Points to start from", true_front: "True front", reference_set: "Reference set" };
const OPEN = "any";

/** The seed, and the settings that were chosen: the others' defaults may not suit the problem once it is edited. */
export function settingsOfJob({ id, request, defaulted, inputs }) {
  const chosen = Object.entries(request).filter(([name]) => name === "seed" || !defaulted.includes(name));
  const { region, parameters, hypervolume_reference, ...others } = Object.fromEntries(chosen);
  const listed = (values) => values?.map((value) => value ?? OPEN).join(", ");
  const held = Object.keys(POINT_FILES).filter((name) => inputs[name] && !request[name]);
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

/** `draft.original` is the job of which the form is a copy. The rows of points that it was given can be `kept`. */
export function settingsForm(draft = {}, changed) {
  const control = (name, choices) =>
    typeof choices === "string"
      ? textInput({ value: draft[name], placeholder: choices })
      : select(choices, draft[name]);
  const controls = new Map(Object.entries(SETTINGS).map(([name, [, choices]]) => [name, control(name, choices)]));
  const jobName = textInput({ value: draft.name, placeholder: "optional", maxlength: 200 });
  const pickers = new Map(
    Object.keys(POINT_FILES).map((name) => [name, h("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx" })]),
  );
  const held = draft.original?.rows ?? {};
  const keepers = new Map(
    Object.keys(held).map((name) => [name, h("input", { type: "checkbox", checked: draft.kept.includes(name) })]),
  );
  const tally = h("small");

  const filled = () => [...controls].filter(([, each]) => each.value.trim());
  const kept = () => [...keepers.keys()].filter((name) => keepers.get(name).checked);
  const files = () =>
    [...pickers].filter(([, picker]) => picker.files[0]).map(([name, picker]) => [name, picker.files[0]]);

  function values() {
    const given = { name: jobName.value.trim() || undefined };
    for (const [path, { value }] of filled()) {
      const [[name, side], read] = [path.split("."), SETTINGS[path][2] ?? plain];
      const opened = () => read(value).map((limit) => (limit === OPEN ? null : limit));
      given[name] = side ? { ...given[name], [side]: opened() } : read(value);
    }
    return given;
  }

  function reset() {
    for (const each of [...controls.values(), ...pickers.values()]) each.value = "";
    for (const keeper of keepers.values()) keeper.checked = false;
    changed();
  }

  const pointFields = (name) => [
    field(`${POINT_FILES[name]} (table)`, pickers.get(name)),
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
      h("div.stack", Object.keys(POINT_FILES).map(pointFields)),
      button("Reset to defaults", reset, { kind: "small" }),
    ),
    values,
    files,
    draft: () => ({
      ...Object.fromEntries(filled().map(([name, { value }]) => [name, value])),
      name: jobName.value,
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
    showFault({ field: path, message }) {
      const [name, side] = (path ?? "").split(".");
      const typed = controls.get(name) ?? controls.get(`${name}.${side}`) ?? controls.get(`${name}.upper`);
      const input = name === "name" ? jobName : pickers.get(name)?.files[0] ? pickers.get(name) : typed;
      return input && showFault(input, input.parentNode, message);
    },
  };
}
