// What can be done to a job, from the list and from its own view.

import { post, remove } from "../api.js";
import { h } from "../dom.js";
import { dialog } from "../widgets.js";

async function submit(job, changes) {
  const request = { ...job.request, ...changes };
  const lost = job.inputs.true_front || job.inputs.reference_set || (job.inputs.start && !request.start);
  const warning = h(
    "p",
    "This job was given rows of points, which a new job does not inherit. Edit it to attach them again.",
  );
  if (lost && !(await dialog("Run without its points?", warning, { run: "Run without them" }))) return;
  location.hash = `#/jobs/${(await post("v1/jobs", request)).id}`;
}

/** With its own seed, a job that succeeded would only give the same result. */
export const rerun = (job) => submit(job, job.status === "succeeded" ? { seed: null } : {});

export const resume = (job) => submit(job, { start: job.id, seed: null });

export const cancel = (job) => post(`v1/jobs/${job.id}/cancel`);

export const finish = (job) => post(`v1/jobs/${job.id}/finish`);

/** Resolves to whether the user agreed. */
export async function confirmDeletion(what, paths) {
  if (!(await dialog(`Delete ${what}?`, h("p", "The results go too. This cannot be undone."), { yes: "Delete" })))
    return false;
  for (const path of paths) await remove(path);
  return true;
}
