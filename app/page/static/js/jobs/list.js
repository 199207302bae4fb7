// The user's jobs, newest first. They can be searched, and ticked ones can be overlaid or deleted.

import { addressState } from "../address.js";
import { isUnfinished } from "../api.js";
import { fill, h } from "../dom.js";
import { count, duration, moment } from "../format.js";
import { keepingFocus, pagedList } from "../paging.js";
import { button, emptyState, heading, progressBar, select, table, textInput, toast } from "../widgets.js";
import { cancel, canResume, deleteJobs, rename, rerun, resume } from "./actions.js";
import { stateBadges } from "./outcome.js";
import { overlayObstacle } from "./overlay.js";
import { settingsLine, titleOf } from "./problems.js";

const STATUSES = {
  "": "Any status",
  queued: "Queued",
  running: "Running",
  succeeded: "With a result",
  failed: "Failed",
  cancelled: "Cancelled",
};
// In milliseconds. A search begins once the typing rests.
const REST = 200;

function about(job) {
  const { name, problem_name: problem, request, outcome } = job;
  const designs = outcome?.feasible && outcome.points > 1 && count(outcome.points, "design");
  const parts = [
    name && !name.startsWith(problem) && problem,
    count(request.n_obj, "objective"),
    designs,
    settingsLine(job),
  ];
  return parts.filter(Boolean).join(" · ");
}

export async function jobListView(root, signal) {
  // By id. A job stays ticked while a search hides it.
  const [ticked, address] = [new Map(), addressState()];
  const [content, hint] = [h("div.card.flush.listing"), h("small")];
  const status = select(STATUSES, address.get("status") ?? "", { "aria-label": "Status", onchange: narrow });
  const search = textInput({
    value: address.get("q"),
    role: "searchbox",
    "aria-label": "Search jobs",
    placeholder: "Search by name",
    maxlength: 200,
    oninput: narrow,
  });
  const wanted = () => ({ status: status.value, q: search.value.trim() });
  const list = pagedList("v1/jobs", render, signal, () =>
    Object.fromEntries(Object.entries(wanted()).filter(([, value]) => value)),
  );
  let [jobs, pending] = [[], null];

  function narrow() {
    address.set(wanted());
    clearTimeout(pending);
    pending = setTimeout(() => list.refresh().catch((error) => signal.aborted || toast(error.message, "error")), REST);
  }

  const chosen = () => [...ticked.values()].sort((one, other) => new Date(other.created_at) - new Date(one.created_at));
  const chosenIds = () => chosen().map((job) => job.id);
  const overlay = button("Overlay", () => (location.hash = `#/overlay/${chosenIds().reverse()}`), { kind: "primary" });
  const erase = button("Delete", async () => {
    if (await deleteJobs(chosen())) ticked.clear();
    await list.refresh();
    render(jobs);
  });
  const untick = () => {
    ticked.clear();
    render(jobs);
  };
  const clear = button("Untick all", untick, { kind: "small" });
  const all = h("input", { type: "checkbox", "aria-label": "Select all", "data-key": "all", onchange: tickAll });

  function tickAll() {
    for (const job of jobs) ticked[all.checked ? "set" : "delete"](job.id, job);
    render(jobs);
  }

  function showChoices() {
    const { length } = chosen();
    const obstacle = overlayObstacle(chosen());
    const shown = jobs.filter(({ id }) => ticked.has(id)).length;
    const tally = `${length} ticked${length > shown ? `, of which ${length - shown} not shown` : ""}.`;
    hint.textContent = [length > 0 && tally, obstacle].filter(Boolean).join(" ");
    clear.hidden = length === shown;
    overlay.disabled = Boolean(obstacle);
    erase.disabled = !length;
    Object.assign(all, {
      checked: shown > 0 && shown === jobs.length,
      indeterminate: shown > 0 && shown < jobs.length,
    });
  }

  function row(job) {
    const name = titleOf(job);
    const action = (label, run) => button(label, run, { kind: "small", "data-key": `${job.id}-${label}` });
    const onchange = () => {
      if (!ticked.delete(job.id)) ticked.set(job.id, job);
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
      h("td", h("div.subject", box, h("div", link, h("small", about(job))))),
      h("td", stateBadges(job), job.status === "running" && progressBar(job.progress.fraction)),
      h("td.muted.optional", moment(job.created_at)),
      h("td.number.optional", seconds ? duration(seconds) : "–"),
      h(
        "td.number",
        canResume(job) && action("Continue", () => resume(job)),
        isUnfinished(job) ? action("Cancel", () => cancel(job).then(list.refresh)) : action("Rerun", () => rerun(job)),
        action("Rename", () => rename(job).then(list.refresh)),
      ),
    );
  }

  const isNarrowed = () => Object.values(wanted()).some(Boolean);

  function render(items) {
    jobs = items;
    const none = isNarrowed()
      ? emptyState("No job matches")
      : emptyState(
          "No jobs yet",
          h("p", "Each run is kept here, to open, continue or compare."),
          h("a.button.primary", { href: "#/" }, "New job"),
        );
    const columns = () => [
      h("div.subject", all, "Job"),
      "Status",
      "Submitted",
      { number: "Time" },
      { number: "Actions" },
    ];
    keepingFocus(content, () => fill(content, jobs.length ? table(columns(), h("tbody", jobs.map(row))) : none));
    showChoices();
  }

  await list.refresh();
  const tools = h("div.strip", h("div.actions", search, status), h("div.actions", hint, clear, overlay, erase));
  fill(root, heading("Jobs"), (jobs.length > 0 || isNarrowed()) && tools, content, list.more);
  await list.keepCurrent();
}
