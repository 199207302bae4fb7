// The tables and grids of the formula editor. The service reads their files, and the form keeps the cells.
//
// An entry has a `name`, its `content` as in a problem's JSON, the `file` that it came from, and `notices` on how that
// was read. A grid also has `over`, as it is typed.

import { post } from "../api.js";
import { fill, h } from "../dom.js";
import { count, number, shortened } from "../format.js";
import { filePicker, table, textInput } from "../widgets.js";
import { remover } from "./rows.js";

const HINT = "Optional: CSV files or a workbook, for variables to run over.";
const HELP =
  'plants.most is a column, and power["coal"] a row. sum(e), min, max and average take everything, or one table as in ' +
  "sum(e, plants). previous(e, hours) is the row before. A constraint holds for every element.";
const [PREVIEW_ROWS, PREVIEW_COLUMNS] = [8, 12];
const ALL_DIGITS = 12;

const cellText = (cell) => (typeof cell === "number" ? number(cell, ALL_DIGITS) : shortened(String(cell ?? ""), 30));

/** The file that an entry still waits for. */
export const awaitedFile = ({ content }) => (typeof content === "string" ? content : content?.file);

/** The first cells of a table's rows, or of a grid's. */
export function preview(rows) {
  const shown = rows.slice(0, PREVIEW_ROWS);
  const keys = [...new Set(shown.flatMap(Object.keys))].slice(0, PREVIEW_COLUMNS);
  const title = (key) => (Array.isArray(rows[0]) ? String(Number(key) + 1) : key);
  const line = (row, index) =>
    h(
      "tr",
      h("td.muted", index + 1),
      keys.map((key) => h("td.number", cellText(row[key]))),
    );
  return h(
    "div.preview",
    table(["Row", ...keys.map((key) => ({ number: title(key) || " " }))], h("tbody", shown.map(line))),
    rows.length > shown.length && h("small", `and ${count(rows.length - shown.length, "more row")}`),
  );
}

function origin(entry) {
  if (!Array.isArray(entry.content)) return h("span.muted", `waits for ${awaitedFile(entry)}`);
  const { file, sheet } = entry.file ?? {};
  return h("span.muted", shortened([file, sheet].filter(Boolean).join(", "), 40));
}

export function tableList(desk, isOffered) {
  const list = h("div.rows");
  const entries = new WeakMap();
  const [adder, picker] = filePicker("Add tables", (files) => desk.openFiles(files, { asTables: true }), {
    multiple: true,
    "aria-label": "Choose tables",
  });

  function add(entry) {
    const noun = entry.over == null ? "table" : "grid";
    const name = textInput({ name: "name", value: entry.name, "aria-label": `${noun} name` });
    const over = noun === "grid" && textInput({ name: "over", value: entry.over, "aria-label": "grid over" });
    const cells = h("details.entries", { hidden: !Array.isArray(entry.content) }, h("summary", "Show the first rows"));
    cells.addEventListener("toggle", () => cells.append(preview(entry.content)), { once: true });
    const row = h("div");
    const controls = [name, h("div.part", over && [h("span.muted", "a grid over"), over], origin(entry))];
    fill(row, h("div.row", controls, remover(row, noun, adder, desk)), cells);
    entries.set(row, () => ({ ...entry, name: name.value, over: over ? over.value : null }));
    list.append(row);
  }

  function load(given = []) {
    fill(list);
    for (const entry of given) add(entry);
  }

  const values = () => [...list.children].map((row) => entries.get(row)());
  const header = h("header", h("h3", "Tables"), h("small", HINT), adder, picker);
  return {
    node: h(isOffered ? "section.tables" : "section.tables.if-any", { "aria-label": "Tables" }, header, list),
    help: h("small.over-tables", HELP),
    load,
    values,
    /** Whether an entry came from a file of this name, or waits for one. */
    names: (name) => values().some((each) => (awaitedFile(each) ?? each.file?.file)?.split(/[\\/]/).at(-1) === name),
    async addFiles(files, signal) {
      const before = values();
      const form = new FormData();
      form.append("entries", new Blob([JSON.stringify({ entries: before })]), "entries.json");
      for (const file of files) form.append("data", file);
      load(await post("v1/page/tables", form, signal));
      desk.done("Put the tables back as they were", () => load(before));
    },
    /** The input that a remark is about, and what the remark stands after. */
    placeOf([name, part]) {
      const row = [...list.children].findLast((each) => entries.get(each)().name.trim() === name);
      if (!row) return [adder, list];
      return [(part === "over" && row.querySelector("[name=over]")) || row.querySelector("input"), row.firstChild];
    },
  };
}
