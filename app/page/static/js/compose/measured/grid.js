// The table as the service read it, with each column's mark above it and each row's number in the file.

import { h } from "../../dom.js";
import { count, shortened } from "../../format.js";
import { select } from "../../widgets.js";

const ROLES = { variables: "Variable", outputs: "Output", "": "Ignored" };
const PURPOSES = { label: "Label", status: "Status" };
const LONGEST_CELL = 24;

/** `onMark(column, part, index)` takes the arguments of `marked`. */
export function grid({ columns, rows, n_unshown: unshown }, marks, onMark) {
  const parts = columns.map(({ mark }) => marks.find(({ name }) => name === mark)?.part);
  const homeless = marks.filter(({ name }) => name && !columns.some(({ mark }) => mark === name));
  const adoptions = Object.fromEntries(homeless.map(({ part, index, name }) => [`${part} ${index}`, name]));

  function head(column, position) {
    const { title, name, unit, mark, purpose } = column;
    const onchange = ({ target }) => {
      const [part, index] = target.value.split(" ");
      onMark(column, part, index && Number(index));
    };
    const note = [mark && mark !== name && `as ${mark}`, unit && !title.includes(unit) && unit];
    return h(
      `th.${parts[position] ?? "ignored"}`,
      { scope: "col" },
      select({ ...ROLES, "": PURPOSES[purpose] ?? ROLES[""], ...adoptions }, parts[position] ?? "", {
        "aria-label": `${title || name} is`,
        "data-key": `mark-${position}`,
        onchange,
      }),
      h("div", { title }, shortened(title || name, LONGEST_CELL), " ", h("small", note.filter(Boolean).join(", "))),
    );
  }

  const cellNode = ([text, look], position) =>
    h("td", { class: [parts[position] ?? "ignored", look].filter(Boolean).join(" ") }, shortened(text, LONGEST_CELL));

  const across = (...content) => h("td.gap", { colspan: columns.length }, content);

  const line = ({ number, cells, reason }, index) => [
    unshown > 0 && 2 * index === rows.length && h("tr", h("td"), across(count(unshown, "more row"))),
    h(
      "tr",
      h("th", { scope: "row" }, number),
      reason ? across(`No run, but ${reason}: `, shortened(cells[0][0], 80)) : cells.map(cellNode),
    ),
  ];

  return h("table", h("thead", h("tr", h("td"), columns.map(head))), h("tbody", rows.map(line)));
}
