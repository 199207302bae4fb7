// Two quantities in a plane, or three in a space that turns.

import { h } from "../dom.js";
import { digitsFor, extent, number, shortened, uncertain } from "../format.js";
import { drawnValues, placed } from "./layers.js";
import { axis, plain, plainInSpace, plot } from "./plotly.js";
import { flatRange, labelsOf } from "./scales.js";

const KEYS = ["x", "y", "z"];
const TOOLS_IN_PLANE = ["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"];
const TOOLS_IN_SPACE = ["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"];
const LEAST_DRAG = 5;
const [DENSE_ROWS, WIDEST_GAP] = [500, 0.02];
// In a plane each marker is an SVG element. With more of them, a click takes too long to show.
const MOST_MARKERS = 1500;

/** A dense front as a line, broken between its pieces. It is much quicker to redraw than thousands of markers. */
function curve(columns, colour) {
  const sorted = columns[0].map((x, index) => [x, columns[1][index]]).sort((a, b) => a[0] - b[0]);
  const ranges = columns.map(extent);
  const apart = (a, b) => ranges.some(([low, high], j) => Math.abs(a[j] - b[j]) > WIDEST_GAP * (high - low));
  const points = sorted.flatMap((row, index) => (index && apart(row, sorted[index - 1]) ? [[null, null], row] : [row]));
  const [x, y] = [0, 1].map((j) => points.map((point) => point[j]));
  return { type: "scatter", mode: "lines", x, y, line: { color: colour, width: 2 }, hoverinfo: "skip" };
}

function hoverText(layer, quantities, row) {
  const line = ({ key, name, kind, digits }) => {
    const [value, error] = [layer.values[key][row], layer.errors?.[key]?.[row]];
    const text = error ? uncertain(value, error, digits) : plain(kind?.labels?.[value] ?? number(value, digits));
    return `${plain(shortened(name, 40))}: <b>${text}</b>`;
  };
  const title = layer.rowName ? `${layer.rowName} ${row + 1}` : plain(layer.nameOf?.(row) ?? layer.name ?? "");
  return [title, ...quantities.filter(({ key }) => layer.values[key]).map(line)].join("<br>");
}

function errorBars({ errors, colour }, axes, rows) {
  const bars = (values) => ({ array: rows.map((row) => values[row]), color: `${colour}80`, thickness: 1, width: 0 });
  return Object.fromEntries(
    axes.flatMap(({ key }, j) => (errors?.[key] ? [[`error_${KEYS[j]}`, bars(errors[key])]] : [])),
  );
}

function trace(layer, axes, colour) {
  const inSpace = axes.length === 3;
  const rows = placed(layer, axes);
  const columns = axes.map(({ key }) => rows.map((row) => layer.values[key][row]));
  if (layer.continuous && !inSpace && rows.length >= DENSE_ROWS) return curve(columns, layer.colour);
  const told = [...new Map([...axes, ...(colour ? [colour] : [])].map((each) => [each.key, each])).values()];
  return {
    type: inSpace ? "scatter3d" : "scatter",
    name: plain(layer.name ?? ""),
    mode: layer.numbered ? "markers+text" : "markers",
    ...Object.fromEntries(columns.map((values, j) => [KEYS[j], values])),
    ...errorBars(layer, axes, rows),
    ...(layer.numbered && { text: rows.map((row) => `${row + 1}`), textposition: "top right" }),
    textfont: { color: layer.colour },
    customdata: layer.pickable ? rows : undefined,
    marker: {
      color: layer.colours ? rows.map((row) => layer.colours[row]) : layer.colour,
      opacity: inSpace && layer.quiet ? 0.55 : 1,
      symbol: layer.symbol,
      size: inSpace ? layer.sizeInSpace : layer.size,
      line: { color: layer.colour, width: layer.weight ?? (layer.symbol.endsWith("open") ? 1.2 : 0) },
    },
    unselected: { marker: { opacity: 1 } },
    hoverinfo: layer.quiet ? (inSpace ? "none" : "skip") : "text",
    hovertext: layer.quiet ? "" : rows.map((row) => hoverText(layer, told, row)),
  };
}

/** What suits the quantity's kind and its values. `asText` keeps a label from being read as markup. */
function scaleLayout(quantity, layers, asText) {
  const labels = labelsOf(quantity);
  if (labels) {
    const ticktext = labels.map((label) => asText(shortened(label, 24)));
    return { type: "linear", tickvals: [...labels.keys()], ticktext, range: [-0.5, labels.length - 0.5] };
  }
  const values = drawnValues(layers, quantity);
  const [flat, [least, most]] = [flatRange(quantity, values), extent(values)];
  return {
    type: quantity.log ? "log" : "linear",
    ...(flat && { range: quantity.log ? flat.map(Math.log10) : flat }),
    // Left to itself, Plotly writes only the first digit of a tick between two powers of ten.
    ...(quantity.log && { tickformat: `,.${Math.max(digitsFor(least, most), 6)}~g` }),
    ...(quantity.log && most < 1000 * least && most > 5 * least && { dtick: "D2" }),
    ...(!quantity.log && quantity.kind?.type === "integer" && most - least < 8 && { dtick: 1 }),
  };
}

function planeLayout(axes, layers, more) {
  const [xaxis, yaxis] = axes.map((each) => {
    const words = [plain(shortened(each.name, 48)), each.note];
    return axis(words.filter(Boolean).join(", "), scaleLayout(each, layers, plain));
  });
  // While `uirevision` stays the same, a zoom outlasts each redraw.
  const uirevision = axes.map(({ key, log }) => `${key} ${log}`).join();
  return { xaxis, yaxis, hovermode: "closest", uirevision, margin: { l: 60, r: 12, t: 24, b: 50 }, ...more };
}

/** `onPick(row)` follows a click on a design, and `onBrush({key: [lower, upper]})` a box that is dragged. */
export function scatter(signal, { onPick, onBrush }) {
  let [axes, boxes] = [[], 0];

  function brushed(event) {
    if (!event?.range) return;
    boxes++;
    const rounded = (ends) => ends.map((end) => Number(end.toPrecision(digitsFor(...ends))));
    onBrush(Object.fromEntries(axes.map(({ key }, j) => [key, rounded(extent(event.range[KEYS[j]]))])));
  }

  const figure = plot("Scatter plot", signal, {
    listeners: { plotly_click: ({ points }) => onPick?.(points[0].customdata), plotly_selected: brushed },
    config: { displayModeBar: "hover", modeBarButtons: [[...(onBrush ? ["select2d"] : []), ...TOOLS_IN_PLANE]] },
  });
  return {
    node: figure.node,
    most: () => MOST_MARKERS,
    draw(layers, newAxes, colour) {
      axes = newAxes;
      // A new `selectionrevision` wipes the box, which has become a filter.
      const more = () => ({ dragmode: onBrush ? "select" : "zoom", selectionrevision: boxes, selections: [] });
      figure.draw(
        layers.map((layer) => trace(layer, axes, colour)),
        () => planeLayout(axes, layers, more()),
      );
    },
  };
}

function spaceLayout(axes, layers, camera) {
  const look = { gridcolor: "#d9dfe5", showspikes: false, nticks: 6, tickfont: { size: 11 } };
  const [xaxis, yaxis, zaxis] = axes.map((each) =>
    axis(plainInSpace(shortened(each.name, 28)), { ...look, ...scaleLayout(each, layers, plainInSpace) }),
  );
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

/** In space any point can take a click meant for its neighbour, so every point passes clicks on. */
function nearestDesign(point, layers, axes) {
  const layer = layers.find(({ pickable }) => pickable);
  if (point.customdata !== undefined || !layer) return point.customdata;
  const offset = ({ key, range }, j, row) => (layer.values[key][row] - point[KEYS[j]]) / (range[1] - range[0] || 1);
  const distance = (row) => Math.hypot(...axes.map((each, j) => offset(each, j, row)));
  return layer.rows.reduce((best, row) => (distance(row) < distance(best) ? row : best), layer.rows[0]);
}

export function space(signal, { onPick }) {
  const node = h("div");
  // `uirevision` loses the camera's last turn, so it is followed here.
  let [camera, drawn] = [null, []];
  const turned = (change) => (camera = "scene.camera.eye" in change ? null : (change["scene.camera"] ?? camera));
  const clicks = clicksInSpace(node, ({ points }) => onPick?.(nearestDesign(points[0], ...drawn)));
  const figure = plot("Scatter plot in three dimensions", signal, {
    listeners: { ...clicks, plotly_relayout: turned, plotly_relayouting: turned },
    config: { displayModeBar: "hover", modeBarButtons: [TOOLS_IN_SPACE] },
  });
  node.append(figure.node);
  return {
    node,
    most: () => 2 * MOST_MARKERS,
    draw(layers, axes, colour) {
      drawn = [layers, axes];
      figure.draw(
        layers.map((layer) => trace(layer, axes, colour)),
        () => spaceLayout(axes, layers, structuredClone(camera ?? firstCamera(axes))),
      );
    },
  };
}
