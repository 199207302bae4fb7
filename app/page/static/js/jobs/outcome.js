// A job's state in a word or two. One that ran to its end is green only if it has a settled front.

import { h } from "../dom.js";

const MEANINGS = {
  infeasible: "No design meets the constraints",
  tried: "Given designs were evaluated, and no front was sought",
  plan: "Too few rows for a front: only designs to measure",
  predicted: "The front comes from models of measured rows",
  "one point": "One design is best in every objective",
  unsettled: "Neither further rounds nor a proof have confirmed this front, so a better one may exist",
};

function words({ status, outcome, request }) {
  if (status !== "succeeded" || !outcome) return [status];
  const { feasible, settled, points, predicted } = outcome;
  if (outcome.strategy === "designs") return ["tried"];
  if (predicted && !points) return ["plan"];
  const found = [predicted && "predicted", !feasible && "infeasible"];
  if (feasible) found.push(points === 1 && request.n_obj !== 1 && "one point", !settled && !predicted && "unsettled");
  return found.some(Boolean) ? found.filter(Boolean) : [status];
}

export const stateBadges = (job) =>
  h(
    "span.badges",
    { "data-status": job.status },
    words(job).map((word) => h(`span.badge.${word.replace(" ", "-")}`, { title: MEANINGS[word] }, word)),
  );
