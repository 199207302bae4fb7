// Shows all of the form's mistakes, each at its field: as one types, and when Run or Save is refused.

import { fill, h } from "../dom.js";
import { count } from "../format.js";
import { clearFaults, showFault } from "../widgets.js";

// Long enough for a word to be finished, so that half a name is not called unknown.
const PAUSE_MS = 600;

/** `present()` gives the source that is on show. What belongs to no field stands under `runButton`. */
export function mistakesOf(present, settings, runButton, signal) {
  const status = h("p.verdict", { role: "status" });
  let timer, checking, asked;
  // Until it has been refused, what is still blank is not yet a mistake.
  let isStrict = false;

  function report(shown, isUnfinished) {
    status.classList.toggle("wrong", shown > 0);
    fill(
      status,
      shown ? `${count(shown, "mistake")} to mend` : isUnfinished ? "Not complete yet" : "No mistakes found",
    );
  }

  function stop() {
    clearTimeout(timer);
    checking?.abort();
  }

  const show = (source, fault) =>
    source.showFault(fault) || settings.showFault(fault) || showFault(runButton, runButton, fault.message);

  function clear(source) {
    clearFaults(source.node);
    runButton.removeAttribute("aria-invalid");
    runButton.removeAttribute("aria-describedby");
    while (runButton.nextElementSibling?.matches(".fault")) runButton.nextElementSibling.remove();
  }

  async function check(source) {
    checking = new AbortController();
    const cancel = AbortSignal.any([signal, checking.signal]);
    // If the service is away, Run will say so.
    const faults = await source.check(cancel).catch(() => null);
    if (cancel.aborted) return;
    if (!faults) return fill(status);
    const due = faults.filter((fault) => isStrict || !source.isPremature(fault));
    clear(source);
    for (const fault of due) show(source, fault);
    report(due.length, faults.length > 0);
  }

  signal.addEventListener("abort", stop);
  return {
    status,
    /** Checks the problem after a pause, if it has changed. */
    changed() {
      const source = present();
      const state = source.check && JSON.stringify(source.state());
      if (state === asked) return;
      stop();
      asked = state;
      if (source.check) timer = setTimeout(() => check(source), PAUSE_MS);
    },
    /** For another problem, or another attempt. */
    reset(form) {
      stop();
      [asked, isStrict] = [null, false];
      clearFaults(form);
      fill(status);
    },
    refuse(form, source, faults) {
      stop();
      isStrict = true;
      clearFaults(form);
      for (const fault of faults) show(source, fault);
      report(faults.length);
      form.querySelector("[aria-invalid]")?.focus({ preventScroll: true });
      form.querySelector(".fault")?.scrollIntoView({ block: "center" });
    },
  };
}
