/** Values of any semiring, as text and back. */

const NAMED = new Map([
  ["Infinity", "∞"],
  ["-Infinity", "−∞"],
]);
const TOLERANCE = 1e-12;
const AMOUNT_DECIMALS = 2;
const MOST_DECIMALS = 12;

/** An integer that a number would round is held as its digits, and sent as a number all the same. */
const exactJson = /** @type {{rawJSON?: (text: string) => Json, isRawJSON?: (value: unknown) => boolean}} */ (JSON);

/** @param {unknown} value @returns {value is Fields} */
export const isRecord = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !exactJson.isRawJSON?.(value);

/**
 * Whole numbers and amounts in full, others to `digits` significant ones, or more where they would look whole.
 * @param {Json | undefined} value
 * @returns {string}
 */
export function format(value, digits = 6) {
  if (typeof value === "number") return formatNumber(value, digits);
  if (typeof value === "string") return NAMED.get(value) ?? value;
  if (Array.isArray(value)) return `[${value.map((item) => format(item, digits)).join(", ")}]`;
  if (isRecord(value) && "variables" in value) return `${value.coefficient} × ${format(value.variables)}`;
  return value === null || value === undefined ? "none" : JSON.stringify(value);
}

/** @type {(value: number, digits: number) => string} */
const formatNumber = (value, digits) => {
  if (Number.isInteger(value)) return String(value);
  if (decimalsOf(value) <= AMOUNT_DECIMALS) return value.toFixed(decimalsOf(value));
  const rounded = Number(value.toPrecision(Math.max(digits, value.toFixed(0).length + 1)));
  return String(Number.isInteger(rounded) ? Number(value.toPrecision(15)) : rounded);
};

/** How many it has, but for what adding fractions leaves in the last digits. @param {number} value */
function decimalsOf(value) {
  const [digits, exponent] = Number(value.toPrecision(15)).toExponential().split("e");
  return Math.max(0, (digits.split(".")[1] ?? "").length - Number(exponent));
}

/**
 * A format that gives all the numbers of a column the same decimals: as many as the one that needs the most.
 * @param {(Json | undefined)[]} values
 * @returns {(value: Json | undefined) => string}
 */
export function columnFormat(values, digits = 6) {
  const fractions = values.filter((value) => typeof value === "number" && !Number.isInteger(value));
  if (!fractions.length) return format;
  const decimals = Math.max(...fractions.map((value) => decimalsOf(Number(format(value, digits)))));
  return (value) => {
    if (typeof value !== "number") return format(value, digits);
    return decimals > MOST_DECIMALS ? value.toExponential(digits - 1) : value.toFixed(decimals);
  };
}

/** Also for infinities and the big integers that JSON holds as text. NaN for all else. @param {Json} value */
export function numeric(value) {
  if (typeof value === "number") return value;
  return typeof value === "string" && /^-?(\d{16,}|Infinity)$/.test(value) ? Number(value) : Number.NaN;
}

/**
 * Equal but for rounding, since two algorithms may add the same fractions in different orders.
 * @type {(a: Json | undefined, b: Json | undefined) => boolean}
 */
export const same = (a, b) => {
  if (typeof a === "number" && typeof b === "number" && !(Number.isInteger(a) && Number.isInteger(b))) {
    return Math.abs(a - b) <= TOLERANCE * Math.abs(a);
  }
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((item, at) => same(item, b[at]));
  return JSON.stringify(a) === JSON.stringify(b);
};

/**
 * JSON where the text is that, else the text. An integer keeps all its digits.
 * @param {string} text
 * @returns {Json}
 */
export function fromText(text) {
  /** @type {(name: string, value: unknown, context?: {source?: string}) => unknown} */
  const exactly = (_name, value, { source = "" } = {}) =>
    /^-?\d+$/.test(source) && !Number.isSafeInteger(value) ? (exactJson.rawJSON?.(source) ?? source) : value;
  try {
    return JSON.parse(text, exactly);
  } catch {
    return text;
  }
}

/** The inverse of `fromText`. @param {Json | undefined} value */
export function toText(value) {
  if (value === undefined) return "";
  return typeof value === "string" && fromText(value) === value ? value : JSON.stringify(value);
}

/** @type {(text: string, most: number) => string} */
export const shortened = (text, most) => {
  const letters = Array.from(text.slice(0, 2 * most + 2));
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
};

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A name as a pattern or Cypher writes it. @param {string} name */
export function written(name) {
  return /^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) ? name : `\`${name.replaceAll("`", "``")}\``;
}
