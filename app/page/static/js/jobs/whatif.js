// Runs a job again with other parameters or limits, and overlays the fronts.

import { post } from "../api.js";
import { h } from "../dom.js";
import { chance, shortened } from "../format.js";
import { part } from "../result/summary.js";
import { readNumbers } from "../typed.js";
import { button, clearFaults, field, formulaInput, showFault, textInput } from "../widgets.js";
import { rerunWith } from "./actions.js";
import { parametersOf, titleOf } from "./problems.js";

const LONGEST_NAME = 200;

const hasReliability = ({ scatter = [], inequalities }) => scatter.length > 0 && inequalities.length > 0;

export const canVary = ({ description, parameters, formulas }) =>
  Boolean(description) &&
  Boolean(
    Object.keys(parameters).length || formulas?.constraints.length || formulas?.scatter || hasReliability(description),
  );

const writeReliability = (share) => (share ? `reliability ${chance(share)}` : "nominal");

const literally = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** A change takes the place of what the title said of the same thing. */
function withChange(title, [before, after]) {
  const earlier = new RegExp(`(?<=[:,] )${literally(before)}(?=, | \\(\\d+\\)$|$)`);
  if (earlier.test(title)) return title.replace(earlier, () => after);
  return `${title}${title.includes(": ") ? "," : ":"} ${after}`;
}

/** The new front joins those of the jobs `beside`, which are ids. */
export function whatIfForm(job, problem, beside = [job.id]) {
  const oninput = ({ target }) => target.classList.toggle("changed", isChanged(target));
  const isChanged = (input) => input.value.trim() !== input.defaultValue.replace(/\r\n?/g, "\n").trim();
  const numbers = Object.entries(parametersOf(job, problem)).map(([name, value]) => [
    name,
    textInput({ value, oninput }),
  ]);
  const limits = (problem.formulas?.constraints ?? []).map((value, index) =>
    formulaInput({ value, oninput, "aria-label": `Constraint ${index + 1}` }),
  );
  const amounts = Object.entries(problem.formulas?.scatter ?? {}).map(([name, entry]) => {
    const key = entry.sd == null ? "tolerance" : "sd";
    const label = `${name} ${key === "sd" ? "deviation" : "±"}`;
    return { name, entry, key, label, input: textInput({ value: entry[key], oninput, placeholder: "none" }) };
  });
  const asked = job.request.reliability;
  const reliability = textInput({
    value: asked ? `${Number((100 * asked).toFixed(10))}%` : "",
    oninput,
    placeholder: "such as 99.9%",
  });

  /** Without the quantities whose amount was cleared. */
  function readScatter() {
    const kept = amounts.filter(({ input }) => input.value.trim());
    return Object.fromEntries(
      kept.map(({ name, entry, key, input }) => [name, { ...entry, [key]: input.value.trim() }]),
    );
  }

  /** `values` are the changed parameters, as pairs of a name and a number. `wanted` is the reliability, or null. */
  function changes(values, wanted) {
    const tolerances = amounts.filter(({ input }) => isChanged(input));
    const texts = limits.filter(isChanged);
    const before = parametersOf(job, problem);
    const oneLine = (text) => text.trim().replace(/\s+/g, " ");
    const told = [
      ...values.map(([name, value]) => [`${name} = ${before[name]}`, `${name} = ${value}`]),
      ...texts.map(({ defaultValue, value }) => [defaultValue, value.trim() || `without ${defaultValue}`].map(oneLine)),
      ...tolerances.map(({ label, input }) =>
        [input.defaultValue, input.value.trim() || 0].map((each) => `${label} ${each}`),
      ),
      ...(isChanged(reliability) ? [[asked, wanted].map(writeReliability)] : []),
    ];
    const parameters = { ...job.request.parameters, ...Object.fromEntries(values) };
    const constraints = limits
      .map((input) => (isChanged(input) ? input.value : input.defaultValue))
      .filter((text) => text.trim());
    return (
      told.length > 0 && {
        name: shortened(told.reduce(withChange, titleOf(job)), LONGEST_NAME),
        ...(values.length > 0 && { parameters }),
        ...(texts.length + tolerances.length > 0 && {
          problem: { ...problem.formulas, constraints, scatter: readScatter() },
        }),
        ...(isChanged(reliability) && { reliability: wanted }),
      }
    );
  }

  function complain(faults) {
    for (const { field: path, message } of faults) {
      const [, index] = path?.match(/constraints\.(\d+)/) ?? [];
      const input =
        limits.filter(({ value }) => value.trim())[index] ??
        numbers.find(([name]) => path === `parameters.${name}`)?.[1] ??
        amounts.find(({ name }) => `${path}.`.startsWith(`problem.scatter.${name}.`))?.input ??
        (path === "reliability" && reliability.isConnected ? reliability : undefined);
      showFault(input ?? runButton, input ?? runButton.parentNode, message);
    }
    node.querySelector("[aria-invalid]").focus();
  }

  async function run() {
    clearFaults(node);
    const edited = numbers.filter(([, input]) => isChanged(input));
    const read = await readNumbers(edited.map(([, input]) => input));
    const unread = edited.flatMap(([name], index) =>
      read[index].value === null
        ? [{ field: `parameters.${name}`, message: read[index].fault ?? "Give a number." }]
        : [],
    );
    if (unread.length) return complain(unread);
    const typed =
      isChanged(reliability) && (await post("v1/page/form", { settings: { reliability: reliability.value } }));
    const faults = typed ? typed.remarks.filter(({ kind }) => kind === "fault") : [];
    if (faults.length) return complain(faults);
    const changed = changes(
      edited.map(([name], index) => [name, read[index].value]),
      typed.fields?.reliability ?? null,
    );
    if (!changed) return complain([{ message: "Change a number or a constraint first." }]);
    try {
      const { id } = await rerunWith(job, changed);
      location.hash = `#/overlay/${[...beside, id]}`;
    } catch (error) {
      if (error.status !== 422) throw error;
      complain(error.faults);
    }
  }

  const runButton = button("Run and compare", run, { kind: "primary" });
  // Shift+Enter begins a new line of a constraint.
  function onkeydown(event) {
    if (event.key !== "Enter" || event.shiftKey || !event.target.matches("input, textarea")) return;
    event.preventDefault();
    runButton.click();
  }

  const node = h(
    "div.stack.what-if",
    { onkeydown },
    problem.description.scatter?.length > 0 &&
      part(
        "Scatter",
        h(
          "div.parameters",
          hasReliability(problem.description) && field("Reliability", reliability),
          amounts.map(({ label, input }) => field(label, input)),
        ),
      ),
    numbers.length > 0 &&
      part(
        "Parameters",
        h(
          "div.parameters",
          numbers.map(([name, input]) => field(name, input)),
        ),
      ),
    limits.length > 0 && part("Constraints", h("div.limits", limits)),
    h("div.actions", runButton, h("small", "The same settings and seed, so the fronts differ only by your change.")),
  );
  return {
    node,
    /** `quantity` may be one row of what scatters, as in `load[3]`. */
    focusScatter(quantity) {
      const { input } = amounts.find(({ name }) => name === quantity.split("[")[0]) ?? amounts[0];
      input.focus();
      input.select();
    },
    /** Selects the `limit` of the constraint `name`, which may be one link of a chain. */
    focus(name, limit) {
      const pattern = (text) => text.trim().split(/\s+/).map(literally).join("\\s*");
      const link = new RegExp(`(?<![\\w.])${pattern(name.replace(/ #\d+$/, ""))}(?![\\w.])`);
      const input = limits.find(({ value }) => link.test(value)) ?? limits[0];
      const { 0: found = "", index = 0 } = input.value.match(link) ?? {};
      const side = limit && found.match(limit.isLeft ? `^${pattern(limit.text)}` : `${pattern(limit.text)}$`);
      const start = index + (side?.index ?? 0);
      input.focus();
      input.setSelectionRange(start, start + (side?.[0] ?? found).length);
    },
  };
}
