// Two objectives in a plane, or three in a space that turns.

import { h } from "../dom.js";
import { extent, number, shortened } from "../format.js";
import { axis, plain, plainInSpace, plot } from "./plotly.js";

const KEYS = ["x", "y", "z"];
const TOOLS_IN_SPACE = ["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"];
const LEAST_DRAG = 5;
const [DENSE_ROWS, WIDEST_GAP] = [500, 0.02];

/** A dense front as a line, broken between its pieces. It is much quicker to redraw than thousands of markers. */
function curve({ rows, colour }) {
  const sorted = rows.toSorted((a, b) => a[0] - b[0]);
  const ranges = [0, 1].map((j) => extent(rows.map((row) => row[j])));
  const apart = (a, b) => ranges.some(([low, high], j) => Math.abs(a[j] - b[j]) > WIDEST_GAP * (high - low));
  const points = sorted.flatMap((row, index) => (index && apart(row, sorted[index - 1]) ? [[null, null], row] : [row]));
  const [x, y] = [0, 1].map((j) => points.map((point) => point[j]));
  return { type: "scatter", mode: "lines", x, y, line: { color: colour, width: 2 }, hoverinfo: "skip" };
}

function trace(layer, axes) {
  const inSpace = axes.length === 3;
  if (layer.continuous && !inSpace && layer.rows.length >= DENSE_ROWS) return curve(layer);
  const hover = (row) =>
    axes.map(({ name }, j) => `${plain(shortened(name, 40))}: <b>${number(row[j], 5)}</b>`).join("<br>");
  return {
    type: inSpace ? "scatter3d" : "scatter",
    mode: "markers",
    ...Object.fromEntries(axes.map((_, j) => [KEYS[j], layer.rows.map((row) => row[j])])),
    marker: {
      color: layer.colour,
      opacity: inSpace && layer.quiet ? 0.55 : 1,
      symbol: layer.symbol,
      size: inSpace ? layer.sizeInSpace : layer.size,
      line: { color: layer.colour, width: layer.weight ?? (layer.symbol.endsWith("open") ? 1.2 : 0) },
    },
    // In space any point can take a click meant for its neighbour, so every point passes clicks on.
    hoverinfo: layer.quiet ? (inSpace ? "none" : "skip") : "text",
    hovertext: layer.quiet ? "" : layer.rows.map(hover),
  };
}

function planeLayout(axes) {
  const [xaxis, yaxis] = axes.map(({ name, note }) => axis(`${plain(shortened(name, 48))}, ${note}`));
  // With one `uirevision`, a zoom outlasts each redraw.
  return { xaxis, yaxis, hovermode: "closest", uirevision: "kept", margin: { l: 60, r: 12, t: 24, b: 50 } };
}

function spaceLayout(axes, camera) {
  const look = { gridcolor: "#d9dfe5", showspikes: false, nticks: 6, tickfont: { size: 11 } };
  const [xaxis, yaxis, zaxis] = axes.map(({ name }) => axis(plainInSpace(shortened(name, 28)), look));
  return { scene: { xaxis, yaxis, zaxis, camera, aspectmode: "cube" }, margin: { l: 0, r: 0, t: 0, b: 0 } };
}

/** A front faces its ideal point, so the camera stands on the far side of each level axis from there. */
function firstCamera(axes) {
  const [x, y] = axes.map(({ maximize }) => (maximize ? -1 : 1));
  return { eye: { x: 1.6 * x, y: 1.25 * y, z: 0.75 }, center: { x: 0, y: 0, z: -0.2 } };
}

/** In space Plotly reports a click on each point that a drag passes over, so clicks are told from drags here. */
function clicksInSpace(node, onClick) {
  let [pointed, pressed] = [null, null];
  node.addEventListener("pointerdown", (event) => (pressed = event), { capture: true });
  node.addEventListener("pointerup", ({ clientX, clientY }) => {
    if (pointed && pressed && Math.hypot(clientX - pressed.clientX, clientY - pressed.clientY) < LEAST_DRAG)
      onClick(pointed);
  });
  const point = (event) => (pointed = event);
  return { plotly_hover: point, plotly_click: point, plotly_unhover: () => point(null) };
}

/** `onPoint` is given the objectives of the point that was clicked. */
export function scatter(axes, signal, onPoint) {
  const node = h("div");
  const onClick = ({ points }) => onPoint?.(axes.map((_, j) => points[0][KEYS[j]]));
  // `uirevision` loses the camera's last turn, so it is followed here.
  let camera = firstCamera(axes);
  const turned = (change) =>
    (camera = "scene.camera.eye" in change ? firstCamera(axes) : (change["scene.camera"] ?? camera));
  const inSpace = axes.length === 3;
  const options = inSpace
    ? {
        listeners: { ...clicksInSpace(node, onClick), plotly_relayout: turned, plotly_relayouting: turned },
        config: { modeBarButtons: [TOOLS_IN_SPACE] },
      }
    : { listeners: { plotly_click: onClick } };
  const layout = () => (inSpace ? spaceLayout(axes, structuredClone(camera)) : planeLayout(axes));
  const figure = plot(`Scatter plot of ${axes.map(({ name }) => name).join(", ")}`, signal, options);
  node.append(figure.node);
  return {
    node,
    draw: (layers) =>
      figure.draw(
        layers.map((layer) => trace(layer, axes)),
        layout,
      ),
  };
}
