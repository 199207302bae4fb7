// Shows the view that the URL's hash names. A view is `async (root, signal, argument)`; `signal` aborts as it is left.

import { identify } from "./api.js";
import { campaignEditView } from "./campaigns/edit.js";
import { campaignListView } from "./campaigns/list.js";
import { campaignView } from "./campaigns/view.js";
import { composeView } from "./compose/view.js";
import { fill, h } from "./dom.js";
import { jobListView } from "./jobs/list.js";
import { overlayView } from "./jobs/overlay.js";
import { jobView } from "./jobs/view.js";
import { askForKey, isKeyChange } from "./key.js";
import { studyListView } from "./studies/list.js";
import { studyView } from "./studies/view.js";
import { button, emptyState } from "./widgets.js";

const ROUTES = [
  [/^(?:#\/?)?$/, "new", composeView],
  [/^#\/edit\/([\w-]+)$/, "new", composeView],
  [/^#\/jobs$/, "jobs", jobListView],
  [/^#\/jobs\/([\w-]+)$/, "jobs", jobView],
  [/^#\/overlay\/([\w-]+(?:,[\w-]+)*)$/, "jobs", overlayView],
  [/^#\/campaigns$/, "campaigns", campaignListView],
  [/^#\/campaigns\/(\w+)$/, "campaigns", campaignView],
  [/^#\/campaigns\/(\w+)\/edit$/, "campaigns", campaignEditView],
  [/^#\/studies$/, "studies", studyListView],
  [/^#\/studies\/([\w-]+)$/, "studies", studyView],
  [/^/, null, (root) => fill(root, emptyState("There is no such page", h("a.button", { href: "#/" }, "New job")))],
];

const main = document.querySelector("main");
let visit = null;
let lastOwner = null;

function failure(error, section) {
  const list = section === "new" ? "jobs" : section;
  const way =
    error.status === 404
      ? h("a.button", { href: `#/${list}` }, `See your ${list}`)
      : button(error.status === 401 ? "Enter a key" : "Try again", show, { kind: "primary" });
  const reason = error.status === 401 ? "Jobs and problems belong to the owner of a key." : error.message;
  return h("div.card", { role: "alert" }, emptyState(error.title ?? "The page failed", h("p", reason), way));
}

function show() {
  visit?.abort();
  visit = new AbortController();
  const { signal } = visit;
  // What follows a `?` is the view's own state.
  const [path] = location.hash.split("?");
  const [pattern, section, view] = ROUTES.find(([candidate]) => candidate.test(path));
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.dataset.section === section ? "page" : null;
  }
  // Each visit has a root of its own, so a slow view that was left cannot draw over its successor.
  const root = h("div.stack", h("p.loading", { role: "status" }, "Loading…"));
  fill(main, root);
  document.title = "mmdn";
  const draw = (owner) => {
    // The address may hold a search or a job of the owner before.
    const isStale = lastOwner !== null && owner !== lastOwner && location.hash.includes("?");
    if (lastOwner !== null && owner !== lastOwner) fill(document.querySelector("#toasts"));
    lastOwner = owner;
    return isStale ? location.replace(path) : view(root, signal, path.match(pattern)[1]);
  };
  identify(signal)
    .then(draw)
    .catch((error) => {
      if (signal.aborted) return;
      if (error.status === undefined) console.error(error);
      fill(root, failure(error, section));
    });
}

addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
  main.focus({ preventScroll: true });
});

function showForNewKey() {
  for (const open of document.querySelectorAll("dialog")) open.close("");
  show();
}

addEventListener("ownerchange", showForNewKey);
addEventListener("storage", (event) => isKeyChange(event) && showForNewKey());
document.querySelector("#key").addEventListener("click", async () => (await askForKey()) && show());
show();
