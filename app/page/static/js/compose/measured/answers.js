// The buttons with which a user answers what the service asks or says about a table.

import { h } from "../../dom.js";
import { count, shortened } from "../../format.js";
import { button } from "../../widgets.js";

const MEANINGS = { failed: "a failed run", waiting: "not measured, or not yet", measured: "a good run" };
const MOST_SINGLE_ROWS = 8;

/** `answer(changes)` takes fields of a job's `reading`, given the present one. */
export function answersTo(remark, { words = {}, leave_out: leftOut = [], keep: kept = [] }, answer) {
  const { rows = [], word, meanings = [], left_out: keepable = [] } = remark;
  const explain = (meaning) =>
    button(`“${shortened(word, 32)}” is ${MEANINGS[meaning]}`, () => answer({ words: { ...words, [word]: meaning } }), {
      kind: "small",
    });
  const leaveOut = () => answer({ leave_out: [...leftOut, ...rows] });
  const buttons = meanings.map(explain);
  if (rows.length) buttons.push(button(`Leave out ${count(rows.length, "row")}`, leaveOut, { kind: "small" }));
  const keep = (label, numbers) => button(label, () => answer({ keep: [...kept, ...numbers] }), { kind: "small" });
  buttons.push(...keepable.slice(0, MOST_SINGLE_ROWS).map((number) => keep(`Keep row ${number}`, [number])));
  if (keepable.length > 1) buttons.push(keep(`Keep all ${count(keepable.length, "row")}`, keepable));
  return buttons.length ? h("div.actions", buttons) : "";
}
