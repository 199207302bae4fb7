// How well each output's model predicts rows that it has not seen.

import { fill, h } from "../dom.js";
import { count, extent, number, percent, shortened } from "../format.js";
import { pager } from "../paging.js";
import { PREDICTED, VIOLATING } from "../plots/layers.js";
import { axis, plain, plot } from "../plots/plotly.js";
import { rowName } from "./prediction.js";

const MODELS_A_PAGE = 6;

function checkPlot({ output, predicted, trusted }, measured, observed, signal) {
  const rows = [...measured.keys()].filter((row) => measured[row] !== null && predicted[row] != null);
  if (!rows.length) return h("p.muted", "There are too few rows to check it.");
  const [x, y] = [measured, predicted].map((values) => rows.map((row) => values[row]));
  const ends = extent([...x, ...y]);
  const { node, draw } = plot(`${output}: predicted against measured`, signal);
  const hovertext = rows.map(
    (row, index) =>
      `Row ${plain(rowName(observed, row))}<br>measured ${number(x[index])}<br>predicted ${number(y[index])}`,
  );
  const name = plain(shortened(output, 20));
  draw(
    [
      { x: ends, y: ends, mode: "lines", line: { color: "#aab4be", width: 1, dash: "dash" }, hoverinfo: "skip" },
      {
        x,
        y,
        mode: "markers",
        marker: { color: trusted ? PREDICTED.colour : VIOLATING.colour, size: 6 },
        hovertext,
        hoverinfo: "text",
      },
    ],
    () => ({
      xaxis: axis(`measured ${name}`, { nticks: 5, fixedrange: true }),
      yaxis: axis("predicted", { nticks: 5, fixedrange: true }),
      hovermode: "closest",
      margin: { l: 50, r: 10, t: 8, b: 44 },
    }),
  );
  return node;
}

function modelCheck(model, { outputs, observed }, signal) {
  const measured = observed.outputs.map((row) => row[outputs.indexOf(model.output)]);
  const facts = {
    "Typical error": number(model.error, 3),
    "Variance explained": percent(model.explained),
    "Within 2 deviations": percent(model.coverage),
    Noise: number(model.noise, 2),
  };
  const verdict = h(
    model.trusted ? "span.badge.win" : "span.badge.loss",
    model.trusted ? "can be trusted" : "cannot be trusted",
  );
  return h(
    "section.model",
    { "aria-label": `Model of ${model.output}` },
    h("div.title", h("h2", model.output), verdict, h("small", count(model.rows, "row"))),
    checkPlot(model, measured, observed, signal),
    h(
      "dl.facts",
      Object.entries(facts).map(([name, value]) => [h("dt", name), h("dd", value)]),
    ),
  );
}

export function modelsPanel({ prediction }, signal) {
  const [grid, checks] = [h("div.models"), new Map()];
  const check = (model) => checks.get(model) ?? checks.set(model, modelCheck(model, prediction, signal)).get(model);
  const draw = () => fill(grid, pages.of(prediction.models).map(check));
  const pages = pager(MODELS_A_PAGE, draw);
  draw();
  const how =
    "Each row is predicted by a model that has not seen it. Points near the line, and about 95% of them within two stated deviations, show a good model.";
  return { node: [h("div.strip", h("small", how), pages.node), grid] };
}
