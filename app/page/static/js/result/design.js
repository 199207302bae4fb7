// One design: its objectives, variables, constraints and trade-off rates.

import { h } from "../dom.js";
import { digitsFor, extent, number, sense } from "../format.js";
import { badge } from "../widgets.js";

// Beyond this many objectives, the rates are folded away.
const FEW_OBJECTIVES = 3;
// Beyond this many lines a table scrolls, and its title gives their number.
const FEW_LINES = 7;

const line = (name, mark, value, digits = 5) =>
  h("tr", h("th", { scope: "row" }, name), h("td.mark", mark), h("td.number", { title: value }, number(value, digits)));

const group = (title, lines) =>
  lines.length > 0 &&
  h(
    "section",
    { "aria-label": title },
    h("h3", title, lines.length > FEW_LINES && ` (${lines.length})`),
    h("div.scroll", h("table.values", h("tbody", lines))),
  );

/** Where a variable lies between its bounds. */
function gauge(value, [lower, upper]) {
  if (lower === upper) return h("small", "fixed");
  const share = (value - lower) / (upper - lower);
  if (share < 1e-6 || share > 1 - 1e-6)
    return h("span.badge.active", share < 0.5 ? "at lower bound" : "at upper bound");
  const node = h("span.gauge", { title: `Between ${number(lower)} and ${number(upper)}` });
  node.style.setProperty("--share", share);
  return node;
}

function tradeoffs({ tradeoffs: rates, objectives }) {
  const pairs = objectives.flatMap((_, i) => objectives.map((__, j) => [i, j]));
  const sentences = pairs
    .filter(([i, j]) => i !== j && rates[i][j] !== null)
    .map(([i, j]) =>
      h(
        "li",
        "+1 ",
        h("em", objectives[i]),
        " → ",
        h("strong", rates[i][j] > 0 && "+", number(rates[i][j], 3)),
        " ",
        h("em", objectives[j]),
      ),
    );
  const held = objectives.length > 2 ? ", with the other objectives held" : "";
  const content = sentences.length
    ? [h("ul.rates", sentences), h("small", `Slopes of the front at this design${held}.`)]
    : h("small", "The front's slope is not known at this design.");
  return h("details", { open: objectives.length <= FEW_OBJECTIVES }, h("summary", h("h3", "Trade-off rates")), content);
}

export function designDetails(choice, result, bounds) {
  const state = (name) => ["violated", "active"].filter((word) => choice[word].includes(name)).map(badge);
  const digits = (j) => 1 + digitsFor(...extent(result.f.map((row) => row[j])));
  const values = [...(choice.g ?? []), ...(choice.h ?? [])];
  const constraints = [...result.inequalities, ...result.equalities];
  return [
    group(
      "Objectives",
      choice.objectives.map((name, j) => line(name, h("small", sense(result.maximize[j])), choice.f[j], digits(j))),
    ),
    group(
      "Variables",
      choice.variables.map((name, j) => line(name, bounds && gauge(choice.x[j], bounds[j]), choice.x[j])),
    ),
    group(
      "Constraints",
      constraints.map((name, j) => line(name, state(name), values[j], choice.active.includes(name) ? 1 : 3)),
    ),
    tradeoffs(choice),
  ];
}
