// The designs that pass the filters, as a table that sorts, and that turns to the chosen one.

import { fill, h } from "../dom.js";
import { shortened } from "../format.js";
import { keepingFocus, pager } from "../paging.js";
import { cellText, grouped } from "./quantities.js";

const [ROWS_A_PAGE, COLUMNS_A_PAGE] = [10, 40];

export function star(selection, row) {
  const listed = selection.shortlist.has(row);
  const onclick = (event) => {
    event.stopPropagation();
    selection.toggle(row);
  };
  const label = `Shortlist design ${row + 1}`;
  return h(
    "button.star",
    {
      type: "button",
      "aria-pressed": String(listed),
      "aria-label": label,
      title: label,
      "data-key": `star-${row}`,
      onclick,
    },
    listed ? "★" : "☆",
  );
}

export function designTable(quantities, selection) {
  const groups = grouped(quantities);
  const [rows, columns] = [pager(ROWS_A_PAGE, draw), pager(COLUMNS_A_PAGE, draw, "columns")];
  const boxes = groups.map(() => h("input", { type: "checkbox", checked: true, onchange: draw }));
  const [head, body] = [h("tr"), h("tbody", { onkeydown })];
  const node = h("div.scroll", h("table.figures.designs", { "aria-label": "Designs" }, h("thead", head), body));
  let [followed, ordered] = [null, null];

  function onkeydown(event) {
    const by = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!by) return;
    event.preventDefault();
    selection.step(by);
    body.querySelector("[aria-current] .pick")?.focus();
  }

  function title({ key, name }) {
    const { quantity, sign, isChosen } = selection.sorting();
    const order = isChosen && quantity.key === key && (sign > 0 ? "ascending" : "descending");
    const sorter = h(
      "button",
      { type: "button", title: name, "data-key": `sort-${key}`, onclick: () => selection.sort(key) },
      shortened(name, 28),
    );
    return h("th.number", { scope: "col", "aria-sort": order }, sorter);
  }

  const line = (row, shown) =>
    h(
      "tr",
      { "aria-current": row === selection.chosen && "true", onclick: () => selection.pick(row) },
      h(
        "th",
        { scope: "row" },
        star(selection, row),
        h(
          "button.pick",
          { type: "button", "aria-label": `Choose design ${row + 1}`, "data-key": `pick-${row}` },
          row + 1,
        ),
      ),
      shown.map((quantity) => h("td.number", cellText(quantity, row))),
    );

  function draw() {
    const shown = columns.of(groups.flatMap(([, members], index) => (boxes[index].checked ? members : [])));
    const lines = rows.of(selection.kept).map((row) => line(row, shown));
    keepingFocus(node, () => {
      fill(head, h("th", { scope: "col" }, "Design"), shown.map(title));
      fill(
        body,
        lines.length ? lines : h("tr", h("td.muted", { colspan: shown.length + 1 }, "No design passes the filters.")),
      );
    });
  }

  const toggles = groups.map(([name], index) => h("label.check", boxes[index], name));
  return {
    node: [h("div.strip", h("div.toggles", toggles), columns.node, rows.node), node],
    show() {
      const { quantity, sign, isChosen } = selection.sorting();
      const [order, position] = [`${sign} ${quantity.key} ${isChosen}`, selection.kept.indexOf(selection.chosen)];
      const place = `${selection.chosen} ${position}`;
      // Whoever sorts wants to see the top.
      if (ordered !== null && order !== ordered) rows.turnTo(0);
      else if (place !== followed && position >= 0) rows.turnTo(position);
      [followed, ordered] = [place, order];
      draw();
    },
  };
}
