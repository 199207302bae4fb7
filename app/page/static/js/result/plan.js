// The chosen design of formulas over tables, as those tables. The service lays them out, and adds them up.

import { download } from "../api.js";
import { fill, h } from "../dom.js";
import { count, number, shortened } from "../format.js";
import { pager } from "../paging.js";
import { badge, button } from "../widgets.js";

const [ROWS_A_PAGE, COLUMNS_A_PAGE] = [50, 31];
const DIGITS = 5;
// A value below this share of its column's or its table's largest is what a solver leaves of 0.
const ROUNDING = 1e-9;

export const downloadWorkbook = (id, index) =>
  download(`v1/jobs/${id}/choice.xlsx?index=${index}`, `${id}-design-${index + 1}.xlsx`);

/** The labels of the row at `position`, when the last of the `lists` runs fastest. */
function labelsAt(lists, position) {
  let rest = position;
  const labels = lists.toReversed().map((list) => {
    const label = list[rest % list.length];
    rest = Math.floor(rest / list.length);
    return label;
  });
  return labels.reverse();
}

function largestOf({ cells, columns, across }) {
  const largest = columns.map((_, j) => cells.reduce((most, row) => Math.max(most, Math.abs(row[j]) || 0), 0));
  return across ? largest.fill(Math.max(...largest)) : largest;
}

/** Its shade shows a value's share of the largest, so that a plan's pattern can be seen at a glance. */
function valueCell(value, largest) {
  if (typeof value === "string") return h("td.number", value);
  const share = Math.abs(value) / largest || 0;
  if (value !== null && share < ROUNDING) return h("td.number.zero", "0");
  const node = h("td.number.shaded", { title: value }, number(value, DIGITS));
  node.style.setProperty("--share", share);
  return node;
}

const totalCell = (value) => h("td.number.total", value === null ? "" : number(value, DIGITS));

/** It stays on its page and where it is scrolled to, so that a part can be followed from design to design. */
function planTable() {
  const [rows, columns] = [pager(ROWS_A_PAGE, draw, "rows"), pager(COLUMNS_A_PAGE, draw, "columns")];
  const [title, grid] = [h("div.title"), h("table.plan")];
  let shown = null;

  function draw() {
    const { name, over, across, labels, cells, row_totals: rowTotals, column_totals: columnTotals, total } = shown;
    const down = over.filter((each) => each !== across);
    const lists = down.map((each) => labels[each]);
    const [positions, largest] = [columns.of([...shown.columns.keys()]), largestOf(shown)];
    const heading = (text, scope) => h("th", { scope, title: text }, shortened(text, 28));
    const line = (row) =>
      h(
        "tr",
        heading(labelsAt(lists, row).join(", "), "row"),
        positions.map((j) => valueCell(cells[row][j], largest[j])),
        rowTotals && totalCell(rowTotals[row]),
      );
    const titles = [down.join(", "), ...positions.map((j) => shown.columns[j]), ...(rowTotals ? ["Total"] : [])];
    const totals = [positions.map((j) => totalCell(columnTotals[j])), rowTotals && totalCell(total)];
    grid.ariaLabel = name;
    fill(title, h("h3", name), across && h("small", `by ${down.join(", ")} and ${across}`));
    fill(
      grid,
      h(
        "thead",
        h(
          "tr",
          titles.map((text) => heading(text, "col")),
        ),
      ),
      h("tbody", rows.of([...cells.keys()]).map(line)),
      columnTotals.some((each) => each !== null) && h("tfoot", h("tr", heading("Total", "row"), totals)),
    );
  }

  return {
    node: h(
      "section.plan-table",
      h("div.strip", title, columns.node, rows.node),
      h("div.scroll", { tabindex: 0 }, grid),
    ),
    show(table) {
      shown = table;
      draw();
    },
  };
}

export function planPanel(id, selection) {
  const [name, list, tables] = [h("strong"), h("div.plan-tables"), []];
  const workbook = button("Download as a workbook", () => downloadWorkbook(id, shown.index), { kind: "small" });
  let shown = null;
  return {
    node: [h("div.strip", name, workbook), list],
    show() {
      const { choice, refusal } = selection.answer;
      list.hidden = workbook.hidden = !choice;
      name.textContent = choice ? `Design ${choice.index + 1}` : (refusal ?? "");
      if (!choice || choice === shown) return;
      shown = choice;
      for (const [index, table] of choice.tables.entries()) {
        if (!tables[index]) {
          tables[index] = planTable();
          list.append(tables[index].node);
        }
        tables[index].show(table);
      }
    },
  };
}

/** For the design's card: how many elements of each constraint over tables bind, and how many fail. */
export function constraintGroups({ constraint_groups: groups = [] }) {
  const line = ({ name, size, active, violated }) =>
    h(
      "tr",
      h("th", { scope: "row" }, name),
      h("td.mark", violated > 0 ? badge("violated") : active > 0 && badge("active")),
      h(
        "td.number",
        violated || active ? `${number(violated || active)} of ${number(size)}` : count(size, "met", "met"),
      ),
    );
  return (
    groups.length > 0 &&
    h(
      "section",
      { "aria-label": "Constraints over tables" },
      h("h3", "Constraints over tables"),
      h("div.scroll", { "data-scroll": "groups" }, h("table.values", h("tbody", groups.map(line)))),
    )
  );
}
