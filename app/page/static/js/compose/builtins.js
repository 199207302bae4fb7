// Picks a built-in problem, or one that was uploaded earlier.

import { h } from "../dom.js";
import { count, moment, typedNumber } from "../format.js";
import { field, showFault, textInput } from "../widgets.js";

function sizes(problem) {
  const constraints = problem.inequalities.length + problem.equalities.length;
  const parts = [count(problem.n_obj, "objective"), count(problem.n_var, "variable")];
  return [...parts, ...(constraints ? [count(constraints, "constraint")] : [])].join(" · ");
}

export function builtinPicker(problems, draft = {}) {
  const ready = problems.filter((problem) => problem.status === "ready");
  let chosen = ready.find((problem) => problem.id === draft.problem) ?? ready[0];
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

  function group(title, members) {
    const option = (problem) =>
      h(
        "label.problem",
        h("input", { type: "radio", name: "problem", checked: problem === chosen, onchange: () => choose(problem) }),
        h("strong", problem.name),
        h(
          "span",
          problem.summary ?? `${problem.kind === "python" ? "Python" : "Formulas"}, ${moment(problem.created_at)}`,
        ),
        h("small", sizes(problem)),
      );
    return members.length > 0 && h("div.problems", { role: "radiogroup", "aria-label": title }, members.map(option));
  }

  choose(chosen);
  const uploads = group(
    "Your uploads",
    ready.filter((problem) => problem.kind !== "builtin"),
  );
  const state = () => ({
    problem: chosen.id,
    n_var: typedNumber(inputs.n_var.value),
    n_obj: typedNumber(inputs.n_obj.value),
  });
  return {
    node: h(
      "div.stack",
      group(
        "Built-in problems",
        ready.filter((problem) => problem.kind === "builtin"),
      ),
      uploads && [h("h3", "Your uploads"), uploads],
    ),
    aside: sizeFields,
    state,
    request: state,
    showFault: ({ field: name, message }) => inputs[name] && showFault(inputs[name], sizeFields, message),
  };
}
