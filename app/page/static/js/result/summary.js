// A result's figures and warnings, and the record of its run.

import { h } from "../dom.js";
import { count, duration, isDiscrete, kindsOf, number } from "../format.js";
import { card, notice, table } from "../widgets.js";

const STOPS = {
  converged: "converged",
  max_iterations: "stopped at the iteration limit",
  stalled: "stopped as progress stalled",
  no_improvement: "refinement did not help",
  not_refined: "not refined",
  single_point: "the front is one point",
  infeasible: "nothing feasible was found",
};
const CUT_SHORT = {
  max_evaluations: "the evaluations ran out",
  max_seconds: "the time ran out",
  finished: "it was finished early",
};
const TRIED_ALL = "every design was tried";

const tile = (name, value, note, title) => h("div", { title }, h("dt", name), h("dd", value), h("dd.muted", note));

/** A result of an earlier release has neither `settled` nor `rounds`. */
function settledTile({ settled, complete, rounds = [], stop_reason: stop }) {
  if (complete) return tile("Complete", "Yes", TRIED_ALL, "These points are the whole front");
  const single = settled ? TRIED_ALL : "one round, unchecked";
  const effort = rounds.length > 1 ? `after ${count(rounds.length, "round")}` : single;
  const title = "Settled means that further, independent rounds found nothing better";
  return tile("Settled", settled ? "Yes" : "No", CUT_SHORT[stop] ?? effort, title);
}

export function summary(result) {
  const { f, feasible, metrics, start, evaluations, history, seconds, stop_reason: stop, warnings } = result;
  const stepped = !kindsOf(result).every(isDiscrete);
  const before = (key) => (result.complete ? "of the whole front" : `${number(start.metrics[key])} before refinement`);
  const measure = (name, key, title) => metrics[key] !== null && tile(name, number(metrics[key]), before(key), title);
  const tiles = [
    tile("Points", number(f.length), feasible ? "all feasible" : "infeasible"),
    measure("Distance to true front, Δ2", "delta2", "Lower is better"),
    measure("Hypervolume", "hypervolume", "Higher is better"),
    tile(
      "Evaluations",
      number(Math.round(evaluations.equivalent)),
      stepped ? "derivatives included" : "no derivatives",
    ),
    stepped && tile("Newton iterations", history.length, CUT_SHORT[stop] ? "cut short" : (STOPS[stop] ?? stop)),
    settledTile(result),
    tile("Time", duration(seconds), "in the solver"),
  ];
  return [h("dl.card.tiles", tiles), warnings.map((warning) => notice(feasible ? "warning" : "error", warning))];
}

export function roundsCard({ rounds = [] }) {
  if (rounds.length < 2) return null;
  const row = ({ round, kind, gain, equivalent }) =>
    h(
      "tr",
      h("td", round),
      h("td", kind),
      h("td.number", `${Number((100 * gain).toFixed(2))}%`),
      h("td.number", number(Math.round(equivalent))),
    );
  const columns = ["Round", "Search", { number: "Hypervolume added" }, { number: "Evaluations so far" }];
  return card("Rounds", null, table(columns, h("tbody", rounds.map(row))));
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
