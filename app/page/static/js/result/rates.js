// The rates at a design: one objective against another, and each objective against an active constraint's limit. Each is
// told for the step over which the service has checked it.

import { h } from "../dom.js";
import { isDiscrete, number, signed } from "../format.js";
import { button } from "../widgets.js";

// Beyond this many objectives, the trade-off rates are folded away.
const FEW_OBJECTIVES = 2;
const MOST_CONSTRAINTS = 20;

const amount = (value, name) => [h("strong", signed(value)), " ", h("em", name)];

const own = (object, name) => (Object.hasOwn(object, name) ? object[name] : undefined);

export function tradeoffs({ tradeoffs: rates, objectives, steps, caveats }, kinds) {
  const pairs = objectives.flatMap((_, i) => objectives.map((__, j) => [i, j]));
  const sentence = ([i, j]) => {
    const step = steps[objectives[i]];
    return h("li", `${signed(step)} `, h("em", objectives[i]), " → ", amount(step * rates[i][j], objectives[j]));
  };
  const sentences = pairs.filter(([i, j]) => i !== j && rates[i][j] !== null).map(sentence);
  const fixed = [objectives.length > 2 && "the other objectives", kinds.some(isDiscrete) && "the discrete variables"];
  const held = fixed.some(Boolean) ? `, with ${fixed.filter(Boolean).join(" and ")} held` : "";
  const caveat = objectives.map((name) => own(caveats, name)).find(Boolean);
  const content = sentences.length
    ? [h("ul.rates", sentences), h("small", `Along the front${held}.`, caveat && ` Some are left out. ${caveat}`)]
    : h("small", caveat ?? "The front's slope is not known at this design.");
  const attributes = { open: objectives.length <= FEW_OBJECTIVES, "data-scroll": "rates" };
  return h("details", attributes, h("summary", h("h3", "Trade-off rates")), content);
}

/** The side of a constraint that is its limit: the right one, unless only the left is the same for all designs. */
function limitOf({ sides }) {
  if (!sides) return null;
  const isFixed = (side, text) => !Number.isNaN(Number(text)) || (side.length > 1 && new Set(side).size === 1);
  const isLeft = isFixed(sides.left, sides.texts[0]) && !isFixed(sides.right, sides.texts[1]);
  return { isLeft, text: sides.texts[isLeft ? 0 : 1] };
}

/** Of each constraint over tables, the element with the highest price. Elements are no quantities. */
function dearestElements({ gains, steps, constraints, constraint_groups: groups = [], g }) {
  const worth = (name) => Math.abs(gains[name].find(Boolean) * steps[name]);
  return groups.flatMap(({ name: whole, first, size }) => {
    const priced = constraints.slice(first, first + size).filter((name) => own(gains, name)?.some(Boolean));
    const [name] = priced.sort((one, other) => worth(other) - worth(one));
    return name ? [{ name, whole, equality: first >= (g?.length ?? 0) }] : [];
  });
}

export function relaxing(choice, quantities, onWhatIf) {
  const { gains, objectives, steps, caveats } = choice;
  const known = ({ group, isSide, name }) =>
    group === "c" && !isSide && Object.hasOwn(gains, name) && (gains[name].some(Boolean) || own(caveats, name));
  const entry = (constraint) => {
    const { name, equality } = constraint;
    const options = gains[name].flatMap((gain, j) => (gain ? [amount(gain * steps[name], objectives[j])] : []));
    const tryIt = () => onWhatIf(constraint.whole ?? name, limitOf(constraint));
    const caveat = own(caveats, name);
    return h(
      "li",
      h(
        "div",
        h("span", h("code", name), equality ? ", its right side raised by " : ", looser by ", number(steps[name])),
        onWhatIf && button("Try", tryIt, { kind: "small", "aria-label": `Try another limit: ${name}` }),
      ),
      options.map((option, place) => h("p", place ? "or " : "→ ", option)),
      caveat && h("p.muted", options.length ? "No other figure. " : "No figure. ", caveat),
    );
  };
  const entries = [...quantities.filter(known), ...dearestElements(choice)].slice(0, MOST_CONSTRAINTS).map(entry);
  return (
    entries.length > 0 &&
    h(
      "section",
      { "aria-label": "If a limit were relaxed" },
      h("h3", "If a limit were relaxed"),
      h("ul.gains", entries),
      h(
        "small",
        `Each gain is ${objectives.length > 1 ? "with the other objectives held" : "by the slope at this design"}. For a larger change, use What if.`,
      ),
    )
  );
}
