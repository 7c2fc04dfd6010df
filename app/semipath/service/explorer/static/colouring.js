/** Sorts nodes into a few coloured bands by their values. */

import { counted, format, numeric, same, shortened } from "./values.js";

/** From light to dark, so the order also shows without colour vision. */
const RAMP = ["#f6d130", "#9ccb3b", "#45b669", "#1f9c8a", "#2a7b9b", "#3e5799", "#5a2f87"];
const APART = "#d6457d";
const LIST_MEASURES = new Map([
  ["top_k", "least cost"],
  ["features", "first feature"],
  ["pareto", "least first cost"],
]);

/** @typedef {{title: string, labels: string[], place: (value: Json) => number, apart: string}} Scale */

/**
 * @param {Map<number, Json>} values
 * @param {Map<number, Json> | undefined} former
 * @param {SemiringFacts | undefined} semiring
 * @returns {Colouring}
 */
export function colouringOf(values, former, semiring) {
  const { title, labels, place, apart } = scaleOf([...values.values()], semiring?.name ?? "");
  const shade = (/** @type {number} */ at) =>
    RAMP[labels.length === 1 ? 3 : Math.round((at * (RAMP.length - 1)) / (labels.length - 1))];
  const bands = labels.map((label, at) => ({ label, colour: shade(at), count: 0 }));
  const rest = { label: apart, colour: APART, count: 0 };
  const bandOf = new Map(Array.from(values, ([node, value]) => [node, bands[place(value)] ?? rest]));
  for (const band of bandOf.values()) band.count++;
  const compared = former ? [...former.keys(), ...values.keys()] : [];
  const changed = new Set(compared.filter((node) => !same(former?.get(node), values.get(node))));
  const zero = semiring?.zero ?? null;
  return { title, bands: [...bands, rest].filter((band) => band.count), bandOf, values, changed, former, zero };
}

/** @type {(values: Json[], semiring: string) => Scale} */
const scaleOf = (values, semiring) => {
  const measure = LIST_MEASURES.get(semiring);
  if (measure) return ranges(values, firstNumber, `Nodes by ${measure}`);
  if (values.every((value) => !Number.isNaN(numeric(value)))) return ranges(values, numeric, "Nodes by value");
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const text of values.map((value) => format(value))) counts.set(text, (counts.get(text) ?? 0) + 1);
  if (counts.size > 4 * RAMP.length) {
    const size = (/** @type {Json} */ value) => (Array.isArray(value) ? value : format(value)).length;
    return ranges(values, size, `Nodes by the value's ${Array.isArray(values[0]) ? "number of terms" : "length"}`);
  }
  const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, RAMP.length);
  const texts = commonest.map(([text]) => text).sort();
  return {
    title: "Nodes by value",
    labels: texts.map((text) => shortened(text, 40)),
    place: (value) => texts.indexOf(format(value)),
    apart: counted(counts.size - texts.length, "other value"),
  };
};

/** @type {(value: Json) => number} */
const firstNumber = (value) => (Array.isArray(value) ? firstNumber(value[0]) : numeric(value));

/**
 * Bands of about as many nodes each, with round bounds.
 * @type {(values: Json[], measure: (value: Json) => number, title: string) => Scale}
 */
const ranges = (values, measure, title) => {
  const sorted = Float64Array.from(values, measure).filter(Number.isFinite).sort();
  const distinct = [...new Set(sorted)];
  const isFew = distinct.length <= RAMP.length;
  const starts = isFew ? distinct : roundStarts(sorted);
  const labels = starts.map((start, at) => {
    if (isFew) return format(start);
    if (at === starts.length - 1) return `${format(start)} or more`;
    return `${at ? `${format(start)} to ` : ""}under ${format(starts[at + 1])}`;
  });
  const place = (/** @type {Json} */ value) => {
    const number = measure(value);
    return Number.isFinite(number) ? starts.findLastIndex((start) => start <= number) : -1;
  };
  const beyond = values.filter((value) => !Number.isFinite(measure(value)));
  return {
    title,
    labels,
    place,
    apart: beyond.some((value) => /^\d+$/.test(String(value))) ? "over 1e308" : "infinite",
  };
};

/** @param {Float64Array} sorted */
function roundStarts(sorted) {
  const quantiles = RAMP.map((_, at) => sorted[Math.floor((at * sorted.length) / RAMP.length)]).slice(1);
  for (let digits = 2; ; digits++) {
    const bounds = new Set(quantiles.map((quantile) => Number(quantile.toPrecision(digits))));
    if (bounds.size === new Set(quantiles).size || digits === 6) {
      return [sorted[0], ...[...bounds].filter((bound) => bound > sorted[0])];
    }
  }
}
