// A quantity as colour, and the key to it.

import { h } from "../dom.js";
import { number } from "../format.js";
import { OVERLAID } from "./layers.js";
import { labelsOf } from "./scales.js";

// Viridis, without its yellow end, which is hard to see on white.
const STOPS = [
  [68, 1, 84],
  [65, 68, 135],
  [42, 120, 142],
  [34, 168, 132],
  [122, 209, 81],
  [200, 224, 32],
];
const SHADES = 32;
const UNKNOWN = "#bcc5ce";

const RAMP = Array.from({ length: SHADES }, (_, shade) => {
  const place = (shade / (SHADES - 1)) * (STOPS.length - 1);
  const stop = Math.min(Math.floor(place), STOPS.length - 2);
  const mixed = STOPS[stop].map((level, j) => Math.round(level + (place - stop) * (STOPS[stop + 1][j] - level)));
  return `rgb(${mixed})`;
});

function painted(selector, background) {
  const node = h(selector);
  node.style.background = background;
  return node;
}

/** Options get colours that stay apart, while there are enough of them. */
function ofOptions(labels, values) {
  const used = [...new Set(values)].sort((a, b) => a - b);
  const colour = (value) => {
    const index = used.indexOf(value);
    return used.length <= OVERLAID.length ? OVERLAID[index].colour : RAMP[(7 * index) % SHADES];
  };
  return {
    colours: values.map(colour),
    key: used.slice(0, SHADES).map((value) => h("span", painted("span.dot", colour(value)), labels[value])),
  };
}

function ofNumbers({ values, range, constant, digits, log }) {
  const scale = log ? Math.log : Number;
  const [low, high] = range.map(scale);
  const colour = (value) =>
    RAMP[constant ? SHADES / 2 : Math.round(((SHADES - 1) * (scale(value) - low)) / (high - low))];
  const [least, most] = range.map((end) => number(Number.isFinite(end) ? end : null, digits - 1));
  return {
    colours: values.map((value) => (value === null ? UNKNOWN : colour(value))),
    key: h("span", least, !constant && [painted("span.ramp", `linear-gradient(to right, ${RAMP})`), most]),
  };
}

/** `colours` has one for each of the quantity's values. */
export function colouring(quantity) {
  const labels = labelsOf(quantity);
  const { colours, key } = labels ? ofOptions(labels, quantity.values) : ofNumbers(quantity);
  return { colours, key: [h("strong", quantity.name), key] };
}
