// Lists in pages: one that the service gives, which keeps itself current, and one that is all here.

import { get, isUnfinished, poll } from "./api.js";
import { h } from "./dom.js";
import { number } from "./format.js";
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

/** Steps through a long list that is all here, `size` items at a time. It hides itself while one page is enough. */
export function pager(size, onTurn, what = "") {
  let page = 0;
  const turner = (text, by, label) => {
    const turn = () => {
      page += by;
      onTurn();
    };
    return button(text, turn, { kind: "small", "aria-label": label });
  };
  const [place, back, on] = [
    h("span.muted"),
    turner("‹", -1, `Previous ${what || "page"}`),
    turner("›", 1, `Next ${what || "page"}`),
  ];
  const node = h("div.stepper", { hidden: true }, place, back, on);
  return {
    node,
    turnTo: (position) => (page = Math.floor(position / size)),
    /** The present page of `items`. It wraps around, so that no button is disabled while it has the focus. */
    of(items) {
      const pages = Math.max(Math.ceil(items.length / size), 1);
      page = page < 0 ? pages - 1 : page < pages ? page : 0;
      const shown = items.slice(page * size, (page + 1) * size);
      place.textContent = `${what} ${number(page * size + 1)}–${number(page * size + shown.length)} of ${number(items.length)}`;
      node.hidden = pages === 1;
      return shown;
    },
  };
}
