/** Sets boxes and arrows in layers, across or down, whichever fits the room better. */

import { Graph, layout } from "../vendor/dagre.esm.js";

/** Text is never shrunk further than this. What then does not fit scrolls. */
export const LEAST_SCALE = 0.85;
const MOST_SCALE = 1.25;
const LINE_HEIGHT = 15;
const MARGIN = 18;

const ruler = document.createElement("canvas").getContext("2d");

/** @param {string[]} lines The first is bold. @param {number} size The font's. */
function sizeOf(lines, size) {
  const widths = lines.map((line, at) => {
    if (!ruler) return line.length * size;
    ruler.font = at
      ? `11px ${getComputedStyle(document.body).fontFamily}`
      : `600 ${size}px ${getComputedStyle(document.body).fontFamily}`;
    return ruler.measureText(line).width;
  });
  return { width: Math.ceil(Math.max(0, ...widths)), height: LINE_HEIGHT * lines.length };
}

/** @param {Picture} picture @param {{width: number, height: number}} room */
export function inLayers(picture, room) {
  const boxes = picture.boxes.map(({ lines }) => sizeOf(lines, 12.5)).map((size) => padded(size, 22, 12));
  const labels = picture.arrows.map(({ lines }) => sizeOf(lines, 11)).map((size) => padded(size, 10, 4));
  const placeOf = new Map(picture.boxes.map(({ id }, at) => [id, String(at)]));
  const asked = picture.arrows.map(({ from, to }) => [placeOf.get(from) ?? "", placeOf.get(to) ?? ""]);
  const ends = withoutCycles(asked);

  const tried = ["LR", "TB"].map((rankdir) => {
    const graph = new Graph({ multigraph: true });
    const ranksep = rankdir === "LR" ? 44 : 34;
    graph.setGraph({ rankdir, ranksep, nodesep: 14, edgesep: 10, marginx: MARGIN, marginy: MARGIN });
    for (const [at, size] of boxes.entries()) graph.setNode(String(at), { ...size });
    for (const [at, [from, to]] of ends.entries()) {
      const weight = picture.arrows[at].looks.includes("chosen") ? 4 : 1;
      graph.setEdge(from, to, { ...labels[at], labelpos: "c", weight }, String(at));
    }
    layout(graph);
    const { width, height } = graph.graph();
    return { graph, width, height, fit: Math.min(MOST_SCALE, room.width / width, room.height / height) };
  });
  const { graph, width, height, fit } = tried[0].fit >= Math.min(1, tried[1].fit) ? tried[0] : tried[1];
  const placed = boxes.map((size, at) => ({ ...graph.node(String(at)), ...size }));
  const arrows = ends.map(([from, to], at) => {
    const { x, y, points } = graph.edge(from, to, String(at));
    const line = from === to ? loopThrough(placed[Number(from)], { x, y }) : points;
    return { x, y, ...labels[at], points: from === asked[at][0] ? line : line.toReversed() };
  });
  return { width, height, fit, boxes: placed, arrows };
}

/**
 * Turns round each arrow that would close a cycle, so that the earlier ones all lead forwards.
 * @param {string[][]} arrows
 */
function withoutCycles(arrows) {
  /** @type {Map<string, string[]>} */
  const onward = new Map();
  return arrows.map(([from, to]) => {
    const reached = new Set([to]);
    for (const box of reached) for (const next of onward.get(box) ?? []) reached.add(next);
    const [tail, head] = reached.has(from) ? [to, from] : [from, to];
    onward.set(tail, [...(onward.get(tail) ?? []), head]);
    return [tail, head];
  });
}

/** Out of the box's side that faces the label, and back. @type {(box: Point & {width: number, height: number}, label: Point) => Point[]} */
const loopThrough = ({ x, y, width, height }, label) => {
  const isBeside = Math.abs(label.x - x) > width / 2;
  const [across, down] = isBeside ? [0, height / 3] : [Math.min(width / 2 - 6, 40), 0];
  const side = isBeside ? { x: x + width / 2, y } : { x, y: y + height / 2 };
  const shifted = (/** @type {Point} */ point, /** @type {number} */ sign) => ({
    x: point.x + sign * across,
    y: point.y + sign * down,
  });
  return [shifted(side, -1), shifted(label, -1), shifted(label, 1), shifted(side, 1)];
};

/** @type {(size: {width: number, height: number}, across: number, down: number) => typeof size} */
const padded = ({ width, height }, across, down) => ({ width: width + across, height: height + down });

/** Where each line of a text of `count` lines lies, about its middle. @type {(at: number, count: number) => number} */
export const lineOffset = (at, count) => LINE_HEIGHT * (at - (count - 1) / 2);
