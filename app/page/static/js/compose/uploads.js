// The problems that the service keeps. One that is saved again under its name is a new version: nothing is replaced.

import { failureOf, get, post } from "../api.js";

/** Resolves to the problem once a worker has tried it. */
export async function upload(body, signal, isSaved = true) {
  let problem = await post(isSaved ? "v1/problems" : "v1/problems?saved=false", body, signal);
  while (problem.status === "checking") problem = await get(`v1/problems/${problem.id}?wait=30`, signal);
  if (problem.error) throw failureOf(problem);
  return problem;
}

/** The `builtins`, and the `saved` problems: for each name and kind a list of its versions, the newest first. */
export async function listProblems(signal) {
  const [builtins, saved] = [[], new Map()];
  for (let cursor = ""; cursor !== null; ) {
    const page = await get(`v1/problems?limit=500${cursor && `&cursor=${cursor}`}`, signal);
    for (const problem of page.items.filter(({ status }) => status === "ready")) {
      const key = `${problem.kind} ${problem.name}`;
      if (problem.kind === "builtin") builtins.push(problem);
      else saved.set(key, [...(saved.get(key) ?? []), problem]);
    }
    cursor = page.next;
  }
  return { builtins, saved: [...saved.values()] };
}
