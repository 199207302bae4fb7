// The table as it was read, with each column's mark above it.

import { h } from "../../dom.js";
import { count, shortened } from "../../format.js";
import { select } from "../../widgets.js";
import { isUnreadable, marksOf, statusOf } from "./observations.js";

const ROLES = { variables: "Variable", outputs: "Output", "": "Ignored" };
// Of a longer table, this many rows are shown from each end. The newest runs are last.
const SHOWN = 50;
const LONGEST_CELL = 24;

function cellNode(cell, mark) {
  const status = mark?.part === "outputs" ? statusOf(cell) : null;
  const look = mark && isUnreadable(cell, mark) ? "unreadable" : status;
  const text = typeof cell === "number" ? String(Number(cell.toPrecision(7))) : (cell ?? status ?? "");
  return h("td", { class: [mark?.part ?? "ignored", look].filter(Boolean).join(" ") }, shortened(text, LONGEST_CELL));
}

/** `onMark(position, part, index)` takes the arguments of `marked`. */
export function grid(state, onMark) {
  const { columns, rows } = state.table;
  const all = marksOf(state);
  const marks = columns.map((_, at) => all.find(({ position }) => position === at));
  const homeless = all.filter(({ position, name }) => position < 0 && name);
  const roles = {
    ...ROLES,
    ...Object.fromEntries(homeless.map(({ part, index, name }) => [`${part} ${index}`, name])),
  };

  function head({ title, name, unit }, position) {
    const mark = marks[position];
    const onchange = ({ target }) => {
      const [part, index] = target.value.split(" ");
      onMark(position, part, index && Number(index));
    };
    const note = [mark && mark.name !== name && `as ${mark.name}`, unit && !title.includes(unit) && unit];
    return h(
      `th.${mark?.part ?? "ignored"}`,
      { scope: "col" },
      select(roles, mark?.part ?? "", {
        "aria-label": `${title || name} is`,
        "data-key": `mark-${position}`,
        onchange,
      }),
      h("div", { title }, shortened(title || name, LONGEST_CELL), " ", h("small", note.filter(Boolean).join(", "))),
    );
  }

  function line(cells, index) {
    const hidden = rows.length - 2 * SHOWN;
    if (hidden > 1 && index >= SHOWN && index < SHOWN + hidden)
      return index === SHOWN && h("tr", h("td.gap", { colspan: columns.length + 1 }, count(hidden, "more row")));
    return h(
      "tr",
      h("th", { scope: "row" }, index + 1),
      cells.map((cell, position) => cellNode(cell, marks[position])),
    );
  }

  return h("table", h("thead", h("tr", h("td"), columns.map(head))), h("tbody", rows.map(line)));
}
