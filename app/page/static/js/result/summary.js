// A result's figures and warnings, and the record of its run.

import { h } from "../dom.js";
import { count, duration, number } from "../format.js";
import { card, notice } from "../widgets.js";

const STOPS = {
  converged: "converged",
  max_iterations: "stopped at the iteration limit",
  stalled: "stopped as progress stalled",
  no_improvement: "refinement did not help",
  not_refined: "not refined",
  single_point: "the front is one point",
  infeasible: "nothing feasible was found",
};

const tile = (name, value, note, title) => h("div", { title }, h("dt", name), h("dd", value), h("dd.muted", note));

export function summary({ f, feasible, metrics, start, evaluations, history, seconds, stop_reason: stop, warnings }) {
  const measure = (name, key, title) =>
    metrics[key] !== null && tile(name, number(metrics[key]), `${number(start.metrics[key])} before refinement`, title);
  const tiles = [
    tile("Points", number(f.length), feasible ? "all feasible" : "infeasible"),
    measure("Distance to true front, Δ2", "delta2", "Lower is better"),
    measure("Hypervolume", "hypervolume", "Higher is better"),
    tile("Evaluations", number(Math.round(evaluations.equivalent)), "derivatives included"),
    tile("Newton iterations", history.length, STOPS[stop] ?? stop),
    tile("Time", duration(seconds), "in the solver"),
  ];
  return [h("dl.card.tiles", tiles), warnings.map((warning) => notice(feasible ? "warning" : "error", warning))];
}

export function runDetails(id, { kernel, theta, delta, metrics, evaluations }) {
  const facts = {
    Job: h("code", id),
    Kernel: kernel && `${kernel}, θ = ${number(theta)}`,
    "Shift, δ": delta !== null && number(delta),
    Stationarity: metrics.stationarity !== null && number(metrics.stationarity, 2),
    Evaluated: [
      count(evaluations.f, "point"),
      count(evaluations.jacobian, "Jacobian"),
      count(evaluations.hessian, "Hessian"),
    ].join(", "),
  };
  const known = Object.entries(facts).filter(([, value]) => value);
  return card(
    "This run",
    null,
    h(
      "dl.facts",
      known.map(([name, value]) => [h("dt", name), h("dd", value)]),
    ),
  );
}
