// The upright axes of parallel coordinates, for each kind of variable.
//
// A scale has `ticks`, `text(tick)`, the height `y(value)`, and `value(y)`, which is null at and beyond the ends.

import { digitsFor, extent, number } from "../format.js";

// In pixels: labels that stand closer would overlap.
const LEAST_LABEL_GAP = 14;

function between(low, high, top, length, digits) {
  const valueAt = (y) => Number((high - ((y - top) / length) * (high - low)).toPrecision(digits));
  return {
    y: (value) => top + length * Math.min(Math.max((high - value) / (high - low), 0), 1),
    value: (y) => (y <= top || y >= top + length ? null : valueAt(y)),
  };
}

/** From one round number to another, in steps of at least `leastStep`. */
function linear(values, top, length, leastStep = 0) {
  const [least, most] = values.length ? extent(values) : [0, 1];
  const size = Math.max(Math.abs(least), Math.abs(most)) || 1;
  // Differences as small as rounding errors must not fill an axis.
  const rough = Math.max(most - least > 1e-9 * size ? (most - least) / 6 : size / 2, leastStep);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= 0.99 * rough);
  const first = Math.floor(least / step + 1e-6);
  const steps = Math.max(Math.ceil(most / step - 1e-6) - first, 1);
  const [low, high] = [first * step, (first + steps) * step];
  const digits = digitsFor(low, high);
  return {
    ticks: Array.from({ length: steps + 1 }, (_, index) => (first + index) * step),
    text: (tick) => number(tick, digits),
    ...between(low, high, top, length, digits),
  };
}

function logarithmic(values, top, length) {
  const { ticks, y, value } = linear(values.map(Math.log10), top, length, 1);
  return {
    ticks: ticks.map((power) => 10 ** power),
    text: (tick) => number(tick),
    y: (size) => y(Math.log10(Math.max(size, 0))),
    value: (height) => (value(height) === null ? null : Number((10 ** value(height)).toPrecision(3))),
  };
}

/** Those of the `wanted` ticks that leave each other room. */
function spaced(wanted, y) {
  const ticks = [];
  for (const tick of [...new Set(wanted)].sort((a, b) => a - b)) {
    if (!ticks.length || y(ticks.at(-1)) - y(tick) >= LEAST_LABEL_GAP - 1) ticks.push(tick);
  }
  return ticks;
}

function catalogue(values, top, length) {
  const scale = linear(values, top, length);
  return { ...scale, ticks: spaced(values, scale.y) };
}

/** Each label has a band of its own. Of more than fit, those of options in `values` are written. */
function labelled(labels, values, top, length) {
  const scale = between(-0.5, labels.length - 0.5, top, length, 6);
  const wanted = labels.length * LEAST_LABEL_GAP <= length ? labels.keys() : values;
  return { ticks: spaced(wanted, scale.y), text: (tick) => labels[tick], ...scale };
}

/** An axis over `values`, from the height `top` down. An objective has no `kind`. */
export function scaleOf(kind, values, top, length) {
  if (kind?.labels) return labelled(kind.labels, values, top, length);
  if (kind?.values) return catalogue(values, top, length);
  if (kind?.type === "binary") return labelled(["0", "1"], values, top, length);
  if (kind?.type === "log") return logarithmic(values, top, length);
  return linear(values, top, length, kind?.type === "integer" ? 1 : 0);
}
