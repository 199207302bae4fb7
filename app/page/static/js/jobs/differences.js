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

/** The facts that are new beside those of the `first` job, and the ones that were dropped rather than changed. */
function changesFrom(first, facts) {
  const subject = (fact) => fact.split(/[<>=≤≥:]/)[0];
  const added = facts.filter((fact) => !first.includes(fact));
  const isDropped = (fact) => !facts.includes(fact) && !added.some((other) => subject(other) === subject(fact));
  return [...added, ...(facts.length < first.length ? first.filter(isDropped).map((fact) => `without ${fact}`) : [])];
}

/** The first job is labelled by what the others change. Names, then seeds, tell apart jobs that are otherwise alike. */
export function labelsOf(jobs, problems) {
  const related = new Set(problems.map(({ name }) => name)).size === 1;
  const sources = [...new Set(problems.map(({ python }) => python))];
  const content = unshared(
    jobs.map((job, j) => [
      ...(related ? aboutProblem(job, problems[j], sources) : [problems[j].name]),
      ...aboutRun(job, problems[j]),
    ]),
  );
  const reserves = [
    unshared(jobs.map((job) => [titleOf(job)])),
    unshared(jobs.map(({ request }) => [...(request.start ? ["continued"] : []), `seed ${request.seed}`])),
    jobs.map((_, j) => [`job ${j + 1}`]),
  ];
  const changes = content.map((facts) => changesFrom(content[0], facts));
  const base = content[0].length || !changes.flat().length ? content[0] : ["as it was"];
  let labels = changes.map((facts) => (facts.length ? facts : base));
  for (const more of reserves) {
    const texts = labels.map((facts) => facts.join());
    labels = labels.map((facts, j) =>
      texts.indexOf(texts[j]) !== texts.lastIndexOf(texts[j]) ? [...facts, ...more[j]] : facts,
    );
  }
  return labels.map((facts) => facts.join(", "));
}
