// The form for a new study. The API takes every setting of a job too.

import { post } from "../api.js";
import { h } from "../dom.js";
import { MOEAS } from "../format.js";
import { card, clearFaults, field, select, showFault } from "../widgets.js";

function checkboxes(title, options, first) {
  const box = ([value, label]) =>
    h("label.check", h("input", { type: "checkbox", value, checked: value === first }), label);
  const node = h(
    "div.field",
    { role: "group", "aria-label": title },
    h("span", title),
    h("div.checks", options.map(box)),
  );
  return { node, values: () => [...node.querySelectorAll(":checked")].map((input) => input.value) };
}

/** Of a saved problem it offers the newest version, or the one that the address names, as in `?problem=ID`. */
export function studyForm({ builtins, saved }) {
  const wanted = new URLSearchParams(location.hash.split("?")[1]).get("problem");
  const own = saved
    .map((versions) => versions.find(({ id }) => id === wanted) ?? versions[0])
    .filter(({ outputs }) => !outputs?.length);
  const first = own.some(({ id }) => id === wanted) ? wanted : builtins[0].id;
  const named = (list) => list.map(({ id, name }) => [id, name]);
  const [yours, problems, moeas] = [
    checkboxes("Saved problems", named(own), first),
    checkboxes("Built-in problems", named(builtins), first),
    checkboxes("Searches", Object.entries(MOEAS), "nsga2"),
  ];
  const whole = (value, max) => h("input", { type: "number", min: 1, max, value, required: true });
  const [seeds, generations] = [whole(10, 10_000), whole(300)];
  const survey = select({ "": "Yes", false: "No: MMD-Newton alone" });
  const start = h("button.primary", "Start study");

  async function submit(event) {
    event.preventDefault();
    if (start.ariaBusy) return;
    clearFaults(event.target);
    const body = {
      problems: [...yours.values(), ...problems.values()],
      moeas: moeas.values(),
      seeds: Array.from({ length: seeds.valueAsNumber }, (_, index) => index + 1),
      n1: generations.valueAsNumber,
      survey: survey.value !== "false",
    };
    start.ariaBusy = "true";
    try {
      if (!body.problems.length || !body.moeas.length) throw new Error("Tick at least one problem and one search.");
      location.hash = `#/studies/${(await post("v1/studies", body)).id}`;
    } catch (error) {
      showFault(start, start, error.message);
    }
    start.ariaBusy = null;
  }

  const sizes = h("div.fields", field("Seeds", seeds), field("Generations", generations), field("Survey", survey));
  const parts = [own.length > 0 && yours.node, problems.node, moeas.node, sizes, start];
  return card("New study", null, h("form.stack", { onsubmit: submit }, parts));
}
