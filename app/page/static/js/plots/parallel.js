// Parallel coordinates with brushing, in SVG. Plotly's own cannot run without 'unsafe-eval' in the security policy.

import { fill, h, svg } from "../dom.js";
import { shortened } from "../format.js";
import { byColour, drawnValues } from "./layers.js";
import { scaleOf } from "./scales.js";

const [TOP, BOTTOM, SIDE, LEAST_GAP] = [48, 16, 60, 76];
const [GRIP, LEAST_DRAG] = [12, 4];
// With more segments than this, a brush no longer follows the pointer.
const MOST_SEGMENTS = 12_000;

/** The scale as heights, from `TOP` down. `value(y)` is null at and beyond the ends. */
function upright(quantity, layers, length) {
  const scale = scaleOf(quantity, drawnValues(layers, quantity), length);
  return {
    ...scale,
    y: (value) => TOP + length * Math.min(Math.max(1 - scale.share(value), 0), 1),
    value: (y) => (y <= TOP || y >= TOP + length ? null : scale.value(1 - (y - TOP) / length)),
  };
}

function axisShape({ name, note, kind, limits = [null, null] }, x, { y, ticks, text }, letters) {
  const [top, bottom] = [y(Infinity), y(-Infinity)];
  const [from, to] = [y(limits[1] ?? Infinity), y(limits[0] ?? -Infinity)];
  const tickText = (tick) => (kind?.labels ? [shortened(text(tick), letters), svg("title", text(tick))] : [text(tick)]);
  const brushed = limits.some((limit) => limit !== null);
  return svg(
    "g.axis",
    svg("line", { x1: x, x2: x, y1: top, y2: bottom }),
    svg("text.name", { x, y: 18 }, shortened(name, letters), svg("title", name)),
    svg("text", { x, y: 34 }, note),
    ticks.map((tick) => svg("text.tick", { x: x - 9, y: y(tick) + 4 }, ...tickText(tick))),
    brushed && svg("rect.brush", { x: x - 7, width: 14, y: from, height: Math.max(to - from, 2), rx: 3 }),
    svg("rect.grip", { x: x - GRIP, width: 2 * GRIP, y: top - GRIP, height: bottom - top + 2 * GRIP }),
  );
}

/** `onBrush({key: [lower, upper]})` follows a drag along an axis. `onPick(row)` follows a click near a line. */
export function parallel(signal, { onPick, onBrush }) {
  const picture = svg("svg", {
    role: "img",
    "aria-label": "Parallel coordinates",
    class: onBrush ? "brushable" : null,
  });
  const node = h("div.plot.parallel", picture);
  let [axes, layers, scales, gap, drag] = [[], [], [], 0, null];
  const x = (index) => SIDE + index * gap;

  /** A line breaks where its value is unknown, as the true front's does at the variables' axes. */
  function line({ values }, row) {
    const known = (j) => values[axes[j]?.key]?.[row] != null;
    const to = ({ key }, j) =>
      `${known(j - 1) ? "L" : "M"}${x(j).toFixed(1)},${scales[j].y(values[key][row]).toFixed(1)}`;
    return axes.map((each, j) => (known(j) ? to(each, j) : "")).join("");
  }

  function lines(layer) {
    const { opacity, quiet, weight } = layer;
    const stroke = (colour) =>
      quiet ? { stroke: `color-mix(in srgb, ${colour} ${100 * opacity}%, white)` } : { stroke: colour, opacity };
    return byColour(layer, layer.rows).map(([colour, rows]) =>
      svg("path", { d: rows.map((row) => line(layer, row)).join(""), "stroke-width": weight, ...stroke(colour) }),
    );
  }

  function render() {
    if (!node.clientWidth || !axes.length) return;
    const height = node.clientHeight;
    gap = Math.max((node.clientWidth - 2 * SIDE) / (axes.length - 1), LEAST_GAP);
    scales = axes.map((each) => upright(each, layers, height - TOP - BOTTOM));
    picture.setAttribute("width", Math.floor(x(axes.length - 1) + SIDE));
    picture.setAttribute("height", height);
    const letters = (j) => Math.floor((j % (axes.length - 1) ? gap : Math.min(gap, 2 * SIDE)) / 6.5);
    fill(
      picture,
      layers.map(lines),
      axes.map((each, j) => axisShape(each, x(j), scales[j], letters(j))),
    );
  }

  function place(event) {
    const box = picture.getBoundingClientRect();
    return { along: (event.clientX - box.left - SIDE) / gap, y: event.clientY - box.top };
  }

  function nearestRow({ along, y }) {
    const j = Math.min(Math.max(Math.floor(along), 0), axes.length - 2);
    const { values, rows = [] } = layers.find((layer) => layer.pickable) ?? {};
    const height = (at, row) => scales[at].y(values[axes[at].key][row]);
    const distance = (row) => Math.abs((j + 1 - along) * height(j, row) + (along - j) * height(j + 1, row) - y);
    return rows.reduce((best, row) => (distance(row) < distance(best) ? row : best), rows[0]);
  }

  picture.addEventListener("pointerdown", (event) => {
    if (!onBrush || !event.target.matches(".grip")) return;
    const { along, y } = place(event);
    drag = { key: axes[Math.round(along)].key, scale: scales[Math.round(along)], y, moved: false };
    picture.setPointerCapture(event.pointerId);
  });
  picture.addEventListener("pointermove", (event) => {
    if (!drag) return;
    const { y } = place(event);
    drag.moved ||= Math.abs(y - drag.y) > LEAST_DRAG;
    if (drag.moved) onBrush({ [drag.key]: [Math.max(y, drag.y), Math.min(y, drag.y)].map(drag.scale.value) });
  });
  picture.addEventListener("pointerup", (event) => {
    if (!drag) onPick?.(nearestRow(place(event)));
    else if (!drag.moved) onBrush({ [drag.key]: [null, null] });
    drag = null;
  });
  picture.addEventListener("pointercancel", () => (drag = null));

  const observer = new ResizeObserver(render);
  observer.observe(node);
  signal.addEventListener("abort", () => observer.disconnect());
  return {
    node,
    most: (axes) => Math.floor(MOST_SEGMENTS / axes.length),
    draw(newLayers, newAxes) {
      [layers, axes] = [newLayers, newAxes];
      render();
    },
  };
}
