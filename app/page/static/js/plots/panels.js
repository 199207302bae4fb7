// Many small scatter plots: each pair of quantities, or each variable along the front. The points are painted on one
// canvas, since Plotly's matrix needs 'unsafe-eval', and its SVG is too slow for this many.

import { fill, h, svg } from "../dom.js";
import { shortened } from "../format.js";
import { byColour, drawnValues, placed } from "./layers.js";
import { scaleOf } from "./scales.js";

// In pixels.
const [LEFT, BELOW, GAP, LEAST_CELL, TREND_WIDTH, LEAST_TREND_HEIGHT, REACH] = [68, 44, 10, 84, 250, 170, 24];
// With more markers than this in all panels together, a click takes too long to show.
const MOST_MARKERS = 30_000;

/** The pairs below the diagonal. Only the outer panels have their axes written. */
export function matrixCells(axes, width, height) {
  const count = axes.length - 1;
  const [across, down] = [width - LEFT, height - BELOW].map((room) => Math.max(room / count, LEAST_CELL));
  return axes.slice(1).flatMap((y, i) =>
    axes.slice(0, i + 1).map((x, j) => ({
      x,
      y,
      box: [LEFT + j * across, GAP + i * down, across - GAP, down - GAP],
      below: i === count - 1,
      beside: j === 0,
    })),
  );
}

/** Each of the other axes against the first. */
export function trendCells([x, ...others], width, height) {
  const columns = Math.max(Math.min(Math.floor(width / TREND_WIDTH), Math.ceil(Math.sqrt(others.length))), 1);
  const [across, down] = [width / columns, Math.max(height / Math.ceil(others.length / columns), LEAST_TREND_HEIGHT)];
  return others.map((y, index) => ({
    x,
    y,
    box: [
      LEFT + (index % columns) * across,
      GAP + Math.floor(index / columns) * down,
      across - LEFT - GAP,
      down - BELOW - GAP,
    ],
    below: true,
    beside: true,
    bounds: y.kind?.labels || y.kind?.type === "binary" ? [] : y.bounds,
  }));
}

function frame({ x, y, box: [left, top, width, height], below, beside, bounds = [], scales, at }) {
  const title = ({ name }, room, place) =>
    svg("text.name", place, shortened(name, Math.floor(room / 6.5)), svg("title", name));
  const [bottom, middle] = [top + height, top + height / 2];
  const inside = (bound) => bound !== null && Math.abs(scales[1].share(bound) - 0.5) <= 0.5;
  return svg(
    "g.panel",
    svg("rect", { x: left, y: top, width, height }),
    bounds
      .filter(inside)
      .map((bound) => svg("line.bound", { x1: left, x2: left + width, y1: at[1](bound), y2: at[1](bound) })),
    below && [
      scales[0].ticks.map((tick) =>
        svg("text", { x: at[0](tick), y: bottom + 14 }, shortened(scales[0].text(tick), 9)),
      ),
      title(x, width + GAP, { x: left + width / 2, y: bottom + 31 }),
    ],
    beside && [
      scales[1].ticks.map((tick) =>
        svg("text.tick", { x: left - 5, y: at[1](tick) + 4 }, shortened(scales[1].text(tick), 8)),
      ),
      title(y, height + GAP, { transform: `translate(${left - LEFT + 12} ${middle}) rotate(-90)` }),
    ],
  );
}

function paint(context, layer, { x, y, at, box }) {
  const radius = layer.size * (layer.weight || box[2] > 150 ? 0.4 : 0.28);
  const open = layer.symbol.endsWith("open");
  context.lineWidth = layer.weight ? 1.8 : 1;
  for (const [colour, rows] of byColour(layer, placed(layer, [x, y]))) {
    Object.assign(context, { fillStyle: colour, strokeStyle: colour });
    for (const row of rows) {
      const [across, down] = [at[0](layer.values[x.key][row]), at[1](layer.values[y.key][row])];
      context.beginPath();
      if (layer.symbol.startsWith("square")) context.rect(across - radius, down - radius, 2 * radius, 2 * radius);
      else context.arc(across, down, radius, 0, 2 * Math.PI);
      if (open) context.stroke();
      else context.fill();
    }
  }
}

/** `arrange(axes, width, height)` gives the panels. `onPick(row)` follows a click near a design. */
export function panels(label, arrange, signal, { onPick }) {
  const [canvas, frames] = [h("canvas"), svg("svg", { role: "img", "aria-label": label, onclick })];
  const node = h("div.plot.panels", canvas, frames);
  let [axes, layers, cells] = [[], [], []];

  function scaled(cell) {
    const [left, top, width, height] = cell.box;
    const scales = [
      scaleOf(cell.x, drawnValues(layers, cell.x), width, { level: true }),
      scaleOf(cell.y, drawnValues(layers, cell.y), height),
    ];
    const at = [
      (value) => left + width * scales[0].share(value),
      (value) => top + height * (1 - scales[1].share(value)),
    ];
    return { ...cell, scales, at };
  }

  function render() {
    if (!node.clientWidth || !axes.length) return;
    cells = arrange(axes, node.clientWidth, node.clientHeight).map(scaled);
    const width = Math.floor(Math.max(1, ...cells.map(({ box }) => box[0] + box[2] + GAP)));
    const height = Math.floor(Math.max(1, ...cells.map(({ box }) => box[1] + box[3] + BELOW)));
    for (const part of [canvas, frames]) Object.assign(part.style, { width: `${width}px`, height: `${height}px` });
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    for (const cell of cells) for (const layer of layers) paint(context, layer, cell);
    fill(frames, cells.map(frame));
  }

  function onclick({ clientX, clientY }) {
    const { left, top } = frames.getBoundingClientRect();
    const layer = layers.find(({ pickable }) => pickable);
    let [nearest, least] = [undefined, REACH];
    for (const { x, y, at } of layer ? cells : []) {
      for (const row of placed(layer, [x, y])) {
        const distance = Math.hypot(
          left + at[0](layer.values[x.key][row]) - clientX,
          top + at[1](layer.values[y.key][row]) - clientY,
        );
        if (distance < least) [nearest, least] = [row, distance];
      }
    }
    onPick?.(nearest);
  }

  const observer = new ResizeObserver(render);
  observer.observe(node);
  signal.addEventListener("abort", () => observer.disconnect());
  return {
    node,
    most: (axes) => Math.floor(MOST_MARKERS / Math.max(arrange(axes, 1, 1).length, 6)),
    draw(newLayers, newAxes) {
      [layers, axes] = [newLayers, newAxes];
      render();
    },
  };
}
