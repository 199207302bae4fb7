// The dialog in which one run is told, corrected or withdrawn, or a new one is typed.

import { patch, post } from "../api.js";
import { fill, h } from "../dom.js";
import { kindsOf, moment } from "../format.js";
import { readNumbers } from "../typed.js";
import { dialog, field, notice, select, textInput } from "../widgets.js";
import { titleOf, valueIn } from "./runs.js";

const NEW_RUN = { design: {}, outputs: {}, corrections: [], failed: false, withdrawn: false };

/** The control for a variable of this `kind`, or for an output. */
export function valueInput(kind, value) {
  if (!kind?.labels) return textInput({ value: value ?? "", inputmode: "decimal" });
  const labels = new Set([value ?? "", ...kind.labels]);
  return select(Object.fromEntries([...labels].map((label) => [label, label])), value ?? "");
}

/** What the controls hold, by name. A blank one gives "". Throws if a number is unreadable. */
export async function readValues(controls) {
  const typed = controls.filter(([, control]) => control.tagName === "INPUT");
  const numbers = await readNumbers(typed.map(([, control]) => control));
  const wrong = numbers.findIndex(({ fault }) => fault);
  if (wrong >= 0) throw new Error(`${typed[wrong][0]}: ${numbers[wrong].fault}`);
  return Object.fromEntries([
    ...controls.map(([name, control]) => [name, control.value]),
    ...typed.map(([name], index) => [name, numbers[index].value ?? ""]),
  ]);
}

const history = ({ corrections }) =>
  corrections.length > 0 &&
  h(
    "ul.corrections",
    { "aria-label": "Earlier values" },
    corrections.map(({ name, old, time }) =>
      h("li", `${name.replace("(status)", "It")} was ${old} until ${moment(time)}`),
    ),
  );

/** Resolves once the run is stored, or the user has given up. */
export async function editRun({ id, description, units }, run = NEW_RUN) {
  const kinds = kindsOf(description);
  const controls = [
    ...description.variables.map((name, j) => [name, valueInput(kinds[j], valueIn(run.design, name))]),
    ...description.outputs.map((name) => [name, valueInput(null, valueIn(run.outputs, name))]),
  ];
  const loaded = controls.map(([, control]) => control.value);
  const failed = h("input", { type: "checkbox", checked: run.failed });
  const withdrawn = h("input", { type: "checkbox", checked: run.withdrawn });
  const refusal = h("div");
  if (run.run) controls.find(([name]) => run.awaited.includes(name))?.[1].setAttribute("autofocus", "");

  // Only what was edited is sent, so that what a colleague has told meanwhile stays.
  async function store() {
    const values = await readValues(controls.filter(([, control], index) => control.value !== loaded[index]));
    if (!run.run) {
      const failure = failed.checked && Object.fromEntries(description.outputs.map((name) => [name, null]));
      return post(`v1/campaigns/${id}/runs`, { values: { ...failure, ...values } });
    }
    return patch(`v1/campaigns/${id}/runs/${run.run}`, {
      values: Object.keys(values).length ? values : null,
      failed: failed.checked === run.failed ? null : failed.checked,
      withdrawn: withdrawn.checked === run.withdrawn ? null : withdrawn.checked,
    });
  }

  const content = [
    h(
      "div.fields",
      controls.map(([name, control]) => field(titleOf(name, units), control)),
    ),
    h("label.check", failed, "It failed"),
    run.run && h("label.check", withdrawn, "Withdrawn: it stays in the table, but does not count"),
    history(run),
    refusal,
  ].filter(Boolean);
  while (await dialog(run.run ? `Run ${run.run}` : "A run of your own", content, { yes: "Save" })) {
    try {
      return await store();
    } catch (error) {
      if (error.name === "AbortError") return;
      fill(refusal, notice("error", error.message));
    }
  }
}
