// Axes for each kind of quantity.
//
// A scale has `ticks`, `text(tick)`, a value's place `share(value)` from 0 to 1, and the inverse, `value(share)`.

import { digitsFor, extent, number } from "../format.js";

// In pixels: labels that stand closer would overlap.
const LEAST_LABEL_GAP = 14;
const MOST_TICKS = 6;
// The share of an axis that is left empty at each end.
const MARGIN = 0.04;

/** The range to show if `values` are as good as equal, since rounding errors must not fill an axis. Else null. */
export function flatRange({ constant, range, bounds, log }, values) {
  const [least, most] = extent(values);
  if (least > most) return null;
  const size = Math.max(Math.abs(least), Math.abs(most));
  const own = constant && least >= range[0] && most <= range[1];
  if (!own && most - least > 1e-9 * size) return null;
  if (log) return [least / 2, most * 2];
  const width = bounds?.every((bound) => bound !== null) ? bounds[1] - bounds[0] : 0;
  const half = (width || size || 10) / 10;
  return [least - half, most + half];
}

function between(least, most, digits) {
  const [low, high] = [least - MARGIN * (most - least), most + MARGIN * (most - least)];
  return {
    share: (value) => (value - low) / (high - low),
    value: (share) => Number((low + share * (high - low)).toPrecision(digits)),
  };
}

/** About `wanted` round ticks, at least `leastStep` apart. */
function linear([least, most], wanted, leastStep = 0) {
  const rough = Math.max((most - least) / wanted, leastStep);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= 0.75 * rough);
  const slack = (MARGIN * (most - least)) / step;
  const [first, last] = [Math.ceil(least / step - slack), Math.floor(most / step + slack)];
  if (last <= first && step > leastStep && wanted < MOST_TICKS) return linear([least, most], wanted + 1, leastStep);
  const digits = digitsFor(least, most);
  return {
    ticks: Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step),
    text: (tick) => number(tick, digits),
    ...between(least, most, digits),
  };
}

function logarithmic(range, wanted) {
  const powers = linear(range.map(Math.log10), wanted, 1);
  const ticks = powers.ticks.map((power) => 10 ** power);
  const plain = linear(range, wanted);
  return {
    ticks: ticks.length > 1 ? ticks : plain.ticks.filter((tick) => tick >= range[0] && tick <= range[1]),
    text: plain.text,
    share: (size) => powers.share(Math.log10(Math.max(size, 0))),
    value: (share) => Number((10 ** powers.value(share)).toPrecision(digitsFor(...range))),
  };
}

/** Those of the `wanted` ticks that leave each other `room`, as a share of the axis. */
function spaced(wanted, share, room) {
  const ticks = [];
  for (const tick of [...new Set(wanted)].sort((a, b) => a - b)) {
    if (!ticks.length || share(tick) - share(ticks.at(-1)) >= room) ticks.push(tick);
  }
  return ticks;
}

/** Each label has a band of its own. Of more than fit, those of options in `values` are written. */
function labelled(labels, values, room) {
  const scale = between(-0.4, labels.length - 0.6, 6);
  const wanted = labels.length * room <= 1 ? labels.keys() : values;
  return { ticks: spaced(wanted, scale.share, room), text: (tick) => labels[tick], ...scale };
}

export const labelsOf = ({ kind }) => kind?.labels ?? (kind?.type === "binary" ? ["0", "1"] : null);

/** An axis of `length` pixels over `values`. A `level` one needs more room for each label than an upright one. */
export function scaleOf(quantity, allValues, length, { level = false } = {}) {
  const { kind, log } = quantity;
  const values = allValues.filter((value) => value !== null && (!log || value > 0));
  const room = ((level ? 3.5 : 1) * LEAST_LABEL_GAP) / length;
  if (labelsOf(quantity)) return labelled(labelsOf(quantity), values, room);
  const range = values.length ? (flatRange(quantity, values) ?? extent(values)) : [1, 10];
  const wanted = Math.min(Math.max(length / (level ? 70 : 45), 2), MOST_TICKS);
  const scale = log ? logarithmic(range, wanted) : linear(range, wanted, kind?.type === "integer" ? 1 : 0);
  const ticks = kind?.values ? values : scale.ticks;
  return { ...scale, ticks: spaced(ticks, scale.share, room) };
}
