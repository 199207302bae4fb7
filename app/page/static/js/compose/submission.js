// The request for a job, as the page sends it and as curl would. `fields` are what the service read of the form.

import { post } from "../api.js";
import { curl, curlJson, formFile } from "../curl.js";
import { fileOf } from "./files.js";

/** The job's `fields`, and the `remarks` on what is typed: faults, doubts, and notes on how it was read. */
export async function readForm(source, settings, signal) {
  const typed = { rows: source.rows?.(), settings: { ...settings.typed(), ...source.typedSettings?.() } };
  const [{ fields, remarks }, more] = await Promise.all([post("v1/page/form", typed, signal), source.check?.()]);
  return { fields, remarks: [...remarks, ...(more ?? [])] };
}

function jobOf(source, settings, read) {
  const [path, cleared] = settings.rerun() ?? ["v1/jobs", {}];
  const files = [...settings.files(), ...(source.files?.() ?? [])];
  return { path, fields: { ...cleared, ...source.request?.(), ...read }, files };
}

export async function submit(source, settings, read, signal) {
  await settings.checkFiles();
  const { path, fields, files } = jobOf(source, settings, read);
  if (!files.length) return post(path, fields, signal);
  const form = new FormData();
  form.append("request", JSON.stringify(fields));
  for (const [name, held] of files) form.append(name, fileOf(held));
  return post(path, form, signal);
}

export function jobCommand(source, settings, read) {
  const { path, fields, files } = jobOf(source, settings, read);
  const text = JSON.stringify(fields);
  if (!files.length) return curlJson(path, text);
  return curl(path, "--form-string", `request=${text}`, ...files.flatMap(([name, held]) => formFile(name, held.name)));
}
