// What can be done to a job, from the list and from its own view.

import { patch, post, remove } from "../api.js";
import { h } from "../dom.js";
import { count, shortened } from "../format.js";
import { askForName, dialog } from "../widgets.js";
import { titleOf } from "./problems.js";

// The service takes no more in one request.
const MOST_DELETED = 1000;

/** A new job with the same problem, data, points and settings, but for `changes`. */
export const rerunWith = (job, changes) => post(`v1/jobs/${job.id}/rerun`, changes);

export const open = (job) => (location.hash = `#/jobs/${job.id}`);

/** With its own seed, a job that succeeded would only give the same result. */
export const rerun = async (job) => open(await rerunWith(job, job.status === "succeeded" ? { seed: null } : {}));

export const canResume = ({ status, outcome, inputs }) =>
  status === "succeeded" && !outcome?.predicted && !inputs.designs;

export const resume = async (job) => open(await rerunWith(job, { start: job.id, seed: null }));

export const cancel = (job) => post(`v1/jobs/${job.id}/cancel`);

export const finish = (job) => post(`v1/jobs/${job.id}/finish`);

/** Resolves to the job with its new name, or to null if the user gave up. */
export async function rename(job) {
  const name = await askForName("Rename this job", "Rename", titleOf(job));
  return name && patch(`v1/jobs/${job.id}`, { name });
}

const agreesToDelete = (what, listing) =>
  dialog(`Delete ${what}?`, [listing, h("p", "The results go too. This cannot be undone.")], { yes: "Delete" });

/** Resolves to whether the user agreed. */
export async function confirmDeletion(what, paths) {
  if (!(await agreesToDelete(what))) return false;
  for (const path of paths) await remove(path);
  return true;
}

/** Resolves to whether the user agreed. The jobs are named, since a search may hide some. */
export async function deleteJobs(jobs) {
  const ids = jobs.map(({ id }) => id);
  const names = h("p.muted", shortened(jobs.map((job) => titleOf(job, 60)).join("; "), 600));
  if (!(await agreesToDelete(count(ids.length, "job"), names))) return false;
  for (let from = 0; from < ids.length; from += MOST_DELETED) {
    await post("v1/jobs/delete", { ids: ids.slice(from, from + MOST_DELETED) });
  }
  return true;
}
