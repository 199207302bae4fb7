// A list that grows by pages, and keeps itself current while any of its items is unfinished.

import { get, isUnfinished, poll } from "./api.js";
import { h } from "./dom.js";
import { button } from "./widgets.js";

/** `render` is given the items at each change. `filters()` gives the query's parameters. */
export function pagedList(path, render, signal, filters = () => ({})) {
  let [items, pages, latest, shown] = [[], 1, 0, null];

  async function refresh() {
    const [turn, fresh] = [++latest, []];
    let cursor = null;
    for (let page = 0; page < pages && (page === 0 || cursor); page++) {
      const reply = await get(`${path}?${new URLSearchParams({ ...filters(), ...(cursor && { cursor }) })}`, signal);
      fresh.push(...reply.items);
      cursor = reply.next;
    }
    if (turn !== latest) return;
    items = fresh;
    more.hidden = !cursor;
    const state = JSON.stringify([items, filters()]);
    if (state !== shown) render(items);
    shown = state;
  }

  const older = () => {
    pages++;
    return refresh();
  };
  const more = h("div", { hidden: true }, button("Show older", older));
  const refreshIfBusy = async () => items.some(isUnfinished) && !document.hidden && refresh();
  return { more, refresh, keepCurrent: () => poll(() => true, refreshIfBusy, 1.5, signal) };
}

/** Runs `redraw`, and returns the focus to the element with the same `data-key`. */
export function keepingFocus(root, redraw) {
  const key = document.activeElement?.dataset.key;
  redraw();
  if (key) root.querySelector(`[data-key="${key}"]`)?.focus({ preventScroll: true });
}
