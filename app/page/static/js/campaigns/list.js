// The user's campaigns, newest first.

import { fill, h } from "../dom.js";
import { moment } from "../format.js";
import { pagedList } from "../paging.js";
import { emptyState, heading, table } from "../widgets.js";
import { tallyText } from "./runs.js";

const COLUMNS = ["Campaign", "Runs", "Last changed"];
const HOW = "Under New job, choose Measured data. Drop a table or type the problem, and choose Start a campaign.";

const row = ({ id, name, tally, changed_at: changed }) =>
  h(
    "tr",
    h("td", h("div.subject", h("a", { href: `#/campaigns/${id}` }, name))),
    h("td", tallyText(tally)),
    h("td.muted.optional", moment(changed)),
  );

export async function campaignListView(root, signal) {
  const content = h("div.card.flush.listing");
  const none = emptyState("No campaigns yet", h("p", HOW), h("a.button", { href: "#/" }, "New job"));
  const render = (items) => fill(content, items.length ? table(COLUMNS, h("tbody", items.map(row))) : none);
  const list = pagedList("v1/campaigns", render, signal);
  await list.refresh();
  fill(root, heading("Campaigns", { detail: "Runs that you make yourself, batch by batch." }), content, list.more);
}
