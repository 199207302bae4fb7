// What a job's request says of its problem and its settings.

import { get } from "../api.js";
import { count, duration, MOEAS, number, shortened } from "../format.js";

function ofFormulas(spec) {
  return {
    kind: "formulas",
    name: spec.name,
    bounds: spec.variables.map(({ lower = null, upper = null }) => [lower, upper]),
    objectives: spec.objectives.map(({ name }) => name),
    maximize: spec.objectives.map(({ sense }) => sense === "max"),
  };
}

/** The problem's kind, name, objectives and senses, and its bounds where known. An upload may have been deleted. */
export async function problemOf(request, signal) {
  if (typeof request.problem !== "string") return ofFormulas(request.problem);
  const problem = await get(`v1/problems/${request.problem}`, signal).catch((error) => {
    if (error.status === 404) return { name: "Deleted problem", deleted: true };
    throw error;
  });
  // A built-in problem is described at its default size.
  const objectives = Array.from({ length: request.n_obj }, (_, j) => `f${j + 1}`);
  return {
    ...problem,
    ...(problem.n_obj !== request.n_obj && { objectives, maximize: [] }),
    ...(problem.n_var !== request.n_var && { bounds: null }),
  };
}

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

export function settingsLine({ request, inputs, outcome }, region = "a region") {
  const effort = request.rounds > 1 ? `up to ${count(request.rounds, "round")}` : count(request.n1, "generation");
  const search = request.n1 > 0 || request.rounds > 1 ? `${MOEAS[request.moea]}, ${effort}` : "refinement only";
  const parameters = Object.entries(request.parameters ?? {}).map(([name, value]) => `${name} = ${value}`);
  const parts = [
    shortened(parameters.join(", "), 60),
    request.region && `within ${region}`,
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
