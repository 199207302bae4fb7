// One job: live while it runs, then its result or the reason that it has none.

import { get, isUnfinished } from "../api.js";
import { curl, curlCard, curlPost, curlUpload } from "../curl.js";
import { fill, h } from "../dom.js";
import { moment } from "../format.js";
import { resultView } from "../result/view.js";
import { badge, button, emptyState, heading, notice } from "../widgets.js";
import { cancel, confirmDeletion, finish, rerun, resume } from "./actions.js";
import { liveView } from "./live.js";
import { problemOf, settingsLine } from "./problems.js";

const FAILURES = {
  invalid_problem: "The problem cannot be run as it is written",
  time_limit: "The job ran out of time",
  memory_limit: "The job ran out of memory",
};

function jobHeading(job, problem, first) {
  const erase = async () => (await confirmDeletion("this job", [`v1/jobs/${job.id}`])) && (location.hash = "#/jobs");
  const succeeded = job.status === "succeeded";
  const again = !problem.deleted && [
    succeeded && button("Continue", () => resume(job), { title: "Search on from this result" }),
    button("Rerun", () => rerun(job), { title: succeeded ? "The same settings, with a new seed" : null }),
    h("a.button", { href: `#/edit/${job.id}` }, "Edit"),
  ];
  return heading(problem.name, {
    badge: badge(job.status),
    detail: `${settingsLine(job.request)} · ${moment(job.created_at)}`,
    actions: isUnfinished(job) ? [first, button("Cancel", () => cancel(job))] : [first, again, button("Delete", erase)],
  });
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

const derivativesNote = ({ derivatives, hint }) =>
  derivatives === "numerical" && notice("info", hint ?? "The functions have numerical derivatives.");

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

export async function jobView(root, signal, id) {
  const path = `v1/jobs/${id}`;
  let job = await get(path, signal);
  const [problem, { f: trueFront }] = await Promise.all([
    problemOf(job.request, signal),
    get(`${path}/true-front`, signal),
  ]);
  const commands = {
    "Upload the file":
      problem.kind === "python" &&
      curlUpload(
        `${problem.name}.py`,
        problem.data.map(({ name }) => name),
      ),
    "Run this job": curlPost("v1/jobs", job.request),
  };

  if (isUnfinished(job)) {
    const watching = new AbortController();
    signal.addEventListener("abort", () => watching.abort());
    const live = liveView(job, problem, trueFront, watching.signal);
    const finisher = finishButton(job);
    fill(
      root,
      jobHeading(job, problem, finisher),
      derivativesNote(problem),
      live.node,
      curlCard({ ...commands, "Watch it": curl(`${path}/events`, "-N") }).node,
    );
    await live.follow((status) => {
      root.querySelector(".badge").replaceWith(badge(status));
      finisher.disabled = status !== "running";
    });
    job = await get(path, signal);
    watching.abort();
  }

  if (job.status !== "succeeded") {
    fill(root, jobHeading(job, problem), noResult(job), curlCard(commands).node);
    return;
  }
  const result = await get(`${path}/result`, signal);
  const { node, downloads } = resultView({ id, result, trueFront, bounds: problem.bounds, commands }, signal);
  fill(root, jobHeading(job, problem, downloads), derivativesNote(problem), node);
}
