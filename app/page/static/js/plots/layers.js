// How each set of points is drawn. The colours are Okabe and Ito's, which stay apart in colour blindness, and the
// markers differ too. A layer is one of these styles with `rows`; one without a `name` is left out of the legend.

const SYMBOLS = { circle: "●", "circle-open": "○", diamond: "◆", square: "■", "diamond-open": "◇", "square-open": "□", cross: "✚" };

export const glyph = (layer) => SYMBOLS[layer.symbol];

export const TRUE_FRONT = { name: "True front", colour: "#a3adb8", symbol: "circle", size: 3, opacity: 0.25, quiet: true };
export const START = { name: "Search's start", colour: "#e69f00", symbol: "diamond-open", size: 7, opacity: 0.4 };
export const RESULT = { name: "Result", colour: "#0072b2", symbol: "circle", size: 7, opacity: 0.5 };
export const FILTERED_OUT = { colour: "#ccd9e3", symbol: "circle", size: 6, opacity: 0.45, quiet: true };
export const CHOSEN = { name: "Chosen", colour: "#17202a", symbol: "circle-open", size: 17, opacity: 1, weight: 2.5 };

export const OVERLAID = [
  ["#0072b2", "circle"],
  ["#e69f00", "diamond"],
  ["#009e73", "square"],
  ["#cc79a7", "cross"],
  ["#d55e00", "circle-open"],
  ["#56b4e9", "square-open"],
  ["#17202a", "diamond-open"],
].map(([colour, symbol]) => ({ colour, symbol, size: 7, opacity: 0.5 }));
