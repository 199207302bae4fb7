// Shows what the service says of the form, each remark at its field: as one types, and when Run or Save is refused.

import { fill, h } from "../dom.js";
import { count } from "../format.js";
import { clearFaults, showFault } from "../widgets.js";
import { readForm } from "./submission.js";

// Long enough for a word to be finished, so that half a name is not called unknown.
const PAUSE_MS = 600;

export const isFault = ({ kind = "fault" }) => kind === "fault";

/**
 * `present()` gives the source that is on show, and `onRead(fields)` is told each new reading of it. What belongs to no
 * field stands under `runButton`.
 */
export function mistakesOf(present, settings, runButton, onRead, signal) {
  const status = h("p.verdict", { role: "status" });
  let timer, checking, asked;
  // Until it has been refused, what is still blank is not yet a mistake.
  let isStrict = false;

  function report(source, shown, isUnfinished) {
    const faults = shown.filter(isFault).length;
    const doubts = shown.filter(({ kind }) => kind === "doubt").length;
    const clean = doubts ? `${count(doubts, "notice")} to check` : "No mistakes found";
    status.classList.toggle("wrong", faults > 0);
    // Python is checked only as it is run.
    fill(
      status,
      faults ? `${count(faults, "mistake")} to mend` : isUnfinished ? "Not complete yet" : source.rows && clean,
    );
  }

  function stop() {
    clearTimeout(timer);
    checking?.abort();
  }

  const show = (source, remark) =>
    source.showFault(remark) || settings.showFault(remark) || showFault(runButton, runButton, remark.message);

  async function check(source) {
    checking = new AbortController();
    const cancel = AbortSignal.any([signal, checking.signal]);
    // If the service is away, Run will say so.
    const reading = await readForm(source, settings, cancel).catch(() => null);
    if (cancel.aborted) return;
    if (!reading) return fill(status);
    const due = reading.remarks.filter((remark) => isStrict || !source.isPremature?.(remark));
    clearFaults(runButton.form);
    for (const remark of due) show(source, remark);
    report(source, due, reading.remarks.some(isFault));
    onRead(reading.fields);
  }

  const snapshot = (source) =>
    JSON.stringify([source.rows && source.state(), source.typedSettings?.(), settings.typed(), settings.fileNames()]);

  signal.addEventListener("abort", stop);
  return {
    status,
    /** Has the form read after a pause, if it has changed. A new problem is read at once. */
    changed() {
      const source = present();
      const state = snapshot(source);
      if (state === asked) return;
      stop();
      timer = setTimeout(() => check(source), asked === null ? 0 : PAUSE_MS);
      asked = state;
      fill(status, source.rows && "Checking…");
    },
    /** For another problem, or another attempt. */
    reset(form) {
      stop();
      [asked, isStrict] = [null, false];
      clearFaults(form);
      fill(status);
    },
    refuse(form, source, remarks) {
      stop();
      [asked, isStrict] = [snapshot(source), true];
      clearFaults(form);
      for (const remark of remarks) show(source, remark);
      report(source, remarks);
      form.querySelector("[aria-invalid]")?.focus({ preventScroll: true });
      form.querySelector(".fault")?.scrollIntoView({ block: "center" });
    },
  };
}
