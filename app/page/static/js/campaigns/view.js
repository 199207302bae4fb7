// One campaign. The service holds all its runs, and this view only shows them.

import { addressState } from "../address.js";
import { download, get, isUnfinished, patch, poll, post, remove } from "../api.js";
import { acceptDrops, acceptPastes } from "../compose/files.js";
import { fill, h } from "../dom.js";
import { count } from "../format.js";
import { open } from "../jobs/actions.js";
import { askForName, button, card, dialog, field, heading, notice, toast } from "../widgets.js";
import { editRun } from "./run.js";
import { isAwaited, runsCard, tallyText } from "./runs.js";
import { measuredChart, progressCard } from "./standing.js";
import { takeFirstTable } from "./start.js";
import { tellingCard } from "./telling.js";

const USUAL_BATCH = 5;
const POLL_SECONDS = 0.5;

const isAsking = ({ last_ask: ask }) => Boolean(ask) && isUnfinished(ask);

function askingCard(path, firstSize, refresh) {
  const size = h("input", { type: "number", min: 1, max: 1000, value: firstSize, required: true });
  const ask = async () => {
    if (!size.reportValidity()) return;
    await post(`${path}/ask`, { n: size.valueAsNumber });
    await refresh();
  };
  const suggest = button("Suggest", ask, { kind: "primary" });
  const [status, sheet] = [h("div.stack", { role: "status" }), h("div")];
  const controls = h("div.actions.asking", field("Designs to suggest", size), suggest);

  function show(campaign) {
    const { last_ask: last, name, runs } = campaign;
    const job = last?.job && h("a", { href: `#/jobs/${last.job}` }, "Its job");
    const awaited = runs.filter(isAwaited).length;
    const save = () => download(`${path}/runs.csv?awaited=true`, `${name}-awaited.csv`);
    suggest.disabled = isAsking(campaign);
    fill(
      status,
      isAsking(campaign) && h("p.muted", `Choosing ${count(last.n, "design")}… `, job),
      last?.message && notice(last.status === "failed" ? "error" : "warning", last.message),
    );
    fill(sheet, awaited > 0 && button(`Download ${count(awaited, "awaited run")}`, save, { kind: "small" }));
  }

  return { node: card("Next batch", null, h("div.stack", controls, status, sheet)), show };
}

function campaignHeading({ id, name, tally, runs }, refresh) {
  const path = `v1/campaigns/${id}`;
  const rename = async () => {
    const typed = await askForName("Rename this campaign", "Rename", name);
    if (typed) await patch(path, { name: typed }).then(refresh);
  };
  const erase = async () => {
    const warning = h("p", `Its ${count(runs.length, "run")} go too. This cannot be undone, so download them first.`);
    if (!(await dialog("Delete this campaign?", warning, { yes: "Delete" }))) return;
    await remove(path);
    location.hash = "#/campaigns";
  };
  return heading(name, {
    badge: button("✎", rename, { kind: "rename", "aria-label": "Rename", title: "Rename" }),
    detail: tallyText(tally),
    actions: [
      button("Download all runs", () => download(`${path}/runs.csv`, `${name}.csv`)),
      button("Predict the front", async () => open(await post(`${path}/predict`))),
      h("a.button", { href: `#/campaigns/${id}/edit` }, "Edit the problem"),
      button("Delete", erase),
    ],
  });
}

export async function campaignView(root, signal, id) {
  const path = `v1/campaigns/${id}`;
  let campaign = await get(path, signal);
  let latest = 0;

  async function refresh() {
    const turn = ++latest;
    const fresh = await get(path, signal);
    if (turn !== latest || JSON.stringify(fresh) === JSON.stringify(campaign)) return;
    // The chart's axes are the goals, which someone else may have changed.
    if (JSON.stringify(fresh.problem) !== JSON.stringify(campaign.problem)) parts.chart = renewChart();
    campaign = fresh;
    show();
  }

  function renewChart() {
    const chart = measuredChart(signal);
    parts.chart.node.replaceWith(chart.node);
    return chart;
  }

  function show() {
    fill(head, campaignHeading(campaign, refresh));
    for (const part of Object.values(parts)) part.show(campaign);
  }

  const head = h("div");
  const telling = tellingCard(id, refresh, signal);
  const parts = {
    runs: runsCard((run) => editRun(campaign, run).then(refresh)),
    chart: measuredChart(signal),
    asking: askingCard(path, addressState().get("n") ?? campaign.last_ask?.n ?? USUAL_BATCH, refresh),
    progress: progressCard(),
  };
  const columns = h(
    "div.columns.campaign",
    h("div.stack", parts.runs.node, parts.chart.node),
    h("div.stack", parts.asking.node, telling.node, parts.progress.node),
  );
  fill(root, head, columns);
  show();

  const openFiles = (files) => telling.openFiles(files).catch((error) => toast(error.message, "error"));
  acceptDrops(columns, openFiles, signal);
  acceptPastes(openFiles, signal);
  addEventListener("beforeunload", (event) => telling.hasOpenTable() && event.preventDefault(), { signal });
  addEventListener("focus", () => refresh().catch(() => null), { signal });
  const first = takeFirstTable(id);
  if (first) await telling.openFirst(first);
  await poll(
    () => true,
    async () => isAsking(campaign) && refresh(),
    POLL_SECONDS,
    signal,
  );
}
