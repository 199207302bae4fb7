// A result to explore: the front and the chosen design first, then the filters, and the rest in tabs.

import { addressState } from "../address.js";
import { curl, curlCard } from "../curl.js";
import { h } from "../dom.js";
import { extent, holdsGivenDesigns } from "../format.js";
import { open, rerunWith } from "../jobs/actions.js";
import { problemPanel } from "../jobs/statement.js";
import { canVary, whatIfForm } from "../jobs/whatif.js";
import { frontChart } from "../plots/front.js";
import { improvementsCard } from "../plots/history.js";
import {
  CHOSEN,
  FILTERED_OUT,
  NOMINAL,
  PREDICTED,
  RESULT,
  SHORTLISTED,
  START,
  TRIED,
  TRUE_FRONT,
  VIOLATING,
} from "../plots/layers.js";
import { designCard } from "./design.js";
import { downloadMenu } from "./downloads.js";
import { insightsPanel } from "./insights.js";
import { modelsPanel } from "./models.js";
import { planPanel } from "./plan.js";
import { batchPanel, evidenceLayers, observedPanel } from "./prediction.js";
import { atRow, pointsFrom, pointsOf, quantitiesOf } from "./quantities.js";
import { refineButton } from "./region.js";
import { designSelection } from "./selection.js";
import { shortlistPanel } from "./shortlist.js";
import { runPanel, summary } from "./summary.js";
import { designTable } from "./table.js";
import { tabCard } from "./tabs.js";
import { tryingPanel } from "./trying.js";

// Infeasible rows whose objectives agree within this share are one point, reached from several sides.
const SAME_POINT = 0.01;

function leastViolating({ f, g, h: equalities }) {
  const excess = (row) => [...(g?.[row] ?? []), ...(equalities?.[row] ?? []).map(Math.abs)];
  const violations = f.map((_, row) => excess(row).reduce((sum, value) => sum + Math.max(value, 0), 0));
  return violations.indexOf(extent(violations)[0]);
}

/** The rows to offer, and their quantities. `first` is the one to choose if the knee makes no sense. */
function designsOf(result, problem) {
  const quantities = quantitiesOf(result, problem);
  if (holdsGivenDesigns(result)) return { quantities, listed: [...result.f.keys()], first: 0 };
  const first = result.feasible ? undefined : leastViolating(result);
  const apart = ({ group, range: [low, high] }) => group === "f" && high - low > SAME_POINT * Math.max(-low, high);
  if (result.feasible || quantities.some(apart)) return { quantities, listed: [...result.f.keys()], first };
  return { quantities: quantities.map((each) => atRow(each, first)), listed: [first], first };
}

function backdropOf(result, trueFront) {
  if (result.prediction) return evidenceLayers(result);
  if (holdsGivenDesigns(result))
    return trueFront ? [{ ...TRUE_FRONT, ...pointsOf({ f: trueFront }), name: "Front", size: 5 }] : [];
  const nominal = result.risk?.nominal_f;
  const refined = result.feasible && !result.complete && result.f.length > 1 && result.start.f.length > 0;
  // The search's own points matter to one who studies the method, and only crowd a designer's picture.
  const x = result.tables ? [] : result.start.x;
  const start = { ...START, ...pointsOf({ f: result.start.f, x }), optional: !trueFront };
  return [
    trueFront && { ...TRUE_FRONT, ...pointsOf({ f: trueFront }) },
    refined && start,
    nominal && { ...NOMINAL, ...pointsOf({ f: nominal }) },
  ].filter(Boolean);
}

/** The picture's title, and the style of the result's rows. */
function lookOf(result) {
  if (holdsGivenDesigns(result)) return ["Tried designs", TRIED];
  if (!result.feasible) return ["Least violating points", VIOLATING];
  if (result.prediction && !result.complete)
    return [result.objectives.length > 1 ? "Predicted front" : "Predicted best design", PREDICTED];
  return ["Pareto front", result.risk?.target ? { ...RESULT, name: "Reliable front" } : RESULT];
}

function chartOf({ result, trueFront, quantities, selection, listed }, address, signal) {
  if (result.objectives.length === 1 && !result.prediction)
    return { node: result.improvements.length > 0 && improvementsCard(result, signal), show() {}, showTried() {} };
  const [title, style] = lookOf(result);
  const [onPick, onBrush] = listed.length > 1 ? [selection.pick, selection.filters.set] : [];
  const chart = frontChart(quantities, signal, { title, address, onPick, onBrush });
  const [backdrop, { values, errors }] = [backdropOf(result, trueFront), pointsFrom(quantities)];
  const designs = { values, rowName: "Design", pickable: true };

  let drawn = null;
  let tried = [];

  function show() {
    const { kept, chosen, shortlist, filters } = selection;
    // The service's word on a design that is already marked changes nothing here.
    const state = JSON.stringify([kept, chosen, [...shortlist], [...filters.limits], tried.length]);
    if (state === drawn) return;
    drawn = state;
    const layers = [
      { ...FILTERED_OUT, values, rows: listed.filter((row) => !filters.keeps(row)) },
      { ...style, ...designs, errors, rows: kept, main: true },
      shortlist.size > 0 && { ...SHORTLISTED, ...designs, errors: undefined, rows: [...shortlist] },
      tried.length > 0 && { ...TRIED, ...pointsOf({ f: tried.map(({ f }) => f[0]), x: tried.map(({ x }) => x[0]) }) },
      { ...CHOSEN, ...designs, rows: chosen === null ? [] : [chosen] },
    ];
    chart.draw([...backdrop, ...layers.filter(Boolean)], filters.limits);
  }

  function showTried(results) {
    tried = results;
    show();
  }

  return { node: chart.node, show, showTried };
}

const evidenceTabs = ({ job, result }, signal) =>
  result.prediction && {
    batch: ["Next batch", () => batchPanel(job, result, async (suggest) => open(await rerunWith(job, { suggest })))],
    models: result.f.length > 0 && ["Models", () => modelsPanel(result, signal)],
    measured: result.prediction.observed.status.length > 0 && ["Measured rows", () => observedPanel(result)],
  };

function planView(given, address, signal) {
  const { job, problem, result, commands } = given;
  const tabs = {
    ...evidenceTabs(given, signal),
    problem: ["Problem", () => problemPanel(job, problem)],
    curl: ["curl", () => curlCard(commands)],
  };
  return { downloads: downloadMenu(job.id, result), node: [summary(result), tabCard(tabs, address).node] };
}

/** `given` holds the `job`, its `problem`, `result` and `trueFront`, and the curl `commands` that run it. */
export function resultView(given, signal) {
  const { job, problem, result, commands } = given;
  const address = addressState();
  if (!result.f.length) return planView(given, address, signal);

  const { quantities, listed, first } = designsOf(result, problem);
  const alone = listed.length === 1;
  const isGiven = holdsGivenDesigns(result);
  const selection = designSelection({ id: job.id, quantities, listed, first, keepsOrder: isGiven }, address, signal);
  const parts = { ...given, quantities, selection, listed, alone };

  const command = curlCard();
  const showCommands = () =>
    command.show({
      ...commands,
      "Download the front": curl(`v1/jobs/${job.id}/result.csv`, "-o", "front.csv"),
      "Choose this design": selection.answer.path && curl(selection.answer.path),
    });
  const hasTables = result.tables?.variables.some(({ over }) => over.length > 0);
  const whatIf = canVary(problem) && ["What if", () => whatIfForm(job, problem)];
  const canTry = problem.description && !problem.description.outputs.length;
  const chart = chartOf(parts, address, signal);
  const tabs = tabCard(
    {
      ...evidenceTabs(given, signal),
      ...(!result.feasible && !isGiven && { whatif: whatIf }),
      plan: hasTables && ["Plan", () => planPanel(job.id, selection)],
      designs: !alone && ["Designs", () => designTable(quantities, selection)],
      shortlist: !alone && ["Shortlist", () => shortlistPanel(quantities, selection)],
      whatif: whatIf,
      trying: canTry && ["Try a design", () => tryingPanel(parts, chart.showTried, signal)],
      problem: ["Problem", () => problemPanel(job, problem)],
      insights: ["Insights", () => insightsPanel(job.id, selection, signal)],
      run: ["Run", () => runPanel(job.id, result, signal)],
      curl: ["curl", () => ({ node: command.node, show: showCommands })],
    },
    address,
  );
  const design = designCard(
    parts,
    problem.formulas && whatIf && ((constraint, limit) => tabs.open("whatif").focus(constraint, limit)),
    problem.formulas && whatIf && ((quantity) => tabs.open("whatif").focusScatter(quantity)),
  );
  const goals = quantities.filter(({ group }) => group === "f");
  const refine = refineButton({ job, result, goals, limits: selection.filters.limits, kept: () => selection.kept });
  const filter = !alone && selection.filters.card(result.feasible && !isGiven && problem.description && refine.node);

  for (const { show } of [chart, design, refine]) selection.follow(show);
  selection.follow(() =>
    tabs.show({ shortlist: selection.shortlist.size ? `Shortlist (${selection.shortlist.size})` : "Shortlist" }),
  );
  selection.start();
  return {
    downloads: downloadMenu(job.id, result, selection),
    node: [
      summary(result),
      h(
        alone && !result.prediction && !isGiven ? "div.columns.explorer.alone" : "div.columns.explorer",
        h("div.stack", chart.node, filter, tabs.node),
        design.node,
      ),
    ],
  };
}
