// Two objectives in a plane, or three in a space that turns.

import { number, shortened } from "../format.js";
import { axis, plain, plot } from "./plotly.js";

const KEYS = ["x", "y", "z"];

function trace(layer, axes) {
  const inSpace = axes.length === 3;
  const hover = (row) => axes.map(({ name }, j) => `${plain(shortened(name, 40))}: <b>${number(row[j], 5)}</b>`).join("<br>");
  return {
    type: inSpace ? "scatter3d" : "scatter",
    mode: "markers",
    ...Object.fromEntries(axes.map((_, j) => [KEYS[j], layer.rows.map((row) => row[j])])),
    marker: {
      color: layer.colour,
      symbol: layer.symbol,
      size: inSpace ? layer.size * 0.55 : layer.size,
      line: { color: layer.colour, width: layer.weight ?? (layer.symbol.endsWith("open") ? 1.2 : 0) },
    },
    // In space any point can take a click meant for its neighbour, so every point passes clicks on.
    hoverinfo: layer.quiet ? (inSpace ? "none" : "skip") : "text",
    hovertext: layer.quiet ? "" : layer.rows.map(hover),
  };
}

function layout(axes) {
  const titles = axes.map(({ name, note }) => shortened(name, axes.length === 3 ? 24 : 48) + (note ? ` (${note})` : ""));
  if (axes.length === 2) {
    return { xaxis: axis(titles[0]), yaxis: axis(titles[1]), hovermode: "closest", margin: { l: 60, r: 12, t: 24, b: 50 } };
  }
  const look = { gridcolor: "#d9dfe5", showspikes: false, nticks: 6, tickfont: { size: 11 } };
  const scene = Object.fromEntries(titles.map((title, j) => [`${KEYS[j]}axis`, axis(title, look)]));
  const camera = { eye: { x: 1.55, y: 1.2, z: 0.75 }, center: { x: 0, y: 0, z: -0.17 } };
  return { scene: { ...scene, camera, aspectmode: "cube" }, margin: { l: 0, r: 0, t: 0, b: 0 } };
}

/** `onPoint` is given the objectives of the point that was clicked. */
export function scatter(axes, signal, onPoint) {
  const { node, draw } = plot(`Scatter plot of ${axes.map(({ name }) => name).join(", ")}`, signal, {
    onClick: (point) => onPoint?.(axes.map((_, j) => point[KEYS[j]])),
    config: axes.length === 3 ? { modeBarButtons: [["zoom3d", "pan3d", "tableRotation", "resetCameraDefault3d"]] } : {},
  });
  return { node, draw: (layers) => draw(layers.map((layer) => trace(layer, axes)), layout(axes)) };
}
