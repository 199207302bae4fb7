// One design: its objectives, variables, constraints and trade-off rates.

import { h } from "../dom.js";
import { digitsFor, extent, isDiscrete, kindsOf, number, sense } from "../format.js";
import { badge } from "../widgets.js";

// Beyond this many objectives, the rates are folded away.
const FEW_OBJECTIVES = 3;
// Beyond this many lines a table scrolls, and its title gives their number.
const FEW_LINES = 7;
// Within this share of its range, a variable is on its bound.
const ON_BOUND = 1e-6;
// A whole number or a catalogue's value is not rounded.
const ALL_DIGITS = 15;

const atBound = (isLower) => h("span.badge.active", isLower ? "at lower bound" : "at upper bound");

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

/** A variable without a range is on its only bound if it is near by that bound's size, or by the front's `span`. */
function openGauge(value, [lower, upper], span) {
  const bound = lower ?? upper;
  if (bound === null) return h("small", "no bounds");
  if (Math.abs(value - bound) <= ON_BOUND * Math.max(Math.abs(bound), span)) return atBound(lower !== null);
  return h("small", `${lower === null ? "≤" : "≥"} ${number(bound)}`);
}

/** Where a variable lies between its bounds, on its own `scale`. */
function gauge(value, [lower, upper], [least, most], scale) {
  if (lower === null || upper === null) return openGauge(value, [lower, upper], most - least);
  if (lower === upper) return h("small", "fixed");
  const share = (scale(value) - scale(lower)) / (scale(upper) - scale(lower));
  if (share < ON_BOUND || share > 1 - ON_BOUND) return atBound(share < 0.5);
  const node = h("span.gauge", { title: `Between ${number(lower)} and ${number(upper)}` });
  node.style.setProperty("--share", share);
  return node;
}

function variableLine(name, value, kind, bounds, reach) {
  if (kind.labels) return h("tr", h("th", { scope: "row" }, name), h("td.label", { colspan: 2 }, kind.labels[value]));
  if (kind.type === "binary") return line(name, h("small", value ? "yes" : "no"), value);
  const ends = kind.values ? [kind.values[0], kind.values.at(-1)] : bounds;
  const mark = ends && gauge(value, ends, reach, kind.type === "log" ? Math.log : Number);
  return line(name, mark, value, isDiscrete(kind) ? ALL_DIGITS : undefined);
}

function tradeoffs({ tradeoffs: rates, objectives }, kinds) {
  if (kinds.every(isDiscrete)) return null;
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
  const fixed = [objectives.length > 2 && "the other objectives", kinds.some(isDiscrete) && "the discrete variables"];
  const held = fixed.some(Boolean) ? `, with ${fixed.filter(Boolean).join(" and ")} held` : "";
  const content = sentences.length
    ? [h("ul.rates", sentences), h("small", `Slopes of the front at this design${held}.`)]
    : h("small", "The front's slope is not known at this design.");
  return h("details", { open: objectives.length <= FEW_OBJECTIVES }, h("summary", h("h3", "Trade-off rates")), content);
}

export function designDetails(choice, result, bounds) {
  const state = (name) => ["violated", "active"].filter((word) => choice[word].includes(name)).map(badge);
  const digits = (j) => 1 + digitsFor(...extent(result.f.map((row) => row[j])));
  const reach = (j) => extent(result.x.map((row) => row[j]));
  const kinds = kindsOf(result);
  const values = [...(choice.g ?? []), ...(choice.h ?? [])];
  const constraints = [...result.inequalities, ...result.equalities];
  return [
    group(
      "Objectives",
      choice.objectives.map((name, j) => line(name, h("small", sense(result.maximize[j])), choice.f[j], digits(j))),
    ),
    group(
      "Variables",
      choice.variables.map((name, j) => variableLine(name, choice.x[j], kinds[j], bounds?.[j], reach(j))),
    ),
    group(
      "Constraints",
      constraints.map((name, j) => line(name, state(name), values[j], choice.active.includes(name) ? 1 : 3)),
    ),
    tradeoffs(choice, kinds),
  ];
}
