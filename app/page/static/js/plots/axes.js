// Which quantities a picture shows, and on what scale. The choices are kept in the address.

import { h } from "../dom.js";
import { shortened } from "../format.js";
import { grouped } from "../result/quantities.js";
import { labelsOf } from "./scales.js";

// A longer menu would take seconds to build, and nobody could find an entry in it.
const MOST_OPTIONS = 1000;

/** `first` is the text of an entry that stands for none. */
export function quantitySelect(quantities, attributes, first) {
  const option = ({ key, name }) => h("option", { value: key }, shortened(name, 60));
  const groups = grouped(quantities, { withSides: true }).map(([label, members]) => {
    const stride = Math.ceil(members.length / MOST_OPTIONS);
    return [stride > 1 ? `${label}, one in ${stride}` : label, members.filter((_, at) => at % stride === 0)];
  });
  return h(
    "select",
    attributes,
    first && h("option", { value: "none" }, first),
    groups.map(([label, members]) => h("optgroup", { label }, members.map(option))),
  );
}

const takesLog = (quantity) => !labelsOf(quantity) && quantity.range[0] > 0;

/** A role is `x`, `y`, `z` or `colour`. `defaults()` gives each role's key until the user picks one. */
export function axisChoices(quantities, address, defaults, onChange) {
  const byKey = new Map(quantities.map((quantity) => [quantity.key, quantity]));
  const logByKind = quantities.filter(({ kind }) => kind?.type === "log").map(({ key }) => key);
  // A scale belongs to its quantity, so it holds in every picture.
  const logs = new Set(address.get("log") ? address.list("log") : logByKind);
  const scaled = (quantity) => quantity && { ...quantity, log: logs.has(quantity.key) && takesLog(quantity) };

  function chosen(role) {
    const key = address.get(role);
    return role === "colour" && key === "none" ? undefined : scaled(byKey.get(key) ?? byKey.get(defaults()[role]));
  }

  function control(role, label) {
    const change = (state) => {
      address.set(state);
      onChange();
    };
    const toggleLog = () => {
      if (!logs.delete(chosen(role).key)) logs.add(chosen(role).key);
      change({ log: [...logs].join() || (logByKind.length ? "none" : null) });
    };
    const onchange = () => change({ [role]: select.value });
    const select = quantitySelect(quantities, { "aria-label": label, onchange }, role === "colour" && "none");
    const log = h("input", { type: "checkbox", "aria-label": `${label}: log scale`, onchange: toggleLog });
    return {
      node: h("div.axis-choice", h("span", label.replace(" axis", "")), select, h("label.check", log, "log")),
      show() {
        const quantity = chosen(role);
        select.value = quantity?.key ?? "none";
        Object.assign(log, { checked: Boolean(quantity?.log), disabled: !quantity || !takesLog(quantity) });
        log.parentNode.title = quantity && log.disabled ? "A log scale needs numbers above 0" : "";
      },
    };
  }

  const labels = { x: "X axis", y: "Y axis", z: "Z axis", colour: "Colour" };
  const controls = Object.entries(labels).map(([role, label]) => ({ role, ...control(role, label) }));
  return {
    nodes: controls.map(({ node }) => node),
    chosen,
    scaled,
    show(roles) {
      for (const { role, node, show } of controls) {
        node.hidden = !roles.includes(role);
        show();
      }
    },
  };
}
