// The shortlisted designs, side by side.

import { fill, h } from "../dom.js";
import { extent, signed } from "../format.js";
import { keepingFocus } from "../paging.js";
import { cellText, grouped } from "./quantities.js";
import { star } from "./table.js";

// Of a longer group, the table of designs and the downloads have the rest.
const MOST_LINES = 200;

/** How a value differs from that of the first design, where a share makes sense. */
function change({ values, kind, group, noise }, row, first) {
  const difference = values[row] - values[first];
  const share = difference / Math.abs(values[first]);
  const isReal = kind?.type === "log" || Math.min(Math.abs(difference), Math.abs(values[first])) > noise;
  const comparable = group !== "c" && !kind?.labels && values[row] !== null && Number.isFinite(share) && isReal;
  return comparable && Math.abs(share) >= 5e-4 && h("small", `${signed(100 * share, 2)}%`);
}

/** Values that differ only by the solver's noise are equal: none is best before another. */
function line(quantity, rows) {
  const { name, values, group, maximize, noise, kind } = quantity;
  const texts = rows.map((row) => cellText(quantity, row));
  const [low, high] = extent(rows.map((row) => values[row]));
  const differ = new Set(texts).size > 1 && (group === "c" || kind?.type === "log" || !(high - low <= noise));
  const isBest = (row) => group === "f" && differ && Math.abs(values[row] - (maximize ? high : low)) <= noise;
  const cell = (row, index) =>
    h(
      "td.number",
      isBest(row) && h("span.badge.win", "best"),
      texts[index],
      change(quantity, row, rows[0]) || h("small"),
    );
  return h(differ || rows.length < 2 ? "tr" : "tr.muted", h("th", { scope: "row" }, name), rows.map(cell));
}

export function shortlistPanel(quantities, selection) {
  const node = h("div.stack");

  function comparison(rows) {
    const title = (row) =>
      h(
        "th.number",
        { scope: "col", "aria-current": row === selection.chosen && "true" },
        star(selection, row),
        h(
          "button.pick",
          { type: "button", "data-key": `pick-${row}`, onclick: () => selection.pick(row) },
          `Design ${row + 1}`,
        ),
      );
    const group = ([name, members]) =>
      h(
        "tbody",
        h(
          "tr",
          h(
            "th",
            { colspan: rows.length + 1, scope: "rowgroup" },
            h("h3", name, members.length > MOST_LINES && `: the first ${MOST_LINES}`),
          ),
        ),
        members.slice(0, MOST_LINES).map((quantity) => line(quantity, rows)),
      );
    const head = h("thead", h("tr", h("td"), rows.map(title)));
    return [
      h(
        "div.scroll",
        h("table.figures.comparison", { "aria-label": "Shortlist" }, head, grouped(quantities).map(group)),
      ),
      h(
        "small",
        rows.length > 1
          ? `Percentages compare with design ${rows[0] + 1}. What all share is grey.`
          : "Add another design to compare them.",
      ),
    ];
  }

  const none = h("p.muted", "Mark designs with ☆, in the table or beside the chosen one, to compare them here.");
  const show = () =>
    keepingFocus(node, () => fill(node, selection.shortlist.size ? comparison([...selection.shortlist]) : none));
  return { node, show };
}
