// A result's figures and warnings, and the record of its run.

import { h } from "../dom.js";
import { chance, count, duration, extent, holdsGivenDesigns, isDiscrete, kindsOf, number } from "../format.js";
import { historyPlots } from "../plots/history.js";
import { notice, table } from "../widgets.js";
import { predictionNotice } from "./prediction.js";

const STOPS = {
  converged: "converged",
  max_iterations: "stopped at the iteration limit",
  stalled: "stopped as progress stalled",
  no_improvement: "the search’s own spread was better, and was kept",
  not_refined: "not refined",
  single_point: "the front is one point",
  infeasible: "nothing feasible was found",
  too_few_rows: "too few rows for models",
};
const CUT_SHORT = {
  max_evaluations: "the evaluations ran out",
  max_seconds: "the time ran out",
  finished: "it was finished early",
};
// A smaller gap is only the solver's rounding.
const NO_GAP = 1e-9;
const TRIED_ALL = "every design was tried";

const tile = (name, value, note, title) => h("div", { title }, h("dt", name), h("dd", value), h("dd.muted", note));

/** A result of an earlier release has no `verdict`, and perhaps neither `settled` nor `rounds`. */
function settledTile({ settled, complete, verdict, strategy, gap = null, rounds = [], stop_reason: stop }) {
  const isProof = strategy?.name === "linear";
  if (complete) return tile("Complete", "Yes", isProof ? verdict : TRIED_ALL, "No other design is better");
  if (isProof) {
    const title = "The solver's bound on how much better any of these designs could be";
    const value = gap === null ? "No" : gap < NO_GAP ? "Yes" : `Within ${number(100 * gap, 2)}%`;
    return tile("Proven optimal", value, CUT_SHORT[stop] ?? verdict, title);
  }
  const effort = rounds.length > 1 ? `after ${count(rounds.length, "round")}` : "after one round";
  const title = "Settled means that further, independent rounds found nothing better, or that none can exist";
  return tile("Settled", settled ? "Yes" : "No", CUT_SHORT[stop] ?? verdict ?? effort, title);
}

function reliabilityTile({ reliability, risk, inequalities }) {
  if (!reliability || !inequalities.length) return null;
  const ends = [...new Set(extent(reliability).map(chance))].join(" to ");
  const note = risk.target ? `${chance(risk.target)} was asked for` : "for another, see What if";
  return tile("Reliability", ends, note, "The share of built parts that meet all limits, from independent samples");
}

const givenTiles = (result) => [
  tile("Designs", number(result.f.length), result.feasible ? "as given, all feasible" : "as given, not all feasible"),
  reliabilityTile(result),
  tile("Time", duration(result.seconds), "in the solver"),
];

function frontTiles(result) {
  const { f, metrics, start, evaluations, complete, seconds } = result;
  const before = (key) =>
    complete ? "of the whole front" : start.f.length > 0 && `${number(start.metrics[key])} after the search`;
  const measure = (name, key, title) =>
    f.length > 1 && metrics[key] !== null && tile(name, number(metrics[key]), before(key), title);
  return [
    result.objectives.length > 1
      ? tile("Designs", number(f.length), "all feasible")
      : tile("Best value", number(f[0][0], 7), result.objectives[0]),
    reliabilityTile(result),
    measure("Distance to true front, Δ2", "delta2", "Lower is better"),
    measure("Hypervolume", "hypervolume", "Higher is better"),
    result.strategy?.name !== "linear" &&
      tile(
        "Evaluations",
        number(evaluations.f),
        evaluations.equivalent > evaluations.f &&
          `${number(Math.round(evaluations.equivalent))} with the derivatives' cost`,
      ),
    settledTile(result),
    tile("Time", duration(seconds), "in the solver"),
  ];
}

function predictionTiles({ f, prediction: { observed, models }, suggestions, complete }) {
  const others = ["failed", "waiting"].map((word) => [observed.status.filter((each) => each === word).length, word]);
  const lacking = others
    .filter(([rows]) => rows)
    .map((pair) => pair.join(" "))
    .join(", ");
  const trusted = models.filter((model) => model.trusted).length;
  return [
    f.length > 0 && tile("Designs", number(f.length), complete ? "all measured" : "predicted, not measured"),
    tile("Rows in the table", number(observed.status.length), lacking),
    tile("Best so far", number(observed.best.length), "of the measured rows"),
    f.length > 0 && tile("Models trusted", `${trusted} of ${models.length}`, "by cross-validation"),
    tile("Next batch", number(suggestions?.length ?? 0), "designs to measure"),
  ];
}

/** What the reader must know comes before any figure. An infeasible result has none that mean anything. */
export function summary(result) {
  const { f, feasible, prediction, warnings } = result;
  const isGiven = holdsGivenDesigns(result);
  const tiles = prediction ? predictionTiles : isGiven ? givenTiles : frontTiles;
  const failed = !feasible && f.length > 0 && !isGiven;
  const told = failed ? warnings.slice(1) : warnings;
  return [
    prediction && !result.complete && predictionNotice(result),
    failed &&
      notice(
        "error",
        h("strong", result.objectives.length > 1 ? "There is no front. " : "There is no design. "),
        warnings[0],
      ),
    told.length > 0 &&
      notice(
        "warning",
        told.map((warning) => h("p", warning)),
      ),
    (prediction || !failed) && h("dl.card.tiles", tiles(result)),
  ];
}

function roundsTable(rounds, gained) {
  const row = ({ round, kind, gain, equivalent }) =>
    h(
      "tr",
      h("td", round),
      h("td", kind),
      h("td.number", `${Number((100 * gain).toFixed(2))}%`),
      h("td.number", number(Math.round(equivalent))),
    );
  const columns = ["Round", "Search", { number: gained }, { number: "Evaluations and derivatives" }];
  return table(columns, h("tbody", rounds.map(row)));
}

const STAGES = {
  search: "Search",
  survey: "Survey and layout",
  newton: "MMD-Newton",
  descent: "Descents and restarts",
  nominal: "Nominal front",
  reliable: "Reliable front",
  selection: "Selection",
  enumeration: "Trying every design",
  models: "Runs chosen by models",
};
const STAGE_FIGURES = { delta2: ["Δ2", 4], hypervolume: ["Hypervolume", 6], stationarity: ["Stationarity", 2] };

/** The set as each stage left it. A figure that no stage has is left out. */
function stagesTable(stages) {
  const figures = Object.entries(STAGE_FIGURES).filter(([key]) => stages.some(({ metrics }) => metrics[key] !== null));
  const row = ({ name, points, metrics, equivalent }) =>
    h(
      "tr",
      h("td", STAGES[name] ?? name),
      h("td.number", number(points)),
      figures.map(([key, [, digits]]) => h("td.number", metrics[key] === null ? "" : number(metrics[key], digits))),
      h("td.number", number(Math.round(equivalent))),
    );
  const titles = ["Designs", ...figures.map(([, [title]]) => title), "Evaluations and derivatives"];
  return table(["Stage", ...titles.map((title) => ({ number: title }))], h("tbody", stages.map(row)));
}

export const part = (title, ...content) => h("section.titled", h("h3", title), content);

/** The record of the run. */
export function runPanel(id, result, signal) {
  const {
    strategy,
    kernel,
    theta,
    delta,
    metrics,
    evaluations,
    history,
    stages = [],
    rounds = [],
    stop_reason: stop,
  } = result;
  const hasFront = result.objectives.length > 1;
  const facts = {
    Job: h("code", id),
    Strategy: strategy && `${strategy.name}. ${strategy.reason}`,
    "Newton iterations":
      hasFront &&
      strategy?.name !== "linear" &&
      !kindsOf(result).every(isDiscrete) &&
      `${history.length}, ${CUT_SHORT[stop] ?? STOPS[stop] ?? stop}`,
    Verdict: result.verdict,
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
  return {
    node: [
      h(
        "dl.facts",
        known.map(([name, value]) => [h("dt", name), h("dd", value)]),
      ),
      stages.length > 1 && part("Stages", stagesTable(stages)),
      rounds.length > 1 && part("Rounds", roundsTable(rounds, hasFront ? "Hypervolume added" : "Gain")),
      history.length > 0 && part("Convergence", historyPlots(history, signal)),
    ],
  };
}
