// The layers' names, which hide and show them.

import { fill, h } from "../dom.js";
import { glyph } from "./layers.js";

export function swatch(layer) {
  const node = h("span.swatch", { "aria-hidden": "true" }, glyph(layer));
  node.style.color = layer.colour;
  return node;
}

/** A layer that is `optional` begins hidden. */
export function legend(onChange) {
  const node = h("div.legend");
  const toggled = new Set();
  const isShown = ({ name, optional = false }) => toggled.has(name) === optional;
  let listed = null;

  function entry(layer) {
    const onchange = () => {
      if (!toggled.delete(layer.name)) toggled.add(layer.name);
      onChange();
    };
    return h("label", h("input", { type: "checkbox", checked: isShown(layer), onchange }), swatch(layer), layer.name);
  }

  return {
    node,
    isShown,
    show(layers) {
      const named = layers.filter((layer) => layer.name).reverse();
      const names = JSON.stringify(named.map(({ name }) => name));
      // Building the legend again would take the focus from its boxes.
      if (names !== listed) fill(node, named.map(entry));
      listed = names;
    },
  };
}
