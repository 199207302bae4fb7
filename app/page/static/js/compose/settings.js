// A job's settings, folded away. One that is left empty is not sent, and so takes the service's default.

import { h } from "../dom.js";
import { MOEAS, typedNumber } from "../format.js";
import { button, field, select, showFault, textInput } from "../widgets.js";

const AUTO = { "": "Automatic" };
// A setting has either the default that an empty box stands for, or a list of options.
const SETTINGS = {
  moea: ["Search", { "": MOEAS.nsga2, nsga3: MOEAS.nsga3, moead: MOEAS.moead }],
  mu: ["Points, μ", "100 or 300"],
  rounds: ["Most rounds", "until settled"],
  n1: ["Generations", "automatic"],
  max_seconds: ["Most seconds", "no limit"],
  max_evaluations: ["Most evaluations", "no limit"],
  spread: ["Spread", { ...AUTO, even: "Even", hypervolume: "For hypervolume" }],
  hypervolume_reference: ["Hypervolume reference", "such as 1.1, 250"],
  n2: ["Newton iterations", "automatic"],
  variant: ["Variant", { "": "Adaptive", published: "As published" }],
  seed: ["Seed", "random"],
  kernel: ["Kernel", { ...AUTO, gaussian: "Gaussian", laplace: "Laplace", matern52: "Matérn 5/2" }],
  theta: ["Kernel parameter, θ", "automatic"],
  delta: ["Reference shift, δ", "automatic"],
  engine: ["Engine", { ...AUTO, batched: "Batched", pymoo: "pymoo" }],
  normalize: ["Scale objectives", { ...AUTO, true: "Yes", false: "No" }],
  start: ["Start from job", "none"],
};
const POINT_FILES = { start: "Points to start from", true_front: "True front", reference_set: "Reference set" };

function valueOf(name, control) {
  if (name === "hypervolume_reference") return control.value.match(/[^\s,;[\]()]+/g)?.map(typedNumber) ?? null;
  return ["true", "false"].includes(control.value) ? control.value === "true" : typedNumber(control.value);
}

export function settingsForm(draft = {}, changed) {
  const control = (name, choices) =>
    typeof choices === "string"
      ? textInput({ value: draft[name], placeholder: choices })
      : select(choices, draft[name]);
  const controls = new Map(Object.entries(SETTINGS).map(([name, [, choices]]) => [name, control(name, choices)]));
  const pickers = new Map(
    Object.keys(POINT_FILES).map((name) => [name, h("input", { type: "file", accept: ".csv,.tsv,.txt" })]),
  );
  const tally = h("small");

  const values = () =>
    Object.fromEntries(
      [...controls].map(([name, each]) => [name, valueOf(name, each)]).filter(([, value]) => value !== null),
    );
  const files = () =>
    [...pickers].filter(([, picker]) => picker.files[0]).map(([name, picker]) => [name, picker.files[0]]);

  function reset() {
    for (const each of [...controls.values(), ...pickers.values()]) each.value = "";
    changed();
  }

  return {
    node: h(
      "details.settings",
      h("summary", "Settings", tally),
      h(
        "div.fields",
        [...controls].map(([name, each]) => field(SETTINGS[name][0], each)),
      ),
      h("small", "Giving generations makes the job a single round, unless you give rounds too."),
      h(
        "div.stack",
        [...pickers].map(([name, picker]) => field(`${POINT_FILES[name]} (CSV)`, picker)),
      ),
      button("Reset to defaults", reset, { kind: "small" }),
    ),
    values,
    files,
    /** Says on the folded summary whether anything hides inside. */
    summarise() {
      const given = Object.keys(values()).length + files().length;
      tally.textContent = given ? `${given} set` : "defaults";
    },
    showFault({ field: path, message }) {
      const name = path?.split(".")[0];
      const input = pickers.get(name)?.files[0] ? pickers.get(name) : controls.get(name);
      return input && showFault(input, input.parentNode, message);
    },
  };
}
