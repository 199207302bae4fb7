// Several jobs' fronts in one picture, each labelled by what sets its job apart. It waits for those that still run.

import { addressState } from "../address.js";
import { get, isUnfinished, poll } from "../api.js";
import { fill, h } from "../dom.js";
import { count, duration, extent, holdsGivenDesigns, number, shortened } from "../format.js";
import { keepingFocus } from "../paging.js";
import { frontChart } from "../plots/front.js";
import { OVERLAID, TRUE_FRONT, VIOLATING } from "../plots/layers.js";
import { swatch } from "../plots/legend.js";
import { inCommon, pointsOf, quantitiesOf, withoutNoise } from "../result/quantities.js";
import { card, emptyState, heading, notice, progressBar, table } from "../widgets.js";
import { stateBadges } from "./outcome.js";
import { missedRegion, regionTexts, titleOf } from "./problems.js";
import { canVary, whatIfForm } from "./whatif.js";

const SECONDS_BETWEEN_LOOKS = 0.5;

const agree = (values) => new Set(values.map((value) => JSON.stringify(value))).size === 1;

/** Why these jobs cannot be overlaid, or null. */
export function overlayObstacle(jobs) {
  if (jobs.length < 2) return "Tick two or more jobs to overlay them.";
  if (jobs.length > OVERLAID.length) return `An overlay takes at most ${OVERLAID.length} jobs.`;
  if (!agree(jobs.map((job) => job.request.n_obj))) return "The jobs need the same number of objectives.";
  return null;
}

/** `fronts` are the entries that have rows. */
function overlayChart(fronts, trueFront, address, signal) {
  const { quantities, points } = inCommon(fronts.map(({ result, problem }) => quantitiesOf(result, problem)));
  const layers = fronts.map(({ style, label, result }, j) => {
    const short = shortened(label, 60);
    // Labels that are cut short may no longer differ.
    const marks = [
      short !== label && `job ${j + 1}`,
      result.prediction && "predicted",
      !result.feasible && "infeasible",
      result.feasible && !result.prediction && !result.settled && !holdsGivenDesigns(result) && "unsettled",
      missedRegion(result) && "whole front",
    ].filter(Boolean);
    return { ...style, ...points[j], name: short + (marks.length ? ` (${marks.join(", ")})` : "") };
  });
  const chart = frontChart(quantities, signal, {
    title: fronts[0].result.objectives.length > 1 ? "Pareto fronts" : "Best designs",
    address,
  });
  chart.draw([...(trueFront ? [{ ...TRUE_FRONT, ...pointsOf({ f: trueFront }) }] : []), ...layers.toReversed()]);
  return chart.node;
}

/** What part of its front a job shows, and how far that can be relied on. */
function standing({ job, problem, result }) {
  const region = regionTexts(job.request.region, problem.description?.objectives ?? []).join(", ");
  const part = result && missedRegion(result) ? `The whole front: none of it has ${region}` : `Only ${region}`;
  return [region && h("small", part), result?.verdict && h("small", `Verdict: ${result.verdict}`)];
}

const warningsOf = ({ label, result }) =>
  result?.warnings.length > 0 &&
  notice(
    "warning",
    h("strong", shortened(label, 120)),
    result.warnings.map((warning) => h("p", warning)),
  );

function figures(entries) {
  const first = entries.find(({ result }) => result)?.result;
  const objectives = first?.objectives ?? [];
  const measured = entries.some(({ result }) => result?.metrics.delta2 != null);
  const columns = [
    "Designs",
    ...objectives.map((name) => `Best ${shortened(name, 24)}`),
    ...(measured ? ["Δ2"] : []),
    "Time",
  ];
  const numbers = ({ f, feasible, maximize, metrics, seconds }) => [
    number(f.length),
    ...objectives.map((_, j) =>
      number(feasible && f.length ? extent(withoutNoise(f.map((row) => row[j])))[maximize[j] ? 1 : 0] : null),
    ),
    ...(measured ? [number(metrics.delta2)] : []),
    duration(seconds),
  ];
  const row = ({ job, problem, result, label, style }) =>
    h(
      "tr",
      h(
        "td",
        h(
          "div.subject",
          swatch(style),
          h(
            "div",
            h("a", { href: `#/jobs/${job.id}`, "data-key": job.id }, shortened(label, 1000)),
            h("small", titleOf(job)),
            standing({ job, problem, result }),
          ),
        ),
      ),
      h("td", stateBadges(job), job.status === "running" && progressBar(job.progress.fraction)),
      result
        ? numbers(result).map((text) => h("td.number", text))
        : h("td.muted", { colspan: columns.length }, job.error?.message),
    );
  return table(["Job", "Status", ...columns.map((title) => ({ number: title }))], h("tbody", entries.map(row)));
}

/** Gives null for a job that has been deleted. */
const unlessGone = (asking) => asking.catch((error) => (error.status === 404 ? null : Promise.reject(error)));

async function entryOf(id, signal) {
  const parts = ["", "/problem", "/true-front"].map((suffix) => get(`v1/jobs/${id}${suffix}`, signal));
  const [job, problem, { f: trueFront }] = await Promise.all(parts);
  return { job, problem, trueFront };
}

export async function overlayView(root, signal, argument) {
  const asked = [...new Set(argument.split(","))];
  const found = await Promise.all(asked.map((id) => unlessGone(entryOf(id, signal))));
  const entries = found.filter(Boolean).map((entry, j) => ({ ...entry, style: OVERLAID[j] }));
  const [jobs, problems, trueFronts] = ["job", "problem", "trueFront"].map((part) => entries.map((each) => each[part]));
  const ids = jobs.map(({ id }) => id);
  const gone = asked.length - entries.length;
  const loss = gone > 0 && `${count(gone, "job")} of this overlay no longer ${gone > 1 ? "exist" : "exists"}.`;
  const obstacle = gone > 0 && jobs.length < 2 ? !jobs.length && loss : overlayObstacle(jobs);
  if (obstacle) {
    fill(
      root,
      heading("Overlay"),
      h("div.card", emptyState(obstacle, h("a.button", { href: "#/jobs" }, "See your jobs"))),
    );
    return;
  }
  const [address, notices, picture, listing] = [addressState(), h("div.stack"), h("div.stack"), h("div.card.flush")];
  let [drawn, drawing] = [0, null];
  signal.addEventListener("abort", () => drawing?.abort());

  async function update(entry) {
    if (isUnfinished(entry.job)) entry.job = await get(`v1/jobs/${entry.job.id}`, signal);
    if (entry.job.status !== "succeeded" || entry.result) return;
    entry.result = await get(`v1/jobs/${entry.job.id}/result`, signal);
    if (!entry.result.feasible) entry.style = { ...VIOLATING, colour: entry.style.colour };
  }

  async function refresh() {
    // A label depends on whether the job found its region.
    const askForLabels = () => get(`v1/page/labels?jobs=${ids}`, signal);
    const labels = await unlessGone(Promise.all(entries.map(update)).then(askForLabels));
    if (!labels) return dispatchEvent(new HashChangeEvent("hashchange"));
    for (const [j, entry] of entries.entries()) entry.label = labels[j] || titleOf(entry.job);
    const fronts = entries.filter(({ result }) => result?.f.length);
    const waiting = entries.filter(({ job }) => isUnfinished(job)).map(({ label }) => shortened(label, 60));
    const differ = fronts.length > 1 && !agree(fronts.map(({ result }) => result.objectives));
    fill(
      notices,
      loss && notice("warning", `${loss} The others are shown, and labelled against the first of them.`),
      entries.map(warningsOf),
      waiting.length > 0 &&
        notice("info", `Still running: ${waiting.join("; ")}. Its front joins the picture when it ends.`),
      differ && notice("warning", "The jobs' objectives differ. The axes carry the first job's names."),
    );
    keepingFocus(listing, () => fill(listing, figures(entries)));
    if (fronts.length === drawn) return;
    drawing?.abort();
    [drawn, drawing] = [fronts.length, new AbortController()];
    fill(picture, overlayChart(fronts, agree(trueFronts) && trueFronts[0], address, drawing.signal));
  }

  await refresh();
  signal.throwIfAborted();
  const related = agree(problems.map(({ name }) => name));
  const further =
    related && ids.length < OVERLAID.length && canVary(problems[0]) && whatIfForm(jobs[0], problems[0], ids);
  fill(
    root,
    heading(related ? `${problems[0].name}: ${ids.length} fronts` : `Overlay of ${ids.length} jobs`, {
      detail: "Each further front is labelled by how its job differs from the first.",
    }),
    notices,
    picture,
    listing,
    further && card("What if", h("small", "A change to the first job"), further.node),
  );
  await poll(
    () => entries.some(({ job, result }) => isUnfinished(job) || (job.status === "succeeded" && !result)),
    refresh,
    SECONDS_BETWEEN_LOOKS,
    signal,
  );
}
