// One job: live while it runs, then its result or the reason that it has none.

import { get, isUnfinished } from "../api.js";
import { curl, curlCard, curlPost, curlUpload } from "../curl.js";
import { fill, h } from "../dom.js";
import { isDiscrete, moment } from "../format.js";
import { resultView } from "../result/view.js";
import { button, card, emptyState, heading, notice } from "../widgets.js";
import { cancel, canResume, confirmDeletion, finish, rename, rerun, resume } from "./actions.js";
import { liveView } from "./live.js";
import { stateBadges } from "./outcome.js";
import { regionTexts, settingsLine, titleOf } from "./problems.js";
import { problemPanel } from "./statement.js";

const FAILURES = {
  invalid_problem: "The problem cannot be run as it is written",
  time_limit: "The job ran out of time",
  memory_limit: "The job ran out of memory",
};

function jobHeading(job, problem, first) {
  const erase = async () => {
    if (await confirmDeletion("this job", [`v1/jobs/${job.id}`])) location.hash = "#/jobs";
  };
  const newName = async () => {
    const renamed = await rename(job);
    if (!renamed) return;
    job.name = renamed.name;
    const fresh = jobHeading(job, problem, first);
    node.replaceWith(fresh);
    fresh.querySelector(".rename").focus();
  };
  const again = problem.description && [
    canResume(job) && button("Continue", () => resume(job), { title: "Search on from this result" }),
    button("Rerun", () => rerun(job), {
      title: job.status === "succeeded" ? "The same settings, with a new seed" : null,
    }),
    h("a.button", { href: `#/edit/${job.id}`, title: "Open the problem and the settings in the form" }, "Edit"),
  ];
  const region = regionTexts(job.request.region, problem.description?.objectives ?? []).join(", ");
  const node = heading(titleOf(job), {
    badge: [button("✎", newName, { kind: "rename", "aria-label": "Rename", title: "Rename" }), stateBadges(job)],
    detail: [
      job.name && !job.name.startsWith(job.problem_name) && job.problem_name,
      settingsLine(job, region, problem.description),
      moment(job.created_at),
    ]
      .filter(Boolean)
      .join(" · "),
    actions: isUnfinished(job) ? [first, button("Cancel", () => cancel(job))] : [first, again, button("Delete", erase)],
  });
  return node;
}

function finishButton(job) {
  const ask = async () => {
    await finish(job);
    node.replaceWith(h("button", { disabled: true }, "Finishing…"));
  };
  const title = "End the job with its best front so far";
  const node = button("Finish now", ask, { title, disabled: job.status !== "running" });
  return node;
}

const derivativesNote = ({ description }) =>
  ["numerical", "given"].includes(description?.derivatives) &&
  !description.kinds?.every(isDiscrete) &&
  notice("info", description.hint ?? "The functions have numerical derivatives.");

const restartNote = ({ attempts }) =>
  attempts > 1 &&
  notice("info", `This job was interrupted, and began again from the start. This is its attempt ${attempts}.`);

function noResult({ error }) {
  if (!error)
    return h("div.card", emptyState("This job was cancelled", h("p", "It has no result. Rerun starts it afresh.")));
  const place =
    error.code === "invalid_problem" && `${error.line ? `At line ${error.line}. ` : ""}Choose Edit to correct it.`;
  const title = FAILURES[error.code] ?? "The job failed";
  return h(
    "div.card.failure.stack",
    { role: "alert" },
    h("h2", title),
    h(error.message.includes("\n") ? "pre" : "p", error.message),
    place && h("p.muted", place),
  );
}

/** In place of the description of a problem that was deleted. */
const unnamed = ({ request }) => ({
  objectives: Array.from({ length: request.n_obj }, (_, j) => `f${j + 1}`),
  maximize: [],
});

export async function jobView(root, signal, id) {
  const path = `v1/jobs/${id}`;
  let job = await get(path, signal);
  const [problem, { f: trueFront }] = await Promise.all([
    get(`${path}/problem`, signal),
    get(`${path}/true-front`, signal),
  ]);
  // A job's request lacks the rows that it was given.
  const hasRows = Object.values(job.inputs).some(Boolean);
  const commands = {
    "Upload the file":
      problem.kind === "python" &&
      curlUpload(
        problem.filename ?? `${problem.name}.py`,
        problem.data.map(({ name }) => name),
      ),
    "Run this job":
      hasRows || problem.kind === "python" ? curlPost(`${path}/rerun`, {}) : curlPost("v1/jobs", job.request),
  };

  const statement = () => card("Problem", null, h("div.stack", problemPanel(job, problem).node));

  if (isUnfinished(job)) {
    const watching = new AbortController();
    signal.addEventListener("abort", () => watching.abort());
    const live = liveView(job, problem.description ?? unnamed(job), trueFront, watching.signal);
    const finisher = finishButton(job);
    const restarts = h("div", restartNote(job));
    fill(
      root,
      jobHeading(job, problem, finisher),
      restarts,
      derivativesNote(problem),
      live.node,
      statement(),
      curlCard({ ...commands, "Watch it": curl(`${path}/events`, "-N") }).node,
    );
    await live.follow(({ status, attempts }) => {
      job.status = status;
      fill(restarts, restartNote({ attempts }));
      root.querySelector(".badges").replaceWith(stateBadges(job));
      finisher.disabled = status !== "running";
    });
    job = await get(path, signal);
    watching.abort();
  }

  if (job.status !== "succeeded") {
    fill(root, jobHeading(job, problem), noResult(job), statement(), curlCard(commands).node);
    return;
  }
  const result = await get(`${path}/result`, signal);
  const { node, downloads } = resultView({ job, problem, result, trueFront, commands }, signal);
  fill(root, jobHeading(job, problem, downloads), restartNote(job), derivativesNote(problem), node);
}
