// One study: its table, which fills in while it runs.

import { download, get, isUnfinished, poll, post } from "../api.js";
import { curl, curlCard, curlPost } from "../curl.js";
import { fill, h } from "../dom.js";
import { count, MOEAS, moment, number } from "../format.js";
import { confirmDeletion } from "../jobs/actions.js";
import { badge, button, card, heading, menu, notice, progressCard, table } from "../widgets.js";

const METRICS = { delta2: ["Δ2", "lower is better"], hypervolume: ["Hypervolume", "higher is better"] };
const FILES = {
  "table.csv": "Table, CSV",
  "table.md": "Table, Markdown",
  "table.tex": "Table, LaTeX",
  "plot.svg": "Box plots, SVG",
  "plot.png": "Box plots, PNG",
};
const COLUMNS = [
  "Problem",
  "Search",
  "Measure",
  { number: "Hybrid" },
  { number: "Search alone" },
  { number: "p" },
  "Verdict",
  { number: "Seeds" },
];

export function studyTitle({ rows }) {
  const names = [...new Map(rows.map((row) => [row.problem, row.name])).values()];
  return names.length > 4 ? `${names.slice(0, 3).join(", ")} and ${names.length - 3} more` : names.join(", ");
}

export function studyDesign({ request }) {
  return [
    request.moeas.map((moea) => MOEAS[moea]).join(", "),
    count(request.seeds.length, "seed"),
    count(request.n1, "generation"),
  ].join(" · ");
}

export const verdicts = ({ summary: { wins, ties, losses } }) =>
  [count(wins, "win"), count(ties, "tie"), count(losses, "loss", "losses")].join(" · ");

function spread(figures, better) {
  if (!figures) return h("td.number", "–");
  return h(
    "td.number",
    h(better ? "strong" : "span", number(figures.median)),
    h("small", `${number(figures.q10)} to ${number(figures.q90)}`),
  );
}

function tableRow(row) {
  const [metric, sense] = METRICS[row.metric];
  return h(
    "tr",
    h("th", { scope: "row" }, row.name),
    h("td", MOEAS[row.moea]),
    h("td", metric, h("small", sense)),
    spread(row.hybrid, row.verdict === "win"),
    spread(row.alone, row.verdict === "loss"),
    h("td.number", number(row.p_value, 2)),
    h("td", row.verdict ? badge(row.verdict) : "–"),
    h("td.number", row.runs, row.failed > 0 && h("small", `${row.failed} failed`)),
  );
}

function studyHeading(study, refresh) {
  const path = `v1/studies/${study.id}`;
  const files = Object.entries(FILES).map(([file, label]) =>
    button(label, () => download(`${path}/${file}`, `${study.id}-${file}`)),
  );
  const erase = async () => {
    if (await confirmDeletion("this study", [path])) location.hash = "#/studies";
  };
  const end = isUnfinished(study)
    ? button("Cancel", () => post(`${path}/cancel`).then(refresh))
    : button("Delete", erase);
  const detail = `${studyDesign(study)} · ${moment(study.created_at)}`;
  return heading(`Study of ${studyTitle(study)}`, {
    badge: badge(study.status),
    detail,
    actions: [menu("Download", files), end],
  });
}

export async function studyView(root, signal, id) {
  const path = `v1/studies/${id}`;
  const [top, body, notes, progress] = [h("div"), h("tbody"), h("ul.notes"), progressCard()];
  const tally = h("strong", { "aria-live": "polite" });
  let study = null;

  async function refresh() {
    const fresh = await get(path, signal);
    // The heading holds the buttons, so it is left alone unless it has changed.
    if (fresh.status !== study?.status)
      fill(top, h("div.stack", studyHeading(fresh, refresh), fresh.error && notice("error", fresh.error.message)));
    study = fresh;
    tally.textContent = verdicts(study);
    progress.node.hidden = !isUnfinished(study);
    progress.show(`${study.progress.done} of ${count(study.progress.total, "pair")} of runs`, study.progress.fraction);
    fill(body, study.rows.map(tableRow));
    fill(
      notes,
      ["Each figure is the median over the seeds, above its 10% to 90% range.", ...study.notes].map((note) =>
        h("li", note),
      ),
    );
  }

  await refresh();
  const commands = curlCard({
    "Run this study": curlPost("v1/studies", study.request),
    "Get its table": curl(`${path}/table.md`),
  });
  fill(
    root,
    top,
    progress.node,
    card("Hybrid against the search alone", tally, table(COLUMNS, body), notes),
    commands.node,
  );
  await poll(() => isUnfinished(study), refresh, 1, signal);
}
