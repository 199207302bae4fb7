// Tabs whose panels are built when they are first opened. The open one is kept in the address.

import { fill, h, uniqueId } from "../dom.js";

/** `entries` maps a key to `[title, build]`, or to false. `build()` gives `{node}`, with `show()` if it can change. */
export function tabCard(entries, address) {
  const keys = Object.keys(entries).filter((key) => entries[key]);
  const built = {};
  const current = () => (keys.includes(address.get("tab")) ? address.get("tab") : keys[0]);
  const panel = h("div.stack.tab-panel", { role: "tabpanel", id: uniqueId() });
  const tab = (key) =>
    h(
      "button",
      { type: "button", role: "tab", id: uniqueId(), "aria-controls": panel.id, onclick: () => open(key) },
      entries[key][0],
    );
  const tabs = Object.fromEntries(keys.map((key) => [key, tab(key)]));

  function open(key) {
    if (key !== current()) address.set({ tab: key === keys[0] ? null : key });
    for (const each of keys)
      Object.assign(tabs[each], { ariaSelected: String(each === key), tabIndex: each === key ? 0 : -1 });
    built[key] ??= entries[key][1]();
    panel.setAttribute("aria-labelledby", tabs[key].id);
    fill(panel, built[key].node);
    built[key].show?.();
    return built[key];
  }

  function onkeydown(event) {
    const at = keys.indexOf(current());
    const to = { ArrowLeft: at - 1, ArrowRight: (at + 1) % keys.length, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    open(keys.at(to));
    tabs[keys.at(to)].focus();
  }

  open(current());
  return {
    node: h("section.card.tabbed", h("div.tabs", { role: "tablist", onkeydown }, Object.values(tabs)), panel),
    open,
    /** Brings the open panel up to date. `titles` are those that have changed, by key. */
    show(titles = {}) {
      for (const [key, title] of Object.entries(titles)) if (tabs[key]) tabs[key].textContent = title;
      built[current()].show?.();
    },
  };
}
