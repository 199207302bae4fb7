// Parallel coordinates with brushing, in SVG. Plotly's own cannot run without 'unsafe-eval' in the security policy.

import { fill, h, svg } from "../dom.js";
import { shortened } from "../format.js";
import { scaleOf } from "./scales.js";

const [TOP, BOTTOM, SIDE, LEAST_GAP] = [52, 16, 56, 76];
const [GRIP, LEAST_DRAG] = [12, 4];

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

/** `onBrush(axis, [lower, upper])` follows a drag along an axis. `onPoint(row)` follows a click near a line. */
export function parallel(signal, { onPoint, onBrush }) {
  const picture = svg("svg", {
    role: "img",
    "aria-label": "Parallel coordinates",
    class: onBrush ? "brushable" : null,
  });
  const node = h("div.plot.parallel", picture);
  let [axes, layers, scales, gap, drag] = [[], [], [], 0, null];
  const x = (index) => SIDE + index * gap;

  function render() {
    if (!node.clientWidth || !axes.length) return;
    const height = node.clientHeight;
    gap = Math.max((node.clientWidth - 2 * SIDE) / (axes.length - 1), LEAST_GAP);
    // A layer of objectives alone, such as the true front, stops short of the variables' axes.
    const column = (j) => layers.flatMap(({ rows }) => (j < rows[0]?.length ? rows.map((row) => row[j]) : []));
    scales = axes.map(({ kind }, j) => scaleOf(kind, column(j), TOP, height - TOP - BOTTOM));
    const line = (row) =>
      `M${row
        .slice(0, axes.length)
        .map((value, j) => `${x(j).toFixed(1)},${scales[j].y(value).toFixed(1)}`)
        .join("L")}`;
    const stroke = ({ colour, opacity, quiet }) =>
      quiet ? { stroke: `color-mix(in srgb, ${colour} ${100 * opacity}%, white)` } : { stroke: colour, opacity };
    const lines = (layer) =>
      svg("path", { d: layer.rows.map(line).join(""), "stroke-width": layer.weight, ...stroke(layer) });
    picture.setAttribute("width", Math.floor(x(axes.length - 1) + SIDE));
    picture.setAttribute("height", height);
    const letters = (j) => Math.floor((j % (axes.length - 1) ? gap : Math.min(gap, 2 * SIDE)) / 7);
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
    const distance = (row) =>
      Math.abs((j + 1 - along) * scales[j].y(row[j]) + (along - j) * scales[j + 1].y(row[j + 1]) - y);
    const rows = layers.find((layer) => layer.pickable)?.rows ?? [];
    return rows.reduce((best, row) => (distance(row) < distance(best) ? row : best), rows[0]);
  }

  picture.addEventListener("pointerdown", (event) => {
    if (!onBrush || !event.target.matches(".grip")) return;
    const { along, y } = place(event);
    drag = { axis: Math.round(along), y, moved: false };
    picture.setPointerCapture(event.pointerId);
  });
  picture.addEventListener("pointermove", (event) => {
    const { y } = place(event);
    if (!drag || !(drag.moved ||= Math.abs(y - drag.y) > LEAST_DRAG)) return;
    onBrush(drag.axis, [Math.max(y, drag.y), Math.min(y, drag.y)].map(scales[drag.axis].value));
  });
  picture.addEventListener("pointerup", (event) => {
    const row = !drag && nearestRow(place(event));
    if (row) onPoint?.(row);
    if (drag && !drag.moved) onBrush(drag.axis, [null, null]);
    drag = null;
  });
  picture.addEventListener("pointercancel", () => (drag = null));

  const observer = new ResizeObserver(render);
  observer.observe(node);
  signal.addEventListener("abort", () => observer.disconnect());
  return {
    node,
    draw(newLayers, newAxes) {
      [layers, axes] = [newLayers, newAxes];
      render();
    },
  };
}
