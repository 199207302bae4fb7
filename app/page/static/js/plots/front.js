// A front's card: the choice of picture and of axes, the picture, and its legend.

import { addressState } from "../address.js";
import { fill, h } from "../dom.js";
import { number, shortened } from "../format.js";
import { pager } from "../paging.js";
import { valueText } from "../result/quantities.js";
import { card, segmented } from "../widgets.js";
import { axisChoices } from "./axes.js";
import { colouring } from "./colours.js";
import { legend } from "./legend.js";
import { matrixCells, panels, trendCells } from "./panels.js";
import { parallel } from "./parallel.js";
import { scatter, space } from "./scatter.js";

// `variables` is how many of them can join the objectives before the picture is too fine to read.
const PICTURES = {
  scatter: { label: "Scatter", make: scatter, roles: ["x", "y"], brush: "Drag a box to filter." },
  space: { label: "3-D", make: space, roles: ["x", "y", "z"], hint: "Drag to turn." },
  matrix: { label: "Matrix", make: (...rest) => panels("Scatter matrix", matrixCells, ...rest), variables: 6 },
  parallel: {
    label: "Parallel",
    make: parallel,
    variables: 30,
    brush: "Drag along an axis to filter; click it to clear.",
  },
  variables: {
    label: "Variables",
    make: (...rest) => panels("The variables along the front", trendCells, ...rest),
    roles: ["x"],
    hint: "A dashed line is a bound.",
  },
};
const [TRENDS_A_PAGE, MOST_CONSTANTS] = [9, 12];

function hasWebGl() {
  const context = h("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return Boolean(context);
}

/** At most `most` of the layer's rows, taken evenly. */
function thinned(layer, most) {
  const { rows } = layer;
  if (rows.length <= most) return layer;
  return {
    ...layer,
    rows: Array.from({ length: most }, (_, index) => rows[Math.round((index * (rows.length - 1)) / (most - 1))]),
  };
}

function constantsText(constants) {
  const told = constants
    .slice(0, MOST_CONSTANTS)
    .map((each) => `${shortened(each.name, 30)} = ${valueText(each, each.values[0])}`);
  const more = constants.length > told.length ? ` and ${constants.length - told.length} more` : "";
  return constants.length > 0 && `The same in every design: ${told.join(", ")}${more}.`;
}

/** With `onPick(row)`, designs can be chosen and coloured. `onBrush({key: [lower, upper]})` sets filters. */
export function frontChart(
  quantities,
  signal,
  { title = "Pareto front", address = addressState(), onPick, onBrush } = {},
) {
  const goals = quantities.filter(({ group }) => group === "f");
  const variables = quantities.filter(({ group }) => group === "x");
  const varying = variables.filter(({ constant }) => !constant);
  const offered = {
    scatter: true,
    space: goals.length > 2 && hasWebGl(),
    matrix: goals.length + varying.length > 2,
    parallel: true,
    variables: varying.length > 0,
  };
  const names = Object.keys(PICTURES).filter((name) => offered[name]);
  const usual = goals.length > 3 ? "parallel" : offered.space ? "space" : "scatter";
  const mode = () => (names.includes(address.get("picture")) ? address.get("picture") : usual);
  const plane = goals.length > 1 ? { x: "f0", y: "f1" } : { x: variables[0]?.key ?? "f0", y: "f0" };
  const defaults = () => ({ ...plane, z: "f2", colour: { scatter: "f2", parallel: goals[3] && "f0" }[mode()] });

  const made = {};
  const [choices, layerNames, pages] = [
    axisChoices(quantities, address, defaults, render),
    legend(render),
    pager(TRENDS_A_PAGE, render),
  ];
  const [stage, colourKey, hint] = [h("div"), h("div.colour-key"), h("small")];
  const withVariables = h("input", {
    type: "checkbox",
    onchange: () => change({ variables: withVariables.checked ? "yes" : "no" }),
  });
  const variablesToggle = h("label.check", withVariables, "With variables");
  let [layers, limits, frame] = [[], new Map(), 0];

  function change(state) {
    address.set(state);
    render();
  }

  /** The picture's axes, and what must be said of those that it leaves out. */
  function axesOf({ roles = [], variables: room }) {
    const chosen = roles.map(choices.chosen);
    if (mode() === "variables") {
      const trends = pages.of(varying).map(choices.scaled);
      return [[...chosen, ...trends], constantsText(variables.filter(({ constant }) => constant))];
    }
    if (!room) return [chosen];
    const few = goals.length === 2 || (mode() === "parallel" && goals.length + varying.length <= 9);
    withVariables.checked = (address.get("variables") ?? (few ? "yes" : "no")) === "yes";
    const shown = new Set([...goals, ...(withVariables.checked ? varying.slice(0, room) : [])]);
    const filtered = mode() === "parallel" ? quantities.filter(({ key }) => limits.has(key)) : [];
    const axes = [...new Set([...shown, ...filtered])].map((each) => ({
      ...choices.scaled(each),
      limits: limits.get(each.key),
    }));
    return [axes, withVariables.checked && varying.length > room && `These are the first ${room} variables that vary.`];
  }

  function render() {
    const kind = PICTURES[mode()];
    made[mode()] ??= kind.make(signal, { onPick, onBrush });
    const picture = made[mode()];
    if (stage.firstChild !== picture.node) fill(stage, picture.node);
    choices.show([...(kind.roles ?? []), onPick && "colour"]);
    variablesToggle.hidden = !kind.variables || !varying.length;
    const [axes, leftOut] = axesOf(kind);
    if (mode() !== "variables") pages.node.hidden = true;

    const colour = onPick && choices.chosen("colour");
    const { colours, key } = colour ? colouring(colour) : {};
    fill(colourKey, key);
    const needed = kind.roles && mode() !== "variables" ? axes : axes.slice(0, 2);
    const drawable = layers.filter(({ values, rows }) => !rows.length || needed.every((each) => values[each.key]));
    layerNames.show(drawable);
    const [shown, most] = [drawable.filter(layerNames.isShown), picture.most(axes)];
    const whole = (layer) => layer.continuous && mode() === "scatter" && goals.length === 2;
    const drawn = shown.map((layer) => ({
      ...(whole(layer) ? layer : thinned(layer, most)),
      ...(layer.main && { colours }),
    }));
    picture.draw(drawn, axes, colour);

    const crowded =
      shown.some(({ rows, quiet }) => !quiet && rows.length > most) && `${number(most)} evenly taken points are drawn.`;
    const hints = [leftOut, crowded, kind.hint, onBrush && kind.brush, onPick && "Click a design to choose it."];
    hint.textContent = hints.filter(Boolean).join(" ");
  }

  const labels = Object.fromEntries(names.map((name) => [name, PICTURES[name].label]));
  const modes = segmented("Picture", labels, mode(), (name) => change({ picture: name === usual ? null : name }));
  const node = card(
    title,
    modes,
    h("div.axis-choices", choices.nodes, variablesToggle, pages.node),
    stage,
    h("footer", layerNames.node, colourKey, hint),
  );
  node.classList.add("front");
  return {
    node,
    /** Later layers are drawn on top, and the `main` one takes the colour. `newLimits` maps keys to their filters. */
    draw(newLayers, newLimits = limits) {
      [layers, limits] = [newLayers, newLimits];
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(render);
    },
  };
}
