// Which designs pass the filters, which one is chosen and which are shortlisted. Every panel follows this.

import { get } from "../api.js";
import { decisionAids } from "./aids.js";
import { rangeFilters } from "./filters.js";

// In milliseconds. A brush moves many times a second, and the choice follows once it rests.
const REST = 150;

/** Rows as the service takes them: `0-17,20`. */
function runs(rows) {
  const sorted = rows.toSorted((a, b) => a - b);
  const part = (row, index) => {
    const [follows, leads] = [sorted[index - 1] === row - 1, sorted[index + 1] === row + 1];
    return follows ? (leads ? "" : `-${row}`) : `,${row}`;
  };
  return sorted.map(part).join("").slice(1);
}

function describeLimits({ kind }, [low, high]) {
  if (kind?.labels) return kind.labels.filter((_, at) => at >= (low ?? 0) && at <= (high ?? Infinity)).join(" or ");
  return [low !== null && `at least ${low}`, high !== null && `at most ${high}`].filter(Boolean).join(" and ");
}

/** `listed` are the rows on offer. `first`, if given, is chosen in place of the knee. With `keepsOrder`, they
 * stand as they are until a column is sorted. */
export function designSelection({ id, quantities, listed, first, keepsOrder }, address, signal) {
  const goals = quantities.filter(({ group }) => group === "f");
  const listeners = [];
  const filters = rangeFilters(quantities, address, filtered);
  const aids = decisionAids(goals, address, applyAid);
  // The address counts designs from 1, as the page does.
  const rowsIn = (name) =>
    address
      .list(name)
      .map((text) => text - 1)
      .filter((row) => listed.includes(row));
  let [order, asking, pending] = [sorted(), null, null];

  const selection = {
    filters,
    aids,
    chosen: null,
    /** The service's word on the chosen design, or else the `refusal`; and the `path` that asked for it. */
    answer: {},
    shortlist: new Set(rowsIn("shortlist")),
    kept: order.filter(filters.keeps),
    follow: (listener) => listeners.push(listener),
    sorting,
    sort,
    pick,
    step,
    toggle,
    start,
    marksQuery,
    reportQuery,
  };

  function tell() {
    selection.kept = order.filter(filters.keeps);
    for (const listener of listeners) listener();
  }

  function sorting() {
    const [, minus, key] = (address.get("sort") ?? "").match(/^(-?)(.*)/s);
    const quantity = quantities.find((each) => each.key === key);
    return { quantity: quantity ?? goals[0], sign: minus ? -1 : 1, isChosen: Boolean(quantity) };
  }

  /** Unknown values come last either way. */
  function sorted() {
    const { quantity, sign, isChosen } = sorting();
    if (keepsOrder && !isChosen) return listed;
    const { values } = quantity;
    return listed.toSorted((a, b) => (values[a] === null) - (values[b] === null) || sign * (values[a] - values[b]));
  }

  function sort(key) {
    // The first click on any title sorts upwards, even if the rows happen to stand so already.
    const { quantity, sign, isChosen } = sorting();
    address.set({ sort: isChosen && quantity.key === key && sign > 0 ? `-${key}` : key });
    order = sorted();
    tell();
  }

  /** The service says which constraints are active, and the trade-off rates, so a picked design is asked for too. */
  async function ask(parameters) {
    asking?.abort();
    clearTimeout(pending);
    asking = new AbortController();
    const current = AbortSignal.any([asking.signal, signal]);
    const path = `v1/jobs/${id}/choice?${new URLSearchParams(parameters)}`.replaceAll("%2C", ",");
    try {
      const choice = await get(path, current);
      Object.assign(selection, { chosen: choice.index, answer: { choice, path } });
    } catch (error) {
      if (current.aborted) return;
      Object.assign(selection, { chosen: null, answer: { refusal: error.faults?.[0].message ?? error.message } });
    }
    tell();
  }

  /** The filters, for the service. Limits on objectives make a short address, however many rows pass. */
  function binding() {
    const { limits } = filters;
    if (![...limits.keys()].every((key) => goals.some((goal) => goal.key === key)))
      return { rows: runs(selection.kept) };
    const [lower, upper] = [0, 1].map((side) => goals.map(({ key }) => limits.get(key)?.[side]));
    return limits.size ? { lower, upper } : {};
  }

  function marksQuery() {
    const { chosen, shortlist } = selection;
    return new URLSearchParams({ ...(chosen !== null && { index: chosen }), shortlist: runs([...shortlist]) });
  }

  /** The service gets filters on other quantities only as rows, so they are also told in words. */
  function reportQuery() {
    const { chosen, shortlist, answer } = selection;
    const aid = answer.choice?.method !== "index" && answer.choice?.index === chosen && aids.parameters();
    const limits = filters.keeps(chosen) ? binding() : {};
    const query = new URLSearchParams({ ...(aid || { index: chosen }), ...limits, shortlist: runs([...shortlist]) });
    for (const [key, pair] of "rows" in limits ? filters.limits : []) {
      const quantity = quantities.find((each) => each.key === key);
      query.append("notes", `Filtered by ${quantity.name}: ${describeLimits(quantity, pair)}`.slice(0, 2000));
    }
    return query;
  }

  function applyAid() {
    if (selection.kept.length) return ask({ ...aids.parameters(), ...binding() });
    asking?.abort();
    Object.assign(selection, { chosen: null, answer: { refusal: "No design passes the filters." } });
    tell();
  }

  function pick(row) {
    if (row === undefined || row === selection.chosen) return;
    selection.chosen = row;
    aids.release(row);
    ask({ index: row });
    tell();
  }

  function step(by) {
    const { kept, chosen } = selection;
    pick(kept.includes(chosen) ? kept.at((kept.indexOf(chosen) + by) % kept.length) : kept[0]);
  }

  function nearestKept(to) {
    const apart = (row) =>
      Math.hypot(...goals.map(({ values, range }) => (values[row] - values[to]) / (range[1] - range[0] || 1)));
    return selection.kept.reduce((best, row) => (apart(row) < apart(best) ? row : best), selection.kept[0]);
  }

  function filtered() {
    tell();
    clearTimeout(pending);
    pending = setTimeout(() => {
      if (aids.parameters()) applyAid();
      else if (selection.chosen !== null && !filters.keeps(selection.chosen)) pick(nearestKept(selection.chosen));
    }, REST);
  }

  function toggle(row) {
    if (!selection.shortlist.delete(row)) selection.shortlist.add(row);
    address.set({ shortlist: [...selection.shortlist].map((each) => each + 1) });
    tell();
  }

  function start() {
    const row = rowsIn("design")[0] ?? first;
    tell();
    if (row === undefined) applyAid();
    else ask({ index: row });
  }

  return selection;
}
