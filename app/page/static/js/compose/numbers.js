// Numbers and constant formulas as people type them: with a decimal comma, or with their thousands marked.

import { typedNumber } from "../format.js";

const DIGITS = /(?<![\p{L}\d_.])\d[\d.,]*\d/gu;
const SPACED = /^[-+−]?\d{1,3}([\s'’]\d{3})+([.,]\d+)?$/;
const ENGLISH = /^[1-9]\d{0,2}((,\d{3}){2,}|(,\d{3})+\.\d+)$/;
const CONTINENTAL = /^[1-9]\d{0,2}(\.\d{3})+,\d+$/;
const EITHER = /^[1-9]\d{0,2},\d{3}$/;
const DECIMAL = /^\d+,\d+$/;
// These need two arguments, so a lone comma in their brackets can only stand between them.
const PAIRED = /^(min|max|mod|pow|power|atan2|hypot)$/i;

/** The function whose brackets are the innermost around `position`, with its arguments' own separators. */
function callAround(text, position) {
  const open = [];
  for (const { 0: mark, 1: name, index } of text.matchAll(/([\p{L}\d_]*)\s*\(|[),;]/gu)) {
    if (name !== undefined) open.push({ name, index, separators: "" });
    else if (mark !== ")" && open.length) open.at(-1).separators += mark;
    else if (mark === ")" && index > position && open.at(-1)?.index < position) break;
    else if (mark === ")") open.pop();
  }
  const call = open.findLast(({ index }) => index < position);
  return /\p{L}/u.test(call?.name ?? "") ? call : null;
}

/** What digits with a comma among them may mean, each reading written so that it has one meaning. */
function readings(digits, call) {
  if (call && !call.separators.includes(";")) {
    if (digits.includes(".") || (PAIRED.test(call.name) && call.separators === ",")) return [digits];
    return [digits.replaceAll(",", ", "), ...(DECIMAL.test(digits) ? [digits.replace(",", ".")] : [null])];
  }
  if (EITHER.test(digits)) return [digits.replace(",", ""), String(Number(digits.replace(",", ".")))];
  if (ENGLISH.test(digits)) return [digits.replaceAll(",", "")];
  if (CONTINENTAL.test(digits) || DECIMAL.test(digits)) return [digits.replaceAll(".", "").replace(",", ".")];
  return [digits];
}

/**
 * Gives `value`: a number, null for nothing, or else text for the service to read as a formula or to refuse.
 * If a comma can be read in two ways, it gives the `doubt` too, and the `choices` of text that would settle it.
 */
export function readNumber(typed) {
  const spaced = SPACED.test(typed.trim());
  const text = spaced ? typed.replace(/[\s'’]/g, "").replace(",", ".") : typed;
  let question = null;
  const plain = text.replace(DIGITS, (digits, at) => {
    const meant = digits.includes(",") ? readings(digits, callAround(text, at)) : [digits];
    if (meant.length === 1) return meant[0];
    question ??= {
      doubt: `The comma in ${digits} can be read in more than one way. Write the number without it.`,
      choices: meant.filter(Boolean).map((each) => text.slice(0, at) + each + text.slice(at + digits.length)),
    };
    return digits;
  });
  const value = typedNumber(plain);
  return { value: typeof value === "string" ? plain.replaceAll(";", ",") : value, ...question };
}

/** `E = 210, rho = 7.85` as pairs of a name and the text of its value. */
export function typedPairs(text) {
  const parts = text.split(/;|,(?!\d)/).filter((part) => part.trim());
  return parts.map((part) => {
    const [name, ...value] = part.split(/[=:]/);
    return [name.trim(), value.join("=")];
  });
}

export const writtenPairs = (values) =>
  Object.entries(values)
    .map(([name, value]) => `${name} = ${value}`)
    .join(", ");

/** The entries of a list. Where spaces or semicolons separate, a comma between digits stays in its number. */
export function typedList(text) {
  const plain = text.replace(/^\s*[[(]|[\])]\s*$/g, "").trim();
  return plain.split(/[\s;]/.test(plain) ? /\s*;\s*|\s+,\s*|,\s+|^,|,$|\s+/ : ",");
}
