// Everything that a result says of each design, as columns that can be plotted, filtered and sorted.
//
// A quantity has a `key` for the address, a `group`, a `name` and its `values`, in which null is unknown.

import { chance, digitsFor, extent, isDiscrete, kindsOf, number, sense, uncertain } from "../format.js";

const GROUPS = { f: "Objectives", r: "Standing", x: "Variables", o: "Outputs", c: "Constraints", d: "Definitions" };

// A spread below this share of a quantity's size is the solver's noise. An objective may sit on a large offset.
const NOISE = { f: 1e-9, other: 1e-6 };
// A value below this share of its quantity's range is what rounding leaves of 0.
const ROUNDING = 1e-14;
// A whole number or a catalogue's value is not rounded.
const ALL_DIGITS = 15;
// A constraint's value within its tolerance is shown as 0. An earlier release stated none, and used this one.
const USUAL_TOLERANCE = 1e-6;
// Variables over tables are offered one by one while there are at most so many. Their totals always are.
const MOST_ELEMENTS = 40;
const RELATIONS = { "<": "≤", "≤": "≤", ">": "≥", "≥": "≥", "=": "=" };
const OPPOSITES = { "≤": ">", "≥": "<", "=": "≠" };

const column = (rows, j) => rows.map((row) => row[j]);

/** Rows by group, as in `{f, x}`, turned into what a layer of a plot holds. */
export function pointsOf(groups) {
  const columns = Object.entries(groups).flatMap(([group, rows]) =>
    (rows[0] ?? []).map((_, j) => [group + j, column(rows, j)]),
  );
  return { values: Object.fromEntries(columns), rows: [...Object.values(groups)[0].keys()] };
}

/** The same of a result's quantities. */
export function pointsFrom(quantities) {
  const by = (field) => Object.fromEntries(quantities.map((quantity) => [quantity.key, quantity[field]]));
  return { values: by("values"), errors: by("errors"), rows: [...quantities[0].values.keys()] };
}

/** The texts of a constraint's sides and its relation, or null. A comparison in brackets belongs to an `if`. */
function comparison(text) {
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(/[()]|[<>=]=?|[≤≥]/g)) {
    if (token === "(" || token === ")") depth += token === "(" ? 1 : -1;
    else if (!depth && index)
      return [text.slice(0, index).trim(), RELATIONS[token[0]], text.slice(index + token.length).trim()];
  }
  return null;
}

/** Values that are 0 but for rounding, as 0. Beside 3 and 7, it is no news that 2e-33 is below 5e-17. */
export function withoutNoise(values) {
  const [low, high] = extent(values);
  return values.map((value) => (value !== null && Math.abs(value) < ROUNDING * (high - low) ? 0 : value));
}

function quantity(group, j, name, values, more = {}) {
  const { kind, bounds: [lower, upper] = [] } = more;
  const [range, discrete] = [extent(values), kind && isDiscrete(kind)];
  // A variable that rests at 0 has no size of its own. Vast bounds say nothing of its size either.
  const width = kind?.type === "continuous" ? Math.min((upper ?? Infinity) - (lower ?? -Infinity), 1) : 0;
  const noise = discrete ? 0 : (NOISE[group] ?? NOISE.other) * Math.max(-range[0], range[1], width);
  const constant = range[1] - range[0] <= noise;
  const digits = discrete ? ALL_DIGITS : 1 + (constant ? 4 : digitsFor(...range));
  return { key: group + j, group, name, values, range, constant, digits, noise, ...more };
}

/** Without `f`, as while a job runs, they have no values. */
export const objectivesOf = ({ objectives, maximize, f = [], prediction }) =>
  objectives.map((name, j) =>
    quantity("f", j, name, column(f, j), {
      maximize: maximize[j],
      note: sense(maximize[j]),
      errors: prediction?.f_std.some((row) => row[j] > 0) ? column(prediction.f_std, j) : undefined,
    }),
  );

/** The positions of those that run over no table. */
const singles = (names, blocks) =>
  blocks ? blocks.filter(({ over }) => !over.length).map(({ first }) => first) : [...names.keys()];

function variablesOf(result, bounds) {
  const { variables, tables, x } = result;
  const kinds = kindsOf(result);
  const one = (j, more) =>
    quantity("x", j, variables[j], column(x, j), { kind: kinds[j], bounds: bounds?.[j], ...more });
  if (!tables) return variables.map((_, j) => one(j));
  const ofBlock = ({ name, over, first }, index) => {
    if (!over.length) return [one(first)];
    const end = tables.variables[index + 1]?.first ?? variables.length;
    const sums = x.map((row) => row.slice(first, end).reduce((sum, value) => sum + value, 0));
    const kind = { type: isDiscrete(kinds[first]) && !kinds[first].values ? "integer" : "continuous" };
    const elements = variables.length > MOST_ELEMENTS ? [] : [...variables.keys()].slice(first, end);
    return [
      ...(kinds[first].labels ? [] : [quantity("x", `sum${index}`, `sum(${name})`, sums, { kind })]),
      ...elements.map((j) => one(j, { isElement: true })),
    ];
  };
  return tables.variables.flatMap(ofBlock);
}

function constraintsOf({ inequalities, equalities, g, h, sides, tolerances, tables }) {
  const count = inequalities.length;
  const positions = [
    ...singles(inequalities, tables?.inequalities),
    ...singles(equalities, tables?.equalities).map((j) => count + j),
  ];
  return positions.map((j) => {
    const [name, values] =
      j < count ? [inequalities[j], column(g ?? [], j)] : [equalities[j - count], column(h ?? [], j - count)];
    const written = sides && Object.hasOwn(sides, name) && comparison(name);
    const met = values.map((value) => (Math.abs(value) <= (tolerances?.[j] ?? USUAL_TOLERANCE) ? 0 : value));
    return quantity("c", j, name, met, {
      equality: j >= inequalities.length,
      note: j < inequalities.length ? "met at ≤ 0" : "met at 0",
      sides: written ? { ...sides[name], texts: [written[0], written[2]], relation: written[1] } : undefined,
    });
  });
}

/** The sides of constraints that vary, and have no name of their own among `named`. */
function sidesOf(constraints, named) {
  const seen = new Set(named.map(({ name }) => name));
  return constraints.flatMap(({ sides }, j) =>
    ["left", "right"].flatMap((side, index) => {
      if (!sides || seen.has(sides.texts[index])) return [];
      seen.add(sides.texts[index]);
      const found = quantity("c", j + side, sides.texts[index], sides[side], { isSide: true });
      return found.constant && !Number.isNaN(Number(found.name)) ? [] : [found];
    }),
  );
}

/** With scatter, or for designs that were tried against a front. */
const standingOf = ({ reliability, behind }) =>
  [
    reliability && quantity("r", 0, "reliability", reliability, { write: chance, noise: 0 }),
    behind &&
      quantity("r", 1, "behind the front", behind, { write: (share) => `${number(Math.round(1e4 * share) / 100)}%` }),
  ].filter(Boolean);

const sameValues = (a, b) => a.every((value, row) => Math.abs(value - b[row]) <= NOISE.other * Math.abs(value));

/** Parameters are left out, and so is what repeats an objective. An earlier release gave no definitions or sides. */
export function quantitiesOf(result, { description, parameters }) {
  const { prediction } = result;
  const definitions = Object.entries(result.definitions ?? {}).map(([name, values], j) =>
    quantity("d", j, name, values),
  );
  const named = [
    ...objectivesOf(result),
    ...variablesOf(result, description?.bounds),
    ...(prediction?.outputs ?? []).map((name, j) =>
      quantity("o", j, name, column(prediction.values, j), { errors: column(prediction.values_std, j) }),
    ),
    ...definitions,
  ];
  const constraints = constraintsOf(result);
  const isParameter = ({ group, name }) => group === "d" && Object.hasOwn(parameters ?? {}, name);
  const isObjective = ({ group, name, values }) =>
    group !== "f" &&
    group !== "x" &&
    named.some((goal) => goal.group === "f" && goal.name === name && sameValues(goal.values, values));
  return [
    ...named.filter((each) => !isParameter(each) && !isObjective(each)),
    ...standingOf(result),
    ...constraints,
    ...sidesOf(constraints, named),
  ];
}

/** The quantity as if the result had only this row. */
export function atRow(each, row) {
  const { range, constant, digits } = quantity(each.group, "", each.name, [each.values[row]], { kind: each.kind });
  return { ...each, range, constant, digits };
}

export const valueText = ({ kind, digits, write }, value) =>
  write?.(value) ?? kind?.labels?.[value] ?? number(value, digits);

/** A design's value as it is read: a label, a prediction with its deviation, or both sides of a constraint. */
export function cellText(quantity, row) {
  const { sides, errors, values } = quantity;
  if (sides) {
    const met = quantity.equality ? values[row] === 0 : values[row] <= 0;
    // On the limit, what is left of the difference is a rounding error.
    const [left, right] = [values[row] === 0 ? sides.right[row] : sides.left[row], sides.right[row]];
    const digits = Math.max(digitsFor(Math.min(left, right), Math.max(left, right)) - 2, 4);
    return `${number(left, digits)} ${met ? sides.relation : OPPOSITES[sides.relation]} ${number(right, digits)}`;
  }
  if (errors) return uncertain(values[row], errors[row], quantity.digits);
  return quantity.group === "c" ? number(values[row]) : valueText(quantity, values[row]);
}

/** The quantities of each group that has any, by the group's title. A constraint's cell shows its sides already. */
export function grouped(quantities, { withSides = false } = {}) {
  const of = (group) => quantities.filter((each) => each.group === group && (withSides || !each.isSide));
  return Object.entries(GROUPS)
    .map(([group, title]) => [title, of(group)])
    .filter(([, members]) => members.length);
}

/** Of several results' quantities, those that all have, and each result's points by their keys. */
export function inCommon(lists) {
  // Objectives are matched by position, so that problems which name them differently can still be compared.
  const identity = ({ group, key, name }) => (group === "f" ? key : `${group} ${name}`);
  const indexes = lists.map((list) => new Map(list.map((each) => [identity(each), each])));
  const sameLabels = (a, b) => JSON.stringify(a.kind?.labels) === JSON.stringify(b.kind?.labels);
  const matches = lists[0]
    .map((first) => indexes.map((index) => index.get(identity(first))))
    .filter((found) => found.every((each) => each && sameLabels(each, found[0])));
  const merged = (found) => {
    const { group, key, name, kind, bounds, maximize, note, isSide, write } = found[0];
    const values = found.flatMap((each) => each.values);
    return { ...quantity(group, "", name, values, { kind, bounds, maximize, note, isSide, write }), key };
  };
  return {
    quantities: matches.map(merged),
    points: lists.map((_, j) => pointsFrom(matches.map((found) => ({ ...found[j], key: found[0].key })))),
  };
}
