/** Says what the drawing's colours mean, and how much of the graph it shows. */

import { typeColour } from "../colours.js";
import { byId, fill, html, isolated } from "../dom.js";
import { counted, shortened } from "../values.js";

const MOST_TYPES = 8;
const MOST_BANDS_NAMED = 3;

/** @type {(look: string, colour: string | undefined, label: string) => HTMLElement} */
const entry = (look, colour, label) => html("li", { class: look, "--colour": colour }, isolated(shortened(label, 40)));

/** @param {import("./network.js").Network} network @param {Scene} scene */
export function showLegend(network, { colouring, walks, formerWalk, marks }) {
  const legend = byId("legend", HTMLElement);
  if (colouring) {
    const { bands } = colouring;
    const swatches = html("li", { class: "ramp" }, ...bands.map(({ colour }) => html("i", { "--colour": colour })));
    const scale =
      bands.length > MOST_BANDS_NAMED
        ? [entry("", undefined, bands[0].label), swatches, entry("", undefined, bands[bands.length - 1].label)]
        : bands.map(({ label, colour }) => entry("dot", colour, label));
    const unreached = colouring.values.size < network.size && entry("dot small", undefined, "no walk");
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
    const kinds = new Set(marks.flatMap((mark) => mark.kind ?? []));
    const weak = Array.from(kinds, (kind) => entry(`line ${kind}`, undefined, kind === "cut" ? "in the cut" : kind));
    fill(legend, all.length ? [html("ul", {}, ...entries, rest, former, important, ...weak)] : []);
  }
  const extent = byId("extent", HTMLElement);
  extent.hidden = network.isWhole;
  extent.textContent = `Showing the ${counted(network.size, "node")} nearest the question. Answers use the whole graph.`;
}
