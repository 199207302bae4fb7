// The runs among their goals, and whether further batches still pay.

import { fill, h } from "../dom.js";
import { count, number } from "../format.js";
import { frontChart } from "../plots/front.js";
import { BEST_MEASURED, MEASURED, NOT_FEASIBLE } from "../plots/layers.js";
import { objectivesOf, pointsOf } from "../result/quantities.js";
import { card } from "../widgets.js";

const OUTLOOKS = {
  early: ["plain", "too early"],
  paying: ["win", "still paying"],
  levelled: ["active", "levelled off"],
};
const MOST_BARS = 12;

export function progressCard() {
  const [aside, content] = [h("span"), h("div.stack")];
  const bar = ({ batch, runs, hypervolume }) =>
    h(
      "tr",
      h("th", { scope: "row" }, `Batch ${batch}`),
      h("td.muted.number", count(runs, "run")),
      h("td", h("progress", { max: 1, value: hypervolume, "aria-hidden": "true" })),
      h("td.number", `${number(100 * hypervolume, 3)}%`),
    );
  return {
    node: card("Progress", aside, content),
    show({ standing: { outlook, verdict, batches } }) {
      const [look, word] = OUTLOOKS[outlook];
      const caption = h("caption", "What had been gained after each batch, as a share of today's gain");
      fill(aside, h(`span.badge.${look}`, word));
      fill(
        content,
        h("p", verdict),
        batches.length > 1 && h("table.figures.batches", caption, h("tbody", batches.slice(-MOST_BARS).map(bar))),
      );
    },
  };
}

/** It is made once there is a run to draw. */
export function measuredChart(signal) {
  const node = h("div", { hidden: true });
  let chart, drawn;

  function show({ description, standing: { objectives, best, infeasible } }) {
    const numbers = Object.keys(objectives).map(Number);
    const state = JSON.stringify([objectives, best, infeasible]);
    node.hidden = !numbers.length || description.objectives.length < 2;
    if (node.hidden || state === drawn) return;
    drawn = state;
    const f = Object.values(objectives);
    const { values, rows } = pointsOf({ f });
    const among = (list) => rows.filter((row) => list.includes(numbers[row]));
    const others = numbers.filter((run) => !best.includes(run) && !infeasible.includes(run));
    const nameOf = (row) => `Run ${numbers[row]}`;
    chart ??= frontChart(objectivesOf({ ...description, f }), signal, { title: "Measured so far" });
    if (!node.firstChild) fill(node, chart.node);
    const layers = [
      { ...NOT_FEASIBLE, values, nameOf, rows: among(infeasible) },
      { ...MEASURED, values, nameOf, rows: among(others) },
      { ...BEST_MEASURED, values, nameOf, rows: among(best) },
    ];
    chart.draw(layers.filter((layer) => layer.rows.length));
  }

  return { node, show };
}
