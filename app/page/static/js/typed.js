// Numbers that are typed outside the form. The service reads them, as it reads those in the form.

import { post } from "./api.js";

// Blank, or a number just as JavaScript writes it, which no reading could change.
const needsNoReading = (text) => text === "" || (Number.isFinite(Number(text)) && String(Number(text)) === text);

/** For each input, its `value`, or else the `fault`. Both are null if it is blank. */
export async function readNumbers(inputs) {
  const texts = inputs.map((input) => input.value.trim());
  if (!texts.every(needsNoReading)) return post("v1/page/numbers", { texts });
  return texts.map((text) => ({ value: text ? Number(text) : null, fault: null }));
}

/** Calls `use` with the inputs' values, unless they were edited again meanwhile. One that is unreadable is marked. */
export async function withNumbers(inputs, use) {
  const typed = () => inputs.map((input) => input.value).join("\n");
  const asked = typed();
  const numbers = await readNumbers(inputs);
  if (asked !== typed()) return;
  for (const [index, { fault }] of numbers.entries())
    Object.assign(inputs[index], { ariaInvalid: fault && "true", title: fault ?? "" });
  use(numbers.map(({ value }) => value));
}
