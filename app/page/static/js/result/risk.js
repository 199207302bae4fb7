// How the chosen design fares when it is built with its scatter.

import { h } from "../dom.js";
import { chance, failure, percent } from "../format.js";
import { button } from "../widgets.js";

const MOST_LISTED = 5;

function ranking(title, shares, write, action) {
  const entries = Object.entries(shares).slice(0, MOST_LISTED);
  const line = ([name, share]) =>
    h(
      "tr",
      h("th", { scope: "row" }, name),
      h("td.mark", h("meter", { value: share / entries[0][1], "aria-hidden": "true" }), action?.(name)),
      h("td.number", write(share)),
    );
  return (
    entries.length > 0 &&
    h("section", { "aria-label": title }, h("h3", title), h("table.values.ranking", h("tbody", entries.map(line))))
  );
}

/** With `onTighten(quantity)`, each quantity offers to try another tolerance. */
export function riskOf({ reliability, failures, tightening }, onTighten) {
  if (reliability == null) return null;
  const tryIt = (name) =>
    button("Try", () => onTighten(name), { kind: "small", "aria-label": `Try another tolerance: ${name}` });
  return [
    h("p", h("strong", chance(reliability)), " of built parts meet all limits."),
    ranking("Limits that fail most", failures, failure),
    ranking("Most worth tightening", tightening, percent, onTighten && tryIt),
  ];
}
