// How the Newton iterations converged.

import { h } from "../dom.js";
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
