// What a job's request says of its problem and its settings.

import { chance, count, duration, MOEAS, number, shortened } from "../format.js";

export const titleOf = (job, length = Infinity) => shortened(job.name ?? job.problem_name, length);

/** The problem's named numbers, as the job had them. */
export const parametersOf = (job, problem) => ({ ...problem.parameters, ...job.request.parameters });

export function regionTexts(region, objectives) {
  return objectives.flatMap((name, j) => {
    const [lower, upper] = [region?.lower?.[j] ?? null, region?.upper?.[j] ?? null];
    if (upper === null) return lower === null ? [] : [`${name} ≥ ${number(lower, 6)}`];
    return [`${lower === null ? "" : `${number(lower, 6)} ≤ `}${name} ≤ ${number(upper, 6)}`];
  });
}

/** Whether nothing was found in the job's region, so that the result is the whole front. */
export const missedRegion = ({ warnings }) =>
  warnings.some((warning) => warning.startsWith("No part of the front was found in the region"));

/** Whether the job gets a proof, and no search. Until it has ended, only its problem's `description` can tell. */
export const isLinear = ({ request, outcome }, description) =>
  outcome ? outcome.strategy === "linear" : request.strategy === "auto" && description?.nonzeros != null;

export function settingsLine(job, region = "a region", description = null) {
  const { request, inputs, outcome } = job;
  const effort = request.rounds > 1 ? `up to ${count(request.rounds, "round")}` : count(request.n1, "generation");
  const searching = request.n1 > 0 || request.rounds > 1 ? `${MOEAS[request.moea]}, ${effort}` : "refinement only";
  const method = outcome?.strategy === "sparse" ? "descents" : searching;
  const search = isLinear(job, description) ? "linear solver" : method;
  const parameters = Object.entries(request.parameters ?? {}).map(([name, value]) => `${name} = ${value}`);
  if (inputs.designs)
    return [shortened(parameters.join(", "), 60), count(inputs.designs, "given design")].filter(Boolean).join(" · ");
  const parts = [
    shortened(parameters.join(", "), 60),
    request.reliability && `reliability ${chance(request.reliability)}`,
    request.region && `asked for ${region}`,
    inputs.observations || outcome?.predicted ? `a table of ${count(inputs.observations, "row")}` : search,
    request.max_evaluations && `at most ${count(request.max_evaluations, "evaluation")}`,
    request.max_seconds && `at most ${duration(request.max_seconds)}`,
    request.spread === "hypervolume" && "spread for hypervolume",
    `μ ${request.mu}`,
    request.variant === "published" && "as published",
    request.start && "continued",
    `seed ${request.seed}`,
  ];
  return parts.filter(Boolean).join(" · ");
}
