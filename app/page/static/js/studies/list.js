// The user's studies, newest first.

import { isUnfinished } from "../api.js";
import { listProblems } from "../compose/uploads.js";
import { fill, h } from "../dom.js";
import { moment } from "../format.js";
import { keepingFocus, pagedList } from "../paging.js";
import { badge, emptyState, heading, progressBar, table } from "../widgets.js";
import { studyForm } from "./form.js";
import { studyDesign, studyTitle, verdicts } from "./view.js";

const COLUMNS = ["Problems", "Status", "Submitted", { number: "Verdicts" }];

function row(study) {
  const link = h("a", { href: `#/studies/${study.id}`, "data-key": study.id }, studyTitle(study));
  return h(
    "tr",
    h("td", h("div.subject", h("div", link, h("small", studyDesign(study))))),
    h("td", badge(study.status), isUnfinished(study) && progressBar(study.progress.fraction)),
    h("td.muted.optional", moment(study.created_at)),
    h("td.number", verdicts(study)),
  );
}

export async function studyListView(root, signal) {
  const content = h("div.card.flush.listing");
  const none = emptyState(
    "No studies yet",
    h("p", "A study runs each problem with many seeds, and tests the difference."),
  );
  const render = (studies) =>
    keepingFocus(content, () => fill(content, studies.length ? table(COLUMNS, h("tbody", studies.map(row))) : none));
  const list = pagedList("v1/studies", render, signal);
  const [problems] = await Promise.all([listProblems(signal), list.refresh()]);
  const detail = "Does refinement beat the search alone, at equal cost?";
  fill(root, heading("Studies", { detail }), h("div.columns", h("div.stack", content, list.more), studyForm(problems)));
  await list.keepCurrent();
}
