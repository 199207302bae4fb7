// A row of the form's section on scatter. A variable's plain tolerance stands in its own row instead.

import { select, textInput } from "../widgets.js";

const DISTRIBUTIONS = {
  normal: "Normal",
  lognormal: "Lognormal",
  uniform: "Uniform",
  triangular: "Triangular",
  weibull: "Weibull",
  gumbel: "Gumbel",
};
const MEASURES = { sd: "with deviation", tolerance: "within ±" };

export function scatterRow(given) {
  const named = (name) => ({ name, "aria-label": `scatter ${name}` });
  const controls = [
    textInput({ ...named("name"), value: given.name, placeholder: "name" }),
    select(DISTRIBUTIONS, given.distribution, named("distribution")),
    select(MEASURES, given.measure, named("measure")),
    textInput({ ...named("amount"), value: given.amount, placeholder: "as in 0.03 or 20%" }),
  ];
  return { controls, values: () => Object.fromEntries(controls.map(({ name, value }) => [name, value])) };
}
