// How each set of points is drawn. The colours are Okabe and Ito's, which stay apart in colour blindness, and the
// markers differ too.
//
// A layer is one of these styles with `values`, a column for each quantity's key, and the `rows` of them to draw. It
// may have `errors` in the same form, and `colours` by row. One without a `name` is left out of the legend.

const SYMBOLS = {
  circle: "●",
  "circle-open": "○",
  diamond: "◆",
  square: "■",
  "diamond-open": "◇",
  "square-open": "□",
  cross: "✚",
  x: "✖",
};

export const glyph = (layer) => SYMBOLS[layer.symbol];

/** The layer's rows that have a place on each of these axes. */
export function placed({ values, rows }, axes) {
  if (!axes.every(({ key }) => values[key])) return [];
  return rows.filter((row) =>
    axes.every(({ key, log }) => values[key][row] !== null && (!log || values[key][row] > 0)),
  );
}

/** All that the layers draw of one quantity. */
export const drawnValues = (layers, { key }) =>
  layers.flatMap(({ values, rows }) => (values[key] ? rows.map((row) => values[key][row]) : []));

/** The layer's rows by their colour. Drawing them a colour at a time is much quicker. */
export function byColour({ colour, colours }, rows) {
  const groups = new Map();
  for (const row of rows) {
    const own = colours?.[row] ?? colour;
    if (!groups.has(own)) groups.set(own, []);
    groups.get(own).push(row);
  }
  return [...groups];
}

// `opacity` applies to lines. A `quiet` layer is a backdrop: it has no hover text, and its lines merge into one wash.
const POINTS = { symbol: "circle", size: 7, sizeInSpace: 4.5, opacity: 0.55 };

export const TRUE_FRONT = {
  ...POINTS,
  name: "True front",
  colour: "#a3adb8",
  size: 3,
  sizeInSpace: 1.3,
  opacity: 0.22,
  continuous: true,
  quiet: true,
};
export const START = {
  ...POINTS,
  name: "Before refinement",
  colour: "#e69f00",
  symbol: "diamond-open",
  sizeInSpace: 2.6,
  opacity: 0.3,
};
export const RESULT = { ...POINTS, name: "Result", colour: "#0072b2" };
export const NOMINAL = { ...POINTS, name: "Nominal front", colour: "#8793a0", symbol: "circle-open", size: 6 };
export const TRIED = { ...POINTS, name: "Tried", colour: "#009e73", symbol: "diamond", size: 11, opacity: 1 };
export const PREDICTED = { ...RESULT, name: "Predicted", colour: "#7b4fa8", size: 6 };
export const VIOLATING = { ...POINTS, name: "Infeasible", colour: "#a83a00", symbol: "x", size: 10, sizeInSpace: 2.5 };
export const MEASURED = { ...POINTS, name: "Measured", colour: "#8793a0", symbol: "square-open", sizeInSpace: 3 };
export const BEST_MEASURED = { ...POINTS, name: "Best measured", colour: "#e69f00", symbol: "diamond", size: 10 };
export const NOT_FEASIBLE = { ...VIOLATING, name: "Measured, not allowed", colour: "#c9a08a", size: 7, sizeInSpace: 2 };
export const SUGGESTED = { ...POINTS, name: "Next batch", colour: "#009e73", symbol: "cross", size: 10 };
export const SHORTLISTED = {
  name: "Shortlist",
  colour: "#d55e00",
  symbol: "square-open",
  size: 13,
  sizeInSpace: 8,
  opacity: 1,
  weight: 1.8,
  numbered: true,
};
export const FILTERED_OUT = { ...POINTS, colour: "#bfd3e2", size: 6, sizeInSpace: 3.5, opacity: 0.8, quiet: true };
export const CHOSEN = {
  name: "Chosen",
  colour: "#17202a",
  symbol: "circle-open",
  size: 17,
  sizeInSpace: 11,
  opacity: 1,
  weight: 2.5,
};

export const OVERLAID = [
  ["#0072b2", "circle"],
  ["#e69f00", "diamond"],
  ["#009e73", "square"],
  ["#cc79a7", "cross"],
  ["#d55e00", "circle-open"],
  ["#56b4e9", "square-open"],
  ["#17202a", "diamond-open"],
].map(([colour, symbol]) => ({ ...POINTS, colour, symbol }));
