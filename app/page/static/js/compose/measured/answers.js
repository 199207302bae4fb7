// The buttons with which a user answers what the service asks or says about a table.

import { h } from "../../dom.js";
import { count, shortened } from "../../format.js";
import { button } from "../../widgets.js";

const MEANINGS = { failed: "a failed run", waiting: "not measured, or not yet", measured: "a good run" };

/** `answer(changes)` takes fields of a job's `reading`, given the present one. */
export function answersTo({ rows = [], word, meanings = [] }, { words = {}, leave_out: leftOut = [] }, answer) {
  const explain = (meaning) =>
    button(`“${shortened(word, 20)}” is ${MEANINGS[meaning]}`, () => answer({ words: { ...words, [word]: meaning } }), {
      kind: "small",
    });
  const leaveOut = () => answer({ leave_out: [...leftOut, ...rows] });
  const buttons = meanings.map(explain);
  if (rows.length) buttons.push(button(`Leave out ${count(rows.length, "row")}`, leaveOut, { kind: "small" }));
  return buttons.length ? h("div.actions", buttons) : "";
}
