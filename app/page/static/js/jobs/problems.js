// What a job's request says of its problem and its settings.

import { get } from "../api.js";
import { count, duration, MOEAS } from "../format.js";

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

/** Gives a function from a request's `problem` to its name. */
export async function problemNames(signal) {
  const names = new Map((await get("v1/problems", signal)).items.map(({ id, name }) => [id, name]));
  return (problem) => problem.name ?? names.get(problem) ?? problem;
}

export function settingsLine(request) {
  const effort = request.rounds > 1 ? `up to ${count(request.rounds, "round")}` : count(request.n1, "generation");
  const parts = [
    request.n1 > 0 || request.rounds > 1 ? `${MOEAS[request.moea]}, ${effort}` : "refinement only",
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
