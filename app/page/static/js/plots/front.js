// A front's card: the choice of picture, the legend, and the picture.

import { fill, h } from "../dom.js";
import { sense } from "../format.js";
import { card, segmented } from "../widgets.js";
import { glyph } from "./layers.js";
import { parallel } from "./parallel.js";
import { scatter } from "./scatter.js";

function hasWebGl() {
  const context = h("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return Boolean(context);
}

export function swatch(layer) {
  const node = h("span.swatch", { "aria-hidden": "true" }, glyph(layer));
  node.style.color = layer.colour;
  return node;
}

/** Rows hold the objectives, and then any `variables`. `onPoint` is given a row, or only its objectives. */
export function frontChart({ objectives, maximize, variables = [], kinds }, signal, { onPoint, onBrush } = {}) {
  const goals = objectives.map((name, j) => ({ name, maximize: maximize[j], note: sense(maximize[j]) }));
  const canScatter = goals.length === 2 || (goals.length === 3 && hasWebGl());
  const pictures = {
    scatter: canScatter && scatter(goals, signal, onPoint),
    parallel: parallel(signal, { onPoint, onBrush }),
  };
  const [stage, legend, hint] = [h("div"), h("div.legend"), h("small")];
  const hidden = new Set();
  let [mode, layers, limits] = [canScatter ? "scatter" : "parallel", [], []];

  const withVariables = h("input", {
    type: "checkbox",
    checked: goals.length <= 3 && variables.length <= 6,
    onchange: render,
  });
  const variablesToggle = h("label.check", withVariables, "Variables");

  function legendEntry(layer) {
    const onchange = () => {
      if (!hidden.delete(layer.name)) hidden.add(layer.name);
      render();
    };
    return h(
      "label",
      h("input", { type: "checkbox", checked: !hidden.has(layer.name), onchange }),
      swatch(layer),
      layer.name,
    );
  }

  function render() {
    const named = layers.filter((layer) => layer.name).reverse();
    // Building the legend again would take the focus from its boxes.
    if (legend.children.length !== named.length) fill(legend, named.map(legendEntry));
    const inputs = variables.map((name, j) => ({ name, kind: kinds?.[j] }));
    const columns = withVariables.checked ? [...goals, ...inputs] : goals;
    const shown = layers.filter((layer) => !hidden.has(layer.name));
    pictures[mode].draw(
      shown,
      columns.map((column, j) => ({ ...column, limits: limits[j] })),
    );
  }

  function show(name) {
    mode = name;
    fill(stage, pictures[mode].node);
    variablesToggle.hidden = mode !== "parallel" || !variables.length;
    const scatterHint = `${goals.length === 3 ? "Drag to turn." : "Drag to zoom."}${onPoint ? " Click a point to choose it." : ""}`;
    const parallelHint = onBrush
      ? "Drag along an axis to filter, and click it to clear. Click a line to choose it."
      : "";
    hint.textContent = mode === "scatter" ? scatterHint : parallelHint;
    render();
  }

  show(mode);
  const modes = canScatter && segmented("Picture", { scatter: "Scatter", parallel: "Parallel" }, mode, show);
  return {
    node: card("Pareto front", h("div.actions", variablesToggle, modes), stage, h("footer", legend, hint)),
    /** Later layers are drawn on top. */
    draw(newLayers, newLimits = []) {
      [layers, limits] = [newLayers, newLimits];
      render();
    },
  };
}
