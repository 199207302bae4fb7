// The chosen design: its values, and what it would cost or gain to leave it.

import { fill, h } from "../dom.js";
import { holdsGivenDesigns, isDiscrete, kindsOf, number, percent } from "../format.js";
import { keepingFocus } from "../paging.js";
import { badge, button, card, notice } from "../widgets.js";
import { constraintGroups } from "./plan.js";
import { cellText, grouped } from "./quantities.js";
import { relaxing, tradeoffs } from "./rates.js";
import { riskOf } from "./risk.js";
import { star } from "./table.js";

// Beyond this many lines a table scrolls, and its title gives their number.
const FEW_LINES = 7;
// Further lines would make each step slow. The table of designs has them.
const MOST_LINES = 500;
// Within this share of its range, a variable is on its bound.
const ON_BOUND = 1e-6;

const atBound = (isLower) => h("span.badge.active", isLower ? "at lower bound" : "at upper bound");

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

function variableMark({ kind, bounds, range }, value) {
  if (kind.labels) return null;
  if (kind.type === "binary") return h("small", value ? "yes" : "no");
  const ends = kind.values ? [kind.values[0], kind.values.at(-1)] : bounds;
  return ends && gauge(value, ends, range, kind.type === "log" ? Math.log : Number);
}

const ordering = ([name, items]) =>
  h("section", { "aria-label": `Ordering ${name}` }, h("h3", "Ordering"), h("small", name), h("p", items.join(" → ")));

function details(choice, result, quantities, onWhatIf, onTighten) {
  const marks = {
    f: ({ note }) => h("small", note),
    x: variableMark,
    c: ({ name }) => ["violated", "active"].filter((word) => choice[word].includes(name)).map(badge),
  };
  const line = (quantity) => {
    const value = quantity.values[choice.index];
    return h(
      "tr",
      h("th", { scope: "row" }, quantity.name),
      h("td.mark", marks[quantity.group]?.(quantity, value)),
      h(quantity.kind?.labels ? "td.label" : "td.number", { title: value }, cellText(quantity, choice.index)),
    );
  };
  const group = ([title, members]) =>
    h(
      "section",
      { "aria-label": title },
      h(
        "h3",
        title,
        members.length > FEW_LINES &&
          ` (${members.length > MOST_LINES ? `${MOST_LINES} of ` : ""}${number(members.length)})`,
      ),
      h("div.scroll", { "data-scroll": title }, h("table.values", h("tbody", members.slice(0, MOST_LINES).map(line)))),
    );
  const kinds = kindsOf(result);
  const chance = result.prediction && result.inequalities.length > 0 && result.prediction.feasibility[choice.index];
  // The gains belong right under their constraints.
  const isLast = ([, members]) => members[0].group === "d";
  // Orderings and the reliability have sections of their own.
  const isListed = ({ isElement, kind, key }) => !isElement && kind?.type !== "permutation" && key !== "r0";
  const groups = grouped(quantities.filter(isListed));
  const sloped = result.feasible && !holdsGivenDesigns(result) && !kinds.every(isDiscrete);
  return [
    result.prediction &&
      !result.complete &&
      h("p.prediction-note", "Predicted, not measured. ± and the bars are one standard deviation."),
    groups.filter((each) => !isLast(each)).map(group),
    Object.entries(choice.orderings).map(ordering),
    constraintGroups(choice),
    riskOf(choice, onTighten),
    typeof chance === "number" &&
      h("p", h("strong", percent(chance)), " likely to meet the constraints when it is run."),
    sloped && relaxing(choice, quantities, onWhatIf),
    groups.filter(isLast).map(group),
    sloped && result.f.length > 1 && tradeoffs(choice, kinds),
  ];
}

/** Runs `redraw`, and leaves each part scrolled and folded as it was, so that one value can be followed. */
function keepingPlace(root, redraw) {
  const parts = () => [...root.querySelectorAll("[data-scroll]")];
  const places = new Map(parts().map(({ dataset, scrollTop, open }) => [dataset.scroll, { scrollTop, open }]));
  redraw();
  for (const part of parts()) Object.assign(part, places.get(part.dataset.scroll));
}

/** With `onWhatIf(constraint)`, an active constraint offers to try another limit. `onTighten` is for `riskOf`. */
export function designCard({ result, quantities, selection, alone }, onWhatIf, onTighten) {
  const [body, name, position] = [
    h("div.stack.design"),
    h("div.design-name"),
    h("span.muted", { "aria-live": "polite" }),
  ];
  const onkeydown = ({ key }) =>
    (key === "ArrowLeft" || key === "ArrowRight") && selection.step(key === "ArrowLeft" ? -1 : 1);
  const stepper = h(
    "div.stepper",
    { onkeydown },
    position,
    button("‹", () => selection.step(-1), { kind: "small", "aria-label": "Previous design" }),
    button("›", () => selection.step(1), { kind: "small", "aria-label": "Next design" }),
  );
  const [ofOne, ofMany] =
    result.feasible || holdsGivenDesigns(result)
      ? ["The design", "Choose a design"]
      : ["Closest to feasible", "Infeasible designs"];
  let shown = null;
  return {
    node: card(
      alone ? ofOne : ofMany,
      !alone && stepper,
      result.feasible && !alone && selection.aids.node,
      !alone && name,
      body,
    ),
    show() {
      const { kept, chosen, answer } = selection;
      const { choice, refusal } = answer;
      position.textContent = kept.includes(chosen)
        ? `${number(kept.indexOf(chosen) + 1)} of ${number(kept.length)}`
        : "";
      keepingFocus(name, () =>
        fill(name, choice && [h("strong", `Design ${choice.index + 1}`), star(selection, choice.index)]),
      );
      body.ariaBusy = choice && choice.index !== chosen ? "true" : null;
      if (answer === shown) return;
      shown = answer;
      keepingPlace(body, () =>
        fill(
          body,
          refusal && notice("warning", refusal),
          choice && details(choice, result, quantities, onWhatIf, onTighten),
        ),
      );
    },
  };
}
