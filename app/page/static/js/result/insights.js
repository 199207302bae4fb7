// What the front teaches, in the service's sentences.

import { get } from "../api.js";
import { fill, h } from "../dom.js";
import { button, notice } from "../widgets.js";
import { downloadReport } from "./downloads.js";

const TITLES = {
  variables: "Variables",
  changes: "Changes along the front",
  limits: "Limits",
  returns: "Cost of gains",
  scatter: "Scatter",
};

function topicList(statements, [topic, title]) {
  const items = statements.filter((each) => each.topic === topic).map(({ text }) => h("li", text));
  return items.length > 0 && h("section", { "aria-label": title }, h("h3", title), h("ul", items));
}

export function insightsPanel(id, selection, signal) {
  const node = h("div.stack", h("p.muted", "Reading the front…"));

  async function load() {
    try {
      const { caution, statements } = await get(`v1/jobs/${id}/insights`, signal);
      const lists = Object.entries(TITLES).map((topic) => topicList(statements, topic));
      const report = button("Download the report", () => downloadReport(id, selection));
      fill(node, h("p.muted", caution), lists, h("div.actions", report));
    } catch (error) {
      if (!signal.aborted) fill(node, notice("error", error.message), h("div.actions", button("Try again", load)));
    }
  }

  load();
  return { node };
}
