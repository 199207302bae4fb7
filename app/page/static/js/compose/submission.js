// The request for a job, as the page sends it and as curl would.

import { post } from "../api.js";
import { curl, curlJson, formFile } from "../curl.js";

function jobOf(source, settings) {
  const [path, cleared] = settings.rerun() ?? ["v1/jobs", {}];
  const given = Object.entries({ ...source.request(), ...settings.values() }).filter(
    ([, value]) => value !== undefined,
  );
  return { path, fields: { ...cleared, ...Object.fromEntries(given) }, files: settings.files() };
}

export function submit(source, settings, signal) {
  const { path, fields, files } = jobOf(source, settings);
  if (!files.length) return post(path, fields, signal);
  const form = new FormData();
  form.append("request", JSON.stringify(fields));
  for (const [name, file] of files) form.append(name, file);
  return post(path, form, signal);
}

export function jobCommand(source, settings) {
  const { path, fields, files } = jobOf(source, settings);
  const table = source.tableFile?.();
  const parts = [...files.map(([name, file]) => [name, file.name]), ...(table ? [["observations", table]] : [])];
  const text = JSON.stringify(table ? { ...fields, observations: undefined } : fields);
  if (!parts.length) return curlJson(path, text);
  return curl(path, "--form-string", `request=${text}`, ...parts.flatMap((part) => formFile(...part)));
}

/** The mistakes in the settings, for when the problem has its own. Without a problem, no job can come of this. */
export async function settingFaults(source, settings, signal) {
  const fields = { ...source.request(), ...settings.values(), problem: undefined, observations: undefined };
  const refusal = await post("v1/jobs", fields, signal).catch((error) => error);
  return refusal.status === 422 ? refusal.faults.filter(({ field }) => field !== "problem") : [];
}
