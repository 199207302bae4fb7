// The user's jobs, newest first. Ticked ones can be overlaid or deleted.

import { isUnfinished } from "../api.js";
import { fill, h } from "../dom.js";
import { count, duration, moment } from "../format.js";
import { keepingFocus, pagedList } from "../paging.js";
import { badge, button, emptyState, heading, progressBar, select, table } from "../widgets.js";
import { cancel, confirmDeletion, rerun, resume } from "./actions.js";
import { overlayObstacle } from "./overlay.js";
import { problemNames, settingsLine } from "./problems.js";

const STATUSES = {
  "": "Any status",
  queued: "Queued",
  running: "Running",
  succeeded: "Succeeded",
  failed: "Failed",
  cancelled: "Cancelled",
};
const COLUMNS = ["Problem", "Status", "Submitted", { number: "Time" }, { number: "Actions" }];

export async function jobListView(root, signal) {
  const nameOf = await problemNames(signal);
  const ticked = new Set();
  const [content, hint] = [h("div.card.flush.listing"), h("small")];
  const status = select(STATUSES, "", { "aria-label": "Status", onchange: () => list.refresh() });
  const list = pagedList("v1/jobs", render, signal, () => (status.value ? { status: status.value } : {}));
  let jobs = [];

  const chosen = () => jobs.filter((job) => ticked.has(job.id));
  const overlay = button("Overlay", () => (location.hash = `#/overlay/${chosen().map((job) => job.id)}`), {
    kind: "primary",
  });
  const erase = button("Delete", async () => {
    if (
      await confirmDeletion(
        count(chosen().length, "job"),
        chosen().map((job) => `v1/jobs/${job.id}`),
      )
    )
      await list.refresh();
  });

  function showChoices() {
    hint.textContent = overlayObstacle(chosen()) ?? "";
    overlay.disabled = Boolean(hint.textContent);
    erase.disabled = !chosen().length;
  }

  function row(job) {
    const name = nameOf(job.request.problem);
    const action = (label, run) => button(label, run, { kind: "small", "data-key": `${job.id}-${label}` });
    const onchange = () => {
      if (!ticked.delete(job.id)) ticked.add(job.id);
      showChoices();
    };
    const box = h("input", {
      type: "checkbox",
      checked: ticked.has(job.id),
      "aria-label": `Select ${name}`,
      "data-key": job.id,
      onchange,
    });
    const link = h("a", { href: `#/jobs/${job.id}`, "data-key": `${job.id}-link` }, name);
    const seconds = job.started_at && job.finished_at && (new Date(job.finished_at) - new Date(job.started_at)) / 1000;
    return h(
      "tr",
      h(
        "td",
        h(
          "div.subject",
          box,
          h("div", link, h("small", `${count(job.request.n_obj, "objective")} · ${settingsLine(job.request)}`)),
        ),
      ),
      h("td", badge(job.status), job.status === "running" && progressBar(job.progress.fraction)),
      h("td.muted.optional", moment(job.created_at)),
      h("td.number.optional", seconds ? duration(seconds) : "–"),
      h(
        "td.number",
        job.status === "succeeded" && action("Continue", () => resume(job)),
        isUnfinished(job) ? action("Cancel", () => cancel(job).then(list.refresh)) : action("Rerun", () => rerun(job)),
      ),
    );
  }

  function render(items) {
    jobs = items;
    const none = status.value
      ? emptyState(`No job is ${status.value}`)
      : emptyState(
          "No jobs yet",
          h("p", "Each run is kept here, to open, continue or compare."),
          h("a.button.primary", { href: "#/" }, "New job"),
        );
    keepingFocus(content, () => fill(content, jobs.length ? table(COLUMNS, h("tbody", jobs.map(row))) : none));
    showChoices();
  }

  await list.refresh();
  fill(root, heading("Jobs", { actions: jobs.length > 0 && [hint, overlay, erase, status] }), content, list.more);
  await list.keepCurrent();
}
