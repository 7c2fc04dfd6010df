/** Pieces that several views of an answer use. */

import { typeColour } from "../colours.js";
import { button, html, isolated } from "../dom.js";
import { plainWords } from "../problems.js";
import { format, numeric, same, shortened } from "../values.js";

const LONGEST_LARGE = 30;
const LONGEST_SHOWN = 20_000;

/** @type {(title: string, ...content: Child[]) => HTMLElement} */
export const part = (title, ...content) => html("section", {}, html("h2", {}, title), ...content);

/** @type {(...text: Child[]) => HTMLElement} */
export const help = (...text) => html("p", { class: "help" }, ...text);

/** @param {string} type */
export const typeChip = (type) => html("span", { class: "type", "--colour": typeColour(type) }, isolated(type));

/** @type {(caption: string, text: string) => Child[]} */
export const figure = (caption, text) => {
  const isLong = text.length > LONGEST_LARGE;
  const look = { id: "value", class: isLong && "long", tabindex: isLong && 0 };
  return [html("h2", {}, caption), html("p", look, shortened(text, LONGEST_SHOWN))];
};

/**
 * What the what-if did to a value.
 * @param {Json} now
 * @param {Json | undefined} before
 */
export function change(now, before, digits = 6) {
  if (before === undefined) return undefined;
  if (same(now, before)) return html("p", { id: "change" }, "The same as without the changes");
  const [a, b] = [now, before].map((value) =>
    Array.isArray(value) || typeof value === "string" ? Number.NaN : numeric(value),
  );
  const gap = Number.isFinite(a - b) && ` (${a > b ? "+" : "−"}${format(difference(a, b), digits)})`;
  return html("p", { id: "change", class: "changed" }, `Was ${shortened(format(before, digits), 300)}`, gap);
}

/** To as many digits as subtracting has left sound. @param {number} a @param {number} b */
function difference(a, b) {
  const gap = Math.abs(a - b);
  const cancelled = Math.floor(Math.log10(Math.max(Math.abs(a), Math.abs(b)) / gap));
  return Number.isInteger(gap) ? gap : Number(gap.toPrecision(Math.max(1, 12 - cancelled)));
}

/** Its type, its ends, and a few properties that tell it from others between them. @param {string} id @param {View} view @returns {Child[]} */
export function relationshipCaption(id, { network, details }) {
  const [link, names] = [network?.linkOf(id), network?.captionOf(id)];
  if (!link || !names) return [network ? "A relationship that is not in the graph" : "A relationship"];
  return [typeChip(link.type), " ", ...names, details.has(id) && html("small", {}, ` ${details.get(id)}`)];
}

/** @param {Mend[]} mends */
export const mendButtons = (mends) =>
  html(
    "div",
    { class: "mends" },
    ...mends.map(([text, click], at) => button({ click, "data-focus": `mend-${at}` }, text)),
  );

/** `data-focus` lets the keyboard's place pass to the button that undoes it. @param {string} id @param {View} view */
export function closeButton(id, { network, actions }) {
  const names = (network.captionOf(id) ?? [id]).map((piece) => (piece instanceof Node ? piece.textContent : piece));
  const look = { class: "quiet small", "aria-label": `Close ${names.join("")}`, "data-focus": id };
  return button({ ...look, click: () => actions.close([id]) }, "Close");
}

/** @param {number} ms */
const duration = (ms) => (ms < 1000 ? `${ms.toFixed(ms < 10 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(1)} s`);

/** @type {(algorithm: string, reason: string, reply: Reply, ...more: (string | false)[]) => HTMLElement} */
export const plan = (algorithm, reason, { timings_ms: timings }, ...more) => {
  const times = [`${duration(timings.compute)} to compute`, timings.pull >= 1 && `${duration(timings.pull)} to read`];
  return part(
    "Plan",
    html("p", { id: "plan" }, html("code", {}, algorithm), " ", ...plainWords(reason)),
    help([...more, ...times].filter(Boolean).join(" · ")),
  );
};

/** @type {(headings: string[], ...rows: Child[][]) => HTMLElement} */
export const table = (headings, ...rows) =>
  html(
    "table",
    {},
    html("thead", {}, html("tr", {}, ...headings.map((heading) => html("th", {}, heading)))),
    html("tbody", {}, ...rows.map((cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell))))),
  );
