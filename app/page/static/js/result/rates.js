// The slopes at a design: one objective against another, and each objective against an active constraint's limit.

import { h } from "../dom.js";
import { isDiscrete, number, signed } from "../format.js";
import { button } from "../widgets.js";

// Beyond this many objectives, the trade-off rates are folded away.
const FEW_OBJECTIVES = 2;
const MOST_CONSTRAINTS = 20;

const amount = (value, name) => [h("strong", signed(value)), " ", h("em", name)];

export function tradeoffs({ tradeoffs: rates, objectives }, kinds) {
  const pairs = objectives.flatMap((_, i) => objectives.map((__, j) => [i, j]));
  const sentences = pairs
    .filter(([i, j]) => i !== j && rates[i][j] !== null)
    .map(([i, j]) => h("li", "+1 ", h("em", objectives[i]), " → ", amount(rates[i][j], objectives[j])));
  const fixed = [objectives.length > 2 && "the other objectives", kinds.some(isDiscrete) && "the discrete variables"];
  const held = fixed.some(Boolean) ? `, with ${fixed.filter(Boolean).join(" and ")} held` : "";
  const content = sentences.length
    ? [h("ul.rates", sentences), h("small", `Slopes of the front at this design${held}.`)]
    : h("small", "The front's slope is not known at this design.");
  const attributes = { open: objectives.length <= FEW_OBJECTIVES, "data-scroll": "rates" };
  return h("details", attributes, h("summary", h("h3", "Trade-off rates")), content);
}

/** A slope holds only nearby, so it is told for a round step of 1% to 10% of the limit. */
function smallStep({ sides }, row) {
  const size = Math.abs(sides?.right[row] ?? 0);
  return size > 1e-9 ? 10 ** (Math.floor(Math.log10(size) + 1e-6) - 1) : 1;
}

export function relaxing({ gains = {}, objectives, index }, quantities, onWhatIf) {
  const known = ({ group, isSide, name }) =>
    group === "c" && !isSide && Object.hasOwn(gains, name) && gains[name].some(Boolean);
  const entry = (constraint) => {
    const { name, equality } = constraint;
    const step = smallStep(constraint, index);
    const options = gains[name].flatMap((gain, j) => (gain ? [amount(gain * step, objectives[j])] : []));
    return h(
      "li",
      h(
        "div",
        h("span", h("code", name), equality ? ", its right side raised by " : ", looser by ", number(step)),
        onWhatIf && button("Try", () => onWhatIf(name), { kind: "small", "aria-label": `Try another limit: ${name}` }),
      ),
      options.map((option, place) => h("p", place ? "or " : "→ ", option)),
    );
  };
  const entries = quantities.filter(known).slice(0, MOST_CONSTRAINTS).map(entry);
  return (
    entries.length > 0 &&
    h(
      "section",
      { "aria-label": "If a limit were relaxed" },
      h("h3", "If a limit were relaxed"),
      h("ul.gains", entries),
      h("small", "Each gain is with the other objectives held, and is a slope: a rerun tells how far it holds."),
    )
  );
}
