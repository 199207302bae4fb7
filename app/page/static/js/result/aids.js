// The three ways to let the service pick a design. The way and its numbers are kept in the address.

import { fill, h } from "../dom.js";
import { withNumbers } from "../typed.js";
import { segmented, textInput } from "../widgets.js";

const METHODS = { knee: "Knee", weights: "Weights", target: "Target" };
const HINTS = {
  knee: "The compromise beyond which a small gain costs much, among the designs that pass the filters.",
  weights: "Say how much each objective matters.",
  target: "The design nearest to these values. An empty one is left open.",
};

export function decisionAids(objectives, address, onChange) {
  const middle = ({ range: [low, high], digits }) => Number((low / 2 + high / 2).toPrecision(digits - 2));
  const inputs = {
    weights: objectives.map((_, j) =>
      h("input", { type: "range", min: 0, max: 100, value: address.list("weights")[j] ?? 50 }),
    ),
    target: objectives.map((each, j) => textInput({ value: address.list("target")[j] ?? middle(each) })),
  };
  // Null while a design is picked by hand.
  let method = address.get("design") ? null : (Object.keys(inputs).find((name) => address.get(name)) ?? "knee");
  // The inputs' numbers as last read. They begin as the address or this file wrote them.
  const written = ({ value }) => (value && Number.isFinite(Number(value)) ? Number(value) : null);
  const values = { weights: inputs.weights.map(written), target: inputs.target.map(written) };
  const numbers = () => inputs[method] && { [method]: values[method] };

  function changed() {
    const name = method;
    return withNumbers(inputs[name] ?? [], (read) => {
      values[name] = read;
      if (name !== method) return;
      address.set({ design: null, weights: null, target: null, ...numbers() });
      onChange();
    });
  }

  function show(name) {
    method = name;
    for (const input of tabs.querySelectorAll("input")) input.checked = input.value === name;
    const rows = inputs[name]?.map((input, j) => h("label", h("span", objectives[j].name), input));
    fill(panel, h("small", HINTS[name] ?? "Picked by hand."), rows);
  }

  const panel = h("div.aid", { onchange: changed });
  const tabs = segmented("Decision aid", METHODS, method, (name) => {
    show(name);
    changed();
  });
  show(method);
  return {
    node: [tabs, panel],
    parameters: () => method && { method, ...numbers() },
    release(row) {
      address.set({ design: row + 1, weights: null, target: null });
      show(null);
    },
  };
}
