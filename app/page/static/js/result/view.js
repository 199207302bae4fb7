// A result to explore: the picture, the filters and the chosen design, kept in step.

import { get } from "../api.js";
import { curl, curlCard } from "../curl.js";
import { fill, h } from "../dom.js";
import { extent, kindsOf } from "../format.js";
import { frontChart } from "../plots/front.js";
import { historyCard } from "../plots/history.js";
import { CHOSEN, FILTERED_OUT, RESULT, START, TRUE_FRONT } from "../plots/layers.js";
import { button, card, notice } from "../widgets.js";
import { decisionAids } from "./aids.js";
import { designDetails } from "./design.js";
import { downloadMenu } from "./downloads.js";
import { rangeFilters } from "./filters.js";
import { roundsCard, runDetails, summary } from "./summary.js";

// Further variables get no axis and no filter. The chosen design and the downloads have them all.
const MOST_VARIABLES = 100;

export function resultView({ id, result, trueFront, bounds, commands }, signal) {
  const variables = result.variables.slice(0, MOST_VARIABLES);
  const joined = ({ f, x }) => f.map((row, index) => [...row, ...x[index].slice(0, MOST_VARIABLES)]);
  const [rows, goals] = [joined(result), result.objectives.length];
  const kinds = kindsOf(result);
  const columns = [...result.objectives, ...variables].map((name, j) => ({
    name,
    labels: kinds[j - goals]?.labels,
    range: extent(rows.map((row) => row[j])),
  }));
  const backdrop = [
    ...(trueFront ? [{ ...TRUE_FRONT, rows: trueFront }] : []),
    ...(result.complete ? [] : [{ ...START, rows: joined(result.start) }]),
  ];
  const order = [...rows.keys()].sort((a, b) => rows[a][0] - rows[b][0]);

  const filters = rangeFilters(columns, goals, rows, filtered);
  const aids = decisionAids(columns.slice(0, goals), applyAid);
  const chart = frontChart({ ...result, variables, kinds }, signal, { onPoint: pickNearest, onBrush: filters.set });
  const [details, position, command] = [h("div.stack.design"), h("span.muted", { "aria-live": "polite" }), curlCard()];
  const kept = () => order.filter(filters.keeps);
  let [chosen, asking, pending] = [null, null, null];

  function draw() {
    const inside = kept();
    const layers = [
      { ...FILTERED_OUT, rows: rows.filter((_, index) => !filters.keeps(index)) },
      { ...RESULT, rows: inside.map((index) => rows[index]), pickable: true },
      { ...CHOSEN, rows: chosen === null ? [] : [rows[chosen]] },
    ];
    chart.draw([...backdrop, ...layers], filters.limits);
    position.textContent = inside.includes(chosen) ? `${inside.indexOf(chosen) + 1} of ${inside.length}` : "";
  }

  /** The service says which constraints are active, and the trade-off rates, so a picked point is asked for too. */
  async function ask(parameters) {
    asking?.abort();
    clearTimeout(pending);
    const { signal: current } = (asking = new AbortController());
    const path = `v1/jobs/${id}/choice?${new URLSearchParams(parameters)}`.replaceAll("%2C", ",");
    try {
      const choice = await get(path, current);
      chosen = choice.index;
      const outside = "The aids heed limits on objectives only. This design is outside your limits on variables.";
      fill(details, !filters.keeps(chosen) && notice("warning", outside), designDetails(choice, result, bounds));
    } catch (error) {
      if (current.aborted) return;
      chosen = null;
      fill(details, notice("warning", error.faults?.[0].message ?? error.message));
    }
    command.show({
      ...commands,
      "Download the front": curl(`v1/jobs/${id}/result.csv`, "-o", "front.csv"),
      "Choose this design": curl(path),
    });
    draw();
  }

  function applyAid() {
    const [lower, upper] = [0, 1].map((side) => filters.limits.slice(0, goals).map((limits) => limits[side]));
    const given = Object.entries({ lower, upper }).filter(([, values]) => values.some((value) => value !== null));
    ask({ ...aids.parameters(), ...Object.fromEntries(given) });
  }

  function pick(index) {
    if (index === undefined || index === chosen) return;
    chosen = index;
    aids.release();
    ask({ method: "target", target: result.f[index] });
  }

  function pickNearest(point) {
    const spans = columns.map(({ range }) => range[1] - range[0] || 1);
    const distance = (index) => Math.hypot(...point.map((value, j) => (rows[index][j] - value) / spans[j]));
    const inside = kept();
    pick(inside.reduce((best, index) => (distance(index) < distance(best) ? index : best), inside[0]));
  }

  function step(by) {
    const inside = kept();
    pick(inside.includes(chosen) ? inside.at((inside.indexOf(chosen) + by) % inside.length) : inside[0]);
  }

  function filtered() {
    draw();
    clearTimeout(pending);
    // A brush moves many times a second. The choice follows once it rests.
    pending = setTimeout(() => {
      if (aids.parameters()) applyAid();
      else if (chosen !== null && !filters.keeps(chosen)) pickNearest(rows[chosen]);
    }, 150);
  }

  const stepper = h(
    "div.stepper",
    { onkeydown: ({ key }) => (key === "ArrowLeft" || key === "ArrowRight") && step(key === "ArrowLeft" ? -1 : 1) },
    position,
    button("‹", () => step(-1), { kind: "small", "aria-label": "Previous point" }),
    button("›", () => step(1), { kind: "small", "aria-label": "Next point" }),
  );
  draw();
  applyAid();
  return {
    downloads: downloadMenu(id, rows.length, kept),
    node: [
      summary(result),
      h(
        "div.columns.explorer",
        h("div.stack", chart.node, filters.node, roundsCard(result), historyCard(result.history, signal), command.node),
        h("div.stack", card("Choose a design", stepper, aids.node, details), runDetails(id, result)),
      ),
    ],
  };
}
