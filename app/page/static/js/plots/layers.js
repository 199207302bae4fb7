// How each set of points is drawn. The colours are Okabe and Ito's, which stay apart in colour blindness, and the
// markers differ too. A layer is one of these styles with `rows`; one without a `name` is left out of the legend.

const SYMBOLS = {
  circle: "●",
  "circle-open": "○",
  diamond: "◆",
  square: "■",
  "diamond-open": "◇",
  "square-open": "□",
  cross: "✚",
};

export const glyph = (layer) => SYMBOLS[layer.symbol];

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
