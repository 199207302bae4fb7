// Calls to the service. The key travels in a header, so streams and downloads go through fetch too.

import { h } from "./dom.js";
import { askForKey, storedKey } from "./key.js";

export class ApiError extends Error {
  constructor({ title, detail, status, field, line, column, errors }) {
    super(detail);
    Object.assign(this, { title, status });
    /** Each mistake with the dotted path of its input, which the message no longer repeats. */
    this.faults = errors ?? [{ field, line, column, message: detail.replace(`${field}: `, "") }];
  }
}

/** The `error` of a job or a problem, in the form of a refused request's. */
export const failureOf = ({ error }) => new ApiError({ ...error, detail: error.message });

/** The reply to a request that succeeded. `path` is relative, so that the page works under a proxy's prefix. */
export async function call(path, { method = "GET", body, signal } = {}) {
  const key = storedKey();
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const isJson = body && !(body instanceof FormData);
  if (isJson) headers["Content-Type"] = "application/json";
  let reply;
  try {
    reply = await fetch(path, { method, headers, signal, body: isJson ? JSON.stringify(body) : body });
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new ApiError({ title: "The service does not answer", detail: "Check that it is running.", status: 0 });
  }
  if (reply.ok) return reply;
  if (reply.status === 401 && (key !== storedKey() || (await askForKey({ refused: true })))) {
    return call(path, { method, body, signal });
  }
  const fallback = { title: "The request failed", detail: `The reply was ${reply.status}.`, status: reply.status };
  throw new ApiError({ ...fallback, ...(await reply.json().catch(() => ({}))) });
}

export const get = async (path, signal) => (await call(path, { signal })).json();

export const post = async (path, body, signal) => (await call(path, { method: "POST", body, signal })).json();

export const patch = async (path, body) => (await call(path, { method: "PATCH", body })).json();

export const remove = (path) => call(path, { method: "DELETE" });

/** Yields `{event, data}` for each server-sent event. */
export async function* events(path, signal) {
  const reader = (await call(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const blocks = (pending + part.value).split(/\r?\n\r?\n/);
    pending = blocks.pop();
    for (const block of blocks) {
      const values = (field) =>
        [...block.matchAll(new RegExp(`(?:^|\\n)${field}: ?([^\\r\\n]*)`, "g"))].map((m) => m[1]);
      const data = values("data").join("\n");
      if (data) yield { event: values("event")[0], data: JSON.parse(data) };
    }
  }
}

export function save(blob, filename) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const download = async (path, filename) => save(await (await call(path)).blob(), filename);

export const isUnfinished = ({ status }) => status === "queued" || status === "running";

/** Whether trying again can help: the connection broke, or the service is restarting. */
export const isOutage = (error) => error instanceof TypeError || error.status === 0 || error.status > 500;

export async function pause(seconds, signal) {
  await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
  signal.throwIfAborted();
}

/** Calls `refresh` every `seconds` for as long as `needed()`, and sits out outages. */
export async function poll(needed, refresh, seconds, signal) {
  while (needed()) {
    await pause(seconds, signal);
    await refresh().catch((error) => {
      if (!isOutage(error)) throw error;
    });
  }
}
