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

// The owner for whom the view on show was drawn, with the key that told it.
let viewer = null;

/** Asks whose the key is, for a new view. A service without keys has one owner. */
export async function identify(signal) {
  viewer = null;
  const owner = await get("v1/page/owner", signal);
  viewer = { owner, key: storedKey() };
  return owner;
}

export const viewerOwner = () => viewer.owner;

/** A key can change under a view: when it is refused, or in another tab. Nothing of the view may go to its new owner. */
async function checkViewer(key, signal) {
  const drawnFor = viewer;
  if (!drawnFor || drawnFor.key === key) return;
  const reply = await send("v1/page/owner", key, { signal });
  if (reply.status === 401) return; // So will the request itself be.
  if (reply.ok && (await reply.json()) === drawnFor.owner) {
    drawnFor.key = key;
    return;
  }
  dispatchEvent(new Event("ownerchange"));
  throw new DOMException("The key is another owner's", "AbortError");
}

async function send(path, key, { method, body, signal }) {
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const isJson = body && !(body instanceof FormData);
  if (isJson) headers["Content-Type"] = "application/json";
  try {
    return await fetch(path, { method, headers, signal, body: isJson ? JSON.stringify(body) : body });
  } catch (error) {
    if (signal?.aborted) throw error;
    const detail = `The service at ${location.host} did not answer. What you typed is kept: try again once it runs.`;
    throw new ApiError({ title: "No connection", detail, status: 0 });
  }
}

/** The reply to a request that succeeded. `path` is relative, so that the page works under a proxy's prefix. */
export async function call(path, options = {}) {
  const [key, drawnFor] = [storedKey(), viewer];
  await checkViewer(key, options.signal);
  const reply = await send(path, key, options);
  if (reply.ok) return reply;
  if (reply.status === 401) {
    const hasNewKey = key !== storedKey() || (await askForKey({ refused: true }));
    if (drawnFor && drawnFor !== viewer) throw new DOMException("The view has been left", "AbortError");
    if (hasNewKey) return call(path, options);
    throw new ApiError({
      title: "A key is needed",
      detail: "Choose API key at the top, and enter yours.",
      status: 401,
    });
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
