// Numbers, times and the API's codes, as people read them.

export const MOEAS = { nsga2: "NSGA-II", nsga3: "NSGA-III", moead: "MOEA/D" };

// Making a format takes far longer than using one, which tells in a plot of thousands of points.
const FORMATS = Array.from(
  { length: 22 },
  (_, digits) =>
    new Intl.NumberFormat("en", digits ? { maximumSignificantDigits: digits } : { maximumFractionDigits: 0 }),
);

export function number(value, digits = 4) {
  if (value == null) return "–";
  const size = Math.abs(value);
  const text =
    size !== 0 && (size < 1e-3 || size >= 1e7)
      ? Number(value.toPrecision(digits)).toExponential().replace("e+", "e")
      : FORMATS[size >= 10 ** digits ? 0 : digits].format(value);
  return text.replace(/^-(?=0$)/, "").replaceAll("-", "−");
}

export const signed = (value, digits = 3) => `${value > 0 ? "+" : ""}${number(value, digits)}`;

/** A value to the last digit of its deviation, and to `most` digits if that is tiny. */
export function uncertain(value, deviation, most) {
  const power = (size) => Math.floor(Math.log10(Math.abs(size)));
  const digits = Math.min(Math.max(power(value) - power(deviation) + 2, 1), most) || 1;
  return `${number(value, digits)} ± ${number(deviation, 2)}`;
}

export const percent = (share) => (share == null ? "–" : `${number(Math.round(100 * share))}%`);

/** With two digits of what it lacks to 100: 51%, 99.87%. */
export function chance(share) {
  if (share > 1 - 1e-12) return "100%";
  const decimals = Math.max(1 - Math.floor(Math.log10(100 * (1 - share)) + 1e-6), 0);
  return `${Number((100 * share).toFixed(decimals))}%`;
}

export const failure = (share) => (share < 1e-3 ? `${number(1e6 * share, 2)} ppm` : `${number(100 * share, 2)}%`);

/** Enough significant digits to tell apart values between `low` and `high`. */
export function digitsFor(low, high) {
  const ratio = Math.max(Math.abs(low), Math.abs(high)) / (high - low);
  return Number.isFinite(ratio) ? Math.min(12, 4 + Math.max(0, Math.floor(Math.log10(ratio)))) : 4;
}

/** A result of continuous variables, or of an earlier release, has no `kinds`. */
export const kindsOf = ({ variables, kinds }) => kinds ?? variables.map(() => ({ type: "continuous" }));

/** Whether a result's rows are those that its job was given to try, and no front. */
export const holdsGivenDesigns = ({ strategy }) => strategy?.name === "designs";

export const isDiscrete = ({ type }) => type !== "continuous" && type !== "log";

export const sense = (maximize) => (maximize ? "maximised" : "minimised");

export const count = (amount, one, many = `${one}s`) => `${amount.toLocaleString("en")} ${amount === 1 ? one : many}`;

export function duration(seconds) {
  const [unit, length] = Object.entries({ days: 86400, h: 3600, min: 60 }).find(([, n]) => seconds >= 2 * n) ?? [
    "s",
    1,
  ];
  return `${number(seconds / length, 2)} ${unit}`;
}

export function fileSize(bytes) {
  if (bytes < 1024) return count(bytes, "byte");
  return bytes < 2 ** 20 ? `${number(bytes / 1024, 2)} kB` : `${number(bytes / 2 ** 20, 2)} MB`;
}

export const moment = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export const shortened = (text, length) =>
  [...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text;

/** The least and the greatest of the values that are known. */
export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value === null) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}
