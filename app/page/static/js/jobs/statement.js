// The problem that a job ran, to read.

import { preview } from "../compose/tables.js";
import { h } from "../dom.js";
import { count, fileSize, kindsOf, number, shortened } from "../format.js";
import { part } from "../result/summary.js";
import { parametersOf, regionTexts } from "./problems.js";

// Of a longer list, the form shows the rest.
const MOST_LINES = 100;
const ALL_DIGITS = 12;
const KINDS = { integer: ", whole", log: ", logarithmic", permutation: ", a place in an ordering" };

export function rangeText([lower, upper], { type, labels, values } = {}) {
  if (labels || values) return shortened((labels ?? values).join(", "), 300);
  if (type === "binary") return "0 or 1";
  const [least, most] = [lower, upper].map((bound) => number(bound, ALL_DIGITS));
  if (lower === null && upper === null) return `no bounds${KINDS[type] ?? ""}`;
  return (upper === null ? `≥ ${least}` : lower === null ? `≤ ${most}` : `${least} to ${most}`) + (KINDS[type] ?? "");
}

/** Each of `lines` is a name and what stands beside it. */
function listing(title, lines) {
  const row = ([name, text]) =>
    h("tr", h("th", { scope: "row", colspan: text ? null : 2 }, name), text && h("td", text));
  const rest = lines.length > MOST_LINES && h("small", `and ${number(lines.length - MOST_LINES)} more`);
  return lines.length > 0 && part(title, h("table.statement", h("tbody", lines.slice(0, MOST_LINES).map(row))), rest);
}

/** A variable over tables is one line, with its bounds as they are written. */
function variableLines({ variables, bounds, tables, ...description }, formulas) {
  const kinds = kindsOf({ variables, ...description });
  if (!tables) return variables.map((name, j) => [name, rangeText(bounds[j], kinds[j])]);
  return tables.variables.map(({ name, over, first }, index) => {
    const { lower, upper, type } = formulas.variables[index];
    const isWritten = over.length > 0 && [lower, upper].some((bound) => typeof bound === "string");
    const written = [lower !== null && `from ${lower}`, upper !== null && `to ${upper}`].filter(Boolean).join(" ");
    const range = isWritten ? written + (KINDS[type] ?? "") : rangeText(bounds[first], kinds[first]);
    return [name, over.length ? `over ${over.join(" and ")}: ${range}` : range];
  });
}

function tableLines({ tables = {}, grids = {} }) {
  const folded = (summary, rows) => h("details", h("summary", summary), preview(rows));
  return [
    ...Object.entries(tables).map(([name, rows]) => [name, folded(count(rows.length, "row"), rows)]),
    ...Object.entries(grids).map(([name, { over, values }]) => [name, folded(`over ${over.join(" and ")}`, values)]),
  ];
}

function scatterLines({ scatter = [] }, formulas) {
  if (!formulas) return scatter.map((name) => [name]);
  return Object.entries(formulas.scatter ?? {}).map(([name, { distribution = "normal", sd, tolerance }]) => [
    name,
    `${distribution}, ${sd == null ? `within ± ${tolerance}` : `with deviation ${sd}`}`,
  ]);
}

export function problemPanel(job, problem) {
  const { description, formulas, python, filename, data } = problem;
  if (!description) return { node: h("p.muted", "This job's problem has been deleted.") };
  const { objectives, maximize, inequalities, equalities, outputs } = description;
  const values = parametersOf(job, problem);
  const code = (text) => h("code", text);
  const parameter = ([name, value]) => {
    const own = problem.parameters[name];
    return [
      name,
      [number(value, ALL_DIGITS), value !== own && h("span.badge.active", `changed from ${number(own, ALL_DIGITS)}`)],
    ];
  };
  const definitions = Object.entries(formulas?.definitions ?? {}).filter(([name]) => !Object.hasOwn(values, name));
  const goal = (name, j) => [
    name,
    [h("span.muted", maximize[j] ? "maximise " : "minimise "), formulas && code(formulas.objectives[j].formula)],
  ];
  return {
    node: [
      h("div.strip", h("h2", problem.name), h("a.button", { href: `#/edit/${job.id}` }, "Open in the form")),
      listing("Objectives", objectives.map(goal)),
      listing(
        "Constraints",
        (formulas?.constraints ?? [...inequalities, ...equalities]).map((text) => [code(text)]),
      ),
      listing(
        "Region",
        regionTexts(job.request.region, objectives).map((text) => [text]),
      ),
      listing("Variables", variableLines(description, formulas)),
      listing("Scatter", scatterLines(description, formulas)),
      listing("Tables", tableLines(formulas ?? {})),
      listing(
        "Measured outputs",
        outputs.map((name) => [name]),
      ),
      listing("Parameters", Object.entries(values).map(parameter)),
      listing(
        "Definitions",
        definitions.map(([name, text]) => [name, code(text)]),
      ),
      python && part("Python", h("small", filename), h("pre.source", { tabindex: 0 }, python)),
      listing(
        "Data files",
        data.map(({ name, size }) => [name, fileSize(size)]),
      ),
    ],
  };
}
