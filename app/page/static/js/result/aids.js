// The three ways to let the service pick a design.

import { fill, h } from "../dom.js";
import { digitsFor, typedNumber } from "../format.js";
import { segmented, textInput } from "../widgets.js";

const METHODS = { knee: "Knee", weights: "Weights", target: "Target" };
const HINTS = {
  knee: "The compromise beyond which a small gain costs much.",
  weights: "Say how much each objective matters.",
  target: "The design nearest to these values. An empty one is left open.",
};

export function decisionAids(objectives, onChange) {
  const middle = ([low, high]) => Number((low / 2 + high / 2).toPrecision(digitsFor(low, high) - 1));
  const inputs = {
    weights: objectives.map(() => h("input", { type: "range", min: 0, max: 100, value: 50 })),
    target: objectives.map(({ range }) => textInput({ value: middle(range) })),
  };
  const panel = h("div.aid", { onchange: onChange });
  // Null while a point is picked by hand.
  let method = "knee";

  function show(name) {
    method = name;
    const rows = inputs[name]?.map((input, j) => h("label", h("span", objectives[j].name), input));
    fill(panel, h("small", HINTS[name] ?? "Picked by hand."), rows);
  }

  const tabs = segmented("Decision aid", METHODS, method, (name) => {
    show(name);
    onChange();
  });
  show(method);
  return {
    node: [tabs, panel],
    parameters: () =>
      method && {
        method,
        ...(inputs[method] && { [method]: inputs[method].map((input) => typedNumber(input.value)) }),
      },
    release() {
      for (const input of tabs.querySelectorAll("input")) input.checked = false;
      show(null);
    },
  };
}
