// What a lab can set and measure. The service reads what is typed here into the setting `lab`.

import { h } from "../../dom.js";
import { field, offerChoices, showFault, textInput } from "../../widgets.js";
import { writtenPairs } from "../spec.js";

const FIELDS = {
  "lab.steps": ["Steps that can be set", "such as heat = 5"],
  "lab.noise": ["Known errors, as standard deviations", "such as gloss = 0.8"],
  "lab.per_batch": ["The same for a whole batch", "such as heat"],
  "lab.only_if": ["Applies only under an option", "such as hours if finish = anneal or temper"],
  "lab.candidates": ["Choose among the waiting rows", "all, or their numbers"],
};

function writtenConditions(conditions) {
  const rules = Object.entries(conditions).flatMap(([name, needs]) =>
    Object.entries(needs).map((each) => [name, ...each]),
  );
  if (rules.some(([, , options]) => options.some((option) => /;| or |==/.test(option))))
    return JSON.stringify(conditions);
  return rules.map(([name, other, options]) => `${name} if ${other} = ${options.join(" or ")}`).join("; ");
}

/** A job's or a campaign's `lab`, as it would be typed. */
export function typedLab(lab) {
  const { steps = {}, noise = {}, per_batch: shared = [], only_if: conditions = {}, candidates } = lab ?? {};
  return {
    "lab.steps": writtenPairs(steps),
    "lab.noise": writtenPairs(noise),
    "lab.per_batch": shared.join(", "),
    "lab.only_if": writtenConditions(conditions),
    "lab.candidates": candidates === true ? "all" : (candidates || []).join(", "),
  };
}

export function labFields({ withCandidates = false } = {}) {
  const paths = Object.keys(FIELDS).filter((path) => withCandidates || path !== "lab.candidates");
  const inputs = new Map(paths.map((path) => [path, textInput({ placeholder: FIELDS[path][1] })]));
  const fields = [...inputs].map(([path, input]) => h("div", field(FIELDS[path][0], input)));
  const node = h("details.settings.lab", h("summary", "What your lab can set"), h("div.fields", fields));
  return {
    node,
    typed: () => Object.fromEntries([...inputs].map(([path, input]) => [path, input.value])),
    load(typed = {}) {
      for (const [path, input] of inputs) input.value = typed[path] ?? "";
      node.open ||= [...inputs.values()].some((input) => input.value);
    },
    showFault({ field: path, message, kind, choices }) {
      const input = inputs.get(path.split(".", 2).join("."));
      return input && offerChoices(showFault(input, input.parentNode, message, kind), input, choices);
    },
  };
}
