// Picks a built-in problem.

import { h } from "../dom.js";
import { count } from "../format.js";
import { field, showFault, textInput } from "../widgets.js";

export function problemCard(problem, summary, checked, onchange) {
  const constraints = problem.inequalities.length + problem.equalities.length;
  const sizes = [count(problem.n_obj, "objective"), count(problem.n_var, "variable")];
  if (constraints) sizes.push(count(constraints, "constraint"));
  return h(
    "label.problem",
    h("input", { type: "radio", name: "problem", checked, onchange }),
    h("strong", problem.name),
    h("span", summary),
    h("small", sizes.join(" · ")),
  );
}

export function builtinPicker(problems, draft = {}) {
  let chosen = problems.find((problem) => problem.id === draft.problem) ?? problems[0];
  const inputs = { n_var: textInput({ value: draft.n_var }), n_obj: textInput({ value: draft.n_obj }) };
  const sizeFields = h("div.fields", field("Variables", inputs.n_var), field("Objectives", inputs.n_obj));

  function choose(problem) {
    chosen = problem;
    for (const [name, scalable] of [
      ["n_var", problem.scalable_variables],
      ["n_obj", problem.scalable_objectives],
    ]) {
      Object.assign(inputs[name], { disabled: !scalable, placeholder: problem[name] }, !scalable && { value: "" });
    }
  }

  choose(chosen);
  const cards = problems.map((each) => problemCard(each, each.summary, each === chosen, () => choose(each)));
  const typedSettings = () => ({ n_var: inputs.n_var.value, n_obj: inputs.n_obj.value });
  return {
    node: h("div.problems", { role: "radiogroup", "aria-label": "Built-in problems" }, cards),
    aside: sizeFields,
    draft: () => ({ problem: chosen.id, ...typedSettings() }),
    request: () => ({ problem: chosen.id }),
    typedSettings,
    showFault: ({ field: name, message, kind }) => inputs[name] && showFault(inputs[name], sizeFields, message, kind),
  };
}
