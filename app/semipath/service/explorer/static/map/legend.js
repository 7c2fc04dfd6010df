/** Says what the drawing's colours mean, and how much of the graph it shows. */

import { typeColour } from "../colours.js";
import { LEGEND } from "../diagram/answer-picture.js";
import { byId, fill, html, isolated } from "../dom.js";
import { counted, shortened } from "../values.js";
import { MOST_WALKS_DRAWN } from "./overlay.js";

const MOST_TYPES = 8;
const MOST_BANDS_NAMED = 3;

/** @type {(look: string, colour: string | undefined, label: string) => HTMLElement} */
const entry = (look, colour, label) => html("li", { class: look, "--colour": colour }, isolated(shortened(label, 40)));

/** @param {import("./network.js").Network} network @param {Scene} scene */
export function showLegend(network, { colouring, walks, formerWalk, marks, nodeMarks, witnesses, notes }) {
  const legend = byId("legend", HTMLElement);
  if (colouring) {
    const { bands } = colouring;
    const swatches = html("li", { class: "ramp" }, ...bands.map(({ colour }) => html("i", { "--colour": colour })));
    const scale =
      bands.length > MOST_BANDS_NAMED
        ? [entry("", undefined, bands[0].label), swatches, entry("", undefined, bands[bands.length - 1].label)]
        : bands.map(({ label, colour }) => entry("dot", colour, label));
    const unreached = colouring.values.size < network.size && entry("dot small", undefined, "no path");
    const changed = colouring.changed.size > 0 && entry("ring", undefined, "changed");
    fill(legend, [html("ul", {}, ...scale, unreached, changed)]);
  } else {
    const walked = walks.flatMap((walk) => walk.relationships.map((step) => step.type));
    const all = [...network.linksByType.keys()];
    const types = (all.length > MOST_TYPES ? [...new Set([...walked, ...all])] : all).slice(0, MOST_TYPES);
    const entries = types.map((type) => entry("line", typeColour(type), type));
    const rest = all.length > types.length && html("li", {}, `${all.length - types.length} more`);
    const important = Boolean(marks[0]?.rank) && entry("line wide", undefined, "importance");
    const former = formerWalk && entry("line dashed", undefined, "before");
    const kinds = new Set([...marks, ...nodeMarks].flatMap((mark) => mark.kind ?? []));
    const weak = Array.from(kinds, (kind) => entry(`line ${kind}`, undefined, LEGEND.get(kind) ?? kind));
    if (witnesses.length && !former) weak.push(entry("line dashed", undefined, "an example of a path"));
    fill(legend, all.length ? [html("ul", {}, ...entries, rest, former, important, ...weak)] : []);
  }
  const leftOut = [
    !network.isWhole &&
      `Showing the ${counted(network.size, "node")} nearest the question. Answers use the whole graph.`,
    walks.length > MOST_WALKS_DRAWN && `The first ${MOST_WALKS_DRAWN} of ${walks.length} paths are drawn.`,
    ...notes,
  ].filter(Boolean);
  Object.assign(byId("extent", HTMLElement), { hidden: !leftOut.length, textContent: leftOut.join(" ") });
}
