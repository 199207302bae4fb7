// What tells jobs apart, in few words: the labels of an overlay.

import { count, kindsOf, MOEAS, number } from "../format.js";
import { parametersOf, regionTexts, titleOf } from "./problems.js";
import { rangeText } from "./statement.js";

// Settings that say nothing of their own, or that are told in another way.
const UNTOLD = new Set(["problem", "parameters", "region", "start", "name", "seed", "n_var", "n_obj", "suggest"]);

function aboutProblem(job, problem, sources) {
  const { formulas, description } = problem;
  const values = parametersOf(job, problem);
  const definitions = Object.entries(formulas?.definitions ?? {}).filter(([name]) => !Object.hasOwn(values, name));
  const kinds = description && kindsOf(description);
  return [
    ...Object.entries(values).map(([name, value]) => `${name} = ${number(value, 12)}`),
    ...(formulas?.constraints ?? []).map((text) => text.trim().replace(/\s+/g, " ")),
    ...definitions.map(([name, text]) => `${name} = ${text}`),
    ...(formulas?.objectives ?? []).map(({ name, formula }) => `${name} = ${formula}`),
    ...(formulas ? description.variables : []).map(
      (name, j) => `${name}: ${rangeText(description.bounds[j], kinds[j])}`,
    ),
    ...(formulas ? [] : [count(job.request.n_var, "variable"), `code ${sources.indexOf(problem.python) + 1}`]),
  ];
}

function aboutRun({ request, inputs }, { description }) {
  const settings = Object.entries(request).filter(([name, value]) => !UNTOLD.has(name) && value !== null);
  const told = ([name, value]) => (name === "moea" ? MOEAS[value] : `${name === "mu" ? "μ" : name} = ${value}`);
  return [
    ...regionTexts(request.region, description?.objectives ?? []),
    ...settings.map(told),
    ...(inputs.observations ? [count(inputs.observations, "measured row")] : []),
  ];
}

/** For each list of facts, those that another list lacks. */
function unshared(lists) {
  const sets = lists.map((facts) => new Set(facts));
  return lists.map((facts) => facts.filter((fact) => !sets.every((set) => set.has(fact))));
}

/** A label for each job. Names, then seeds, are used only where the jobs' content does not tell them apart. */
export function labelsOf(jobs, problems) {
  const related = new Set(problems.map(({ name }) => name)).size === 1;
  const sources = [...new Set(problems.map(({ python }) => python))];
  const content = unshared(
    jobs.map((job, j) => [
      ...(related ? aboutProblem(job, problems[j], sources) : [problems[j].name]),
      ...aboutRun(job, problems[j]),
    ]),
  );
  // A job with nothing of its own is told by what it lacks.
  const lacking = [...new Set(content.flat())].map((fact) => `without ${fact}`);
  const reserves = [
    unshared(jobs.map((job) => [titleOf(job)])),
    unshared(jobs.map(({ request }) => [...(request.start ? ["continued"] : []), `seed ${request.seed}`])),
    jobs.map((_, j) => [`job ${j + 1}`]),
  ];
  let labels = content.map((facts) => (facts.length ? facts : lacking));
  for (const more of reserves) {
    const texts = labels.map((facts) => facts.join());
    labels = labels.map((facts, j) =>
      texts.indexOf(texts[j]) !== texts.lastIndexOf(texts[j]) ? [...facts, ...more[j]] : facts,
    );
  }
  return labels.map((facts) => facts.join(", "));
}
