// Parallel coordinates with brushing, in SVG. Plotly's own cannot run without 'unsafe-eval' in the security policy.

import { fill, h, svg } from "../dom.js";
import { digitsFor, extent, number, shortened } from "../format.js";

const [TOP, BOTTOM, SIDE, LEAST_GAP] = [64, 34, 52, 76];
const [GRIP, LEAST_DRAG] = [12, 4];

/** An axis's range, and the conversions between its values and heights. */
function scale(values, height) {
  let [low, high] = values.length ? extent(values) : [0, 1];
  if (low === high) [low, high] = [low - (Math.abs(low) || 1), high + (Math.abs(high) || 1)];
  const [length, digits] = [height - TOP - BOTTOM, digitsFor(low, high)];
  const clamped = (share) => Math.min(Math.max(share, 0), 1);
  return {
    label: (share) => number(low + share * (high - low), digits - 1),
    y: (value) => TOP + length * clamped((high - value) / (high - low)),
    /** Null, for no limit, at and beyond the ends. */
    value: (y) => (y <= TOP || y >= TOP + length ? null : Number((high - ((y - TOP) / length) * (high - low)).toPrecision(digits))),
  };
}

function axisShape({ name, note, limits = [null, null] }, x, { y, label }, letters) {
  const [top, bottom] = [y(Infinity), y(-Infinity)];
  const [from, to] = [y(limits[1] ?? Infinity), y(limits[0] ?? -Infinity)];
  const brushed = limits.some((limit) => limit !== null);
  return svg(
    "g.axis",
    svg("line", { x1: x, x2: x, y1: top, y2: bottom }),
    svg("text.name", { x, y: 18 }, shortened(name, letters), svg("title", name)),
    svg("text", { x, y: 34 }, note),
    svg("text", { x, y: top - 9 }, label(1)),
    svg("text", { x, y: bottom + 20 }, label(0)),
    [0.25, 0.5, 0.75].map((share) => svg("text.tick", { x: x - 8, y: bottom + share * (top - bottom) + 4 }, label(share))),
    brushed && svg("rect.brush", { x: x - 7, width: 14, y: from, height: Math.max(to - from, 2), rx: 3 }),
    svg("rect.grip", { x: x - GRIP, width: 2 * GRIP, y: top - GRIP, height: bottom - top + 2 * GRIP }),
  );
}

/** `onBrush(axis, [lower, upper])` follows a drag along an axis. `onPoint(row)` follows a click near a line. */
export function parallel(signal, { onPoint, onBrush }) {
  const picture = svg("svg", { role: "img", "aria-label": "Parallel coordinates", class: onBrush ? "brushable" : null });
  const node = h("div.plot.parallel", picture);
  let [axes, layers, scales, gap, drag] = [[], [], [], 0, null];
  const x = (index) => SIDE + index * gap;

  function render() {
    if (!node.clientWidth || !axes.length) return;
    const height = node.clientHeight;
    gap = Math.max((node.clientWidth - 2 * SIDE) / (axes.length - 1), LEAST_GAP);
    // A layer of objectives alone, such as the true front, stops short of the variables' axes.
    const column = (j) => layers.flatMap(({ rows }) => (j < rows[0]?.length ? rows.map((row) => row[j]) : []));
    scales = axes.map((_, j) => scale(column(j), height));
    const line = (row) => `M${row.slice(0, axes.length).map((value, j) => `${x(j).toFixed(1)},${scales[j].y(value).toFixed(1)}`).join("L")}`;
    const lines = ({ rows, colour, opacity, weight = 1 }) =>
      svg("path", { d: rows.map(line).join(""), stroke: colour, "stroke-opacity": opacity, "stroke-width": weight });
    picture.setAttribute("width", Math.floor(x(axes.length - 1) + SIDE));
    picture.setAttribute("height", height);
    const letters = (j) => Math.floor((j % (axes.length - 1) ? gap : Math.min(gap, 2 * SIDE)) / 7);
    fill(picture, layers.map(lines), axes.map((each, j) => axisShape(each, x(j), scales[j], letters(j))));
  }

  function place(event) {
    const box = picture.getBoundingClientRect();
    return { along: (event.clientX - box.left - SIDE) / gap, y: event.clientY - box.top };
  }

  function nearestRow({ along, y }) {
    const j = Math.min(Math.max(Math.floor(along), 0), axes.length - 2);
    const distance = (row) => Math.abs((j + 1 - along) * scales[j].y(row[j]) + (along - j) * scales[j + 1].y(row[j + 1]) - y);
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
