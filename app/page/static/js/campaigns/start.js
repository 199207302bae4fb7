// The ways into a new campaign.

import { post } from "../api.js";

// By a campaign's id, the table that it was started with. Its view tells it, since there may be questions.
const firstTables = new Map();

export function takeFirstTable(id) {
  const table = firstTables.get(id);
  firstTables.delete(id);
  return table;
}

/** `fields` are a job's, as the service read them from the form. `held` is the form's table, if it has one. */
export async function startCampaign(fields, held, reading, signal) {
  const { problem, name, suggest, lab: { candidates, ...lab } = {}, ...settings } = fields;
  if (Array.isArray(candidates))
    throw new Error("A campaign takes all of a table's waiting rows as candidates, or none. Write all, or nothing.");
  const { id } = await post("v1/campaigns", { problem, name, settings: { ...settings, lab } }, signal);
  if (held) firstTables.set(id, { held, answers: { reading, candidates } });
  location.hash = `#/campaigns/${id}${suggest ? `?n=${suggest}` : ""}`;
}

export async function campaignFromJob(job) {
  const { id } = await post("v1/campaigns", { job });
  location.hash = `#/campaigns/${id}`;
}
