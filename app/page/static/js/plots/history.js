// How a run converged: its Newton iterations, or the best value of its one objective.

import { h } from "../dom.js";
import { card } from "../widgets.js";
import { RESULT } from "./layers.js";
import { axis, plot } from "./plotly.js";

const SERIES = { delta2: "Δ2", mmd2: "MMD²", residual: "KKT residual" };

export function historyPlots(history, signal) {
  const x = history.map((step) => step.iteration);
  // Δ2 needs a true front, and a result of an earlier release has none.
  const known = Object.entries(SERIES).filter(([key]) => history.every((step) => typeof step[key] === "number"));
  const plots = known.map(([key, title]) => {
    const y = history.map((step) => step[key]);
    const { node, draw } = plot(`${title} by iteration`, signal);
    const decades = Math.log10(Math.max(...y) / Math.min(...y));
    const scale = Math.min(...y) > 0 && decades > 1.5 ? { type: "log", dtick: Math.ceil(decades / 5) } : { nticks: 5 };
    draw(
      [
        {
          x,
          y,
          mode: "lines+markers",
          line: { color: RESULT.colour },
          hovertemplate: "%{x}: %{y:.4~g}<extra></extra>",
        },
      ],
      () => ({
        xaxis: axis("Newton iteration", { dtick: Math.ceil(x.length / 8), fixedrange: true }),
        yaxis: axis(title, { ...scale, fixedrange: true }),
        margin: { l: 50, r: 10, t: 8, b: 44 },
      }),
    );
    return node;
  });
  return h("div.history", plots);
}

/** The line runs on to the end of the run, which shows for how long nothing better was found. */
export function improvementsCard({ improvements, evaluations, objectives }, signal) {
  const x = [...improvements.map((step) => step.evaluations), evaluations.f];
  const y = [...improvements, improvements.at(-1)].map((step) => step.f);
  const { node, draw } = plot("The best value by evaluations", signal);
  const line = { color: RESULT.colour, shape: "hv" };
  const isWide = Math.min(...y) > 0 && Math.max(...y) > 30 * Math.min(...y);
  draw([{ x, y, mode: "lines+markers", line, hovertemplate: "%{x:,}: %{y:.8~g}<extra></extra>" }], () => ({
    xaxis: axis("Evaluations", { type: "log", dtick: 1, tickformat: ",d", fixedrange: true }),
    yaxis: axis(objectives[0], { type: isWide ? "log" : "linear", fixedrange: true }),
    margin: { l: 60, r: 10, t: 8, b: 44 },
  }));
  const whole = card("The best value so far", null, node);
  whole.classList.add("front");
  return whole;
}
