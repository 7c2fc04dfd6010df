/** The schema as boxes and arrows: labels, and the types of relationship between them. */

import { typeColour } from "../colours.js";
import { counted, shortened, written } from "../values.js";

const MOST_LONE_LABELS = 20;
const LONGEST_NAME = 30;

/**
 * A click on an arrow asks a first question along it.
 * @param {Schema} schema
 * @param {(fields: Fields) => void} ask
 * @returns {Picture}
 */
export function schemaPicture({ labels, links, links_left_out: leftOut, is_sampled: isSampled }, ask) {
  const linked = new Set(links.flatMap(({ tail, head }) => [tail, head]));
  const lone = [...labels.keys()].filter((at) => labels[at].count > 0 && !linked.has(at));
  const nameOf = (/** @type {number} */ at) => labels[at].name ?? "no label";
  const boxes = [...linked, ...lone.slice(0, MOST_LONE_LABELS)].map((at) => ({
    id: String(at),
    lines: [shortened(nameOf(at), LONGEST_NAME), counted(labels[at].count, "node")],
    looks: [],
    title: nameOf(at),
  }));
  const arrows = links.map(({ type, tail, head, count, busiest }) => ({
    id: JSON.stringify([tail, type, head]),
    from: String(tail),
    to: String(head),
    isReversed: false,
    lines: [shortened(type, LONGEST_NAME), count.toLocaleString("en")],
    looks: [],
    colour: typeColour(type),
    title: `Follow ${type} from ${nameOf(tail)} to ${nameOf(head)}`,
    act: () => ask({ source: busiest, pattern: `${written(type)}+` }),
  }));
  const notes = [
    leftOut ? `The ${links.length} commonest kinds of relationship, of ${links.length + leftOut}.` : "",
    isSampled ? "The graph is large, so the arrows and their counts are estimated from a sample." : "",
  ];
  return { boxes, arrows, legend: [], note: notes.join(" ").trim() || undefined };
}
