/** Sets boxes and arrows in layers, across or down, whichever fits the room better. */

import { Graph, layout } from "../vendor/dagre.esm.js";

/** Text is never shrunk further than this. What then does not fit scrolls. */
export const LEAST_SCALE = 0.85;
const MOST_SCALE = 1.25;
const LINE_HEIGHT = 15;
const MARGIN = 18;
/** An arrow runs straight for so far beside a box, which leaves room for its head. */
const STRAIGHT = 8;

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
    const ranksep = rankdir === "LR" ? 60 : 48;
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
  const isAcross = graph === tried[0].graph;
  const lines = ends.map(([from, to], at) => ({ ...graph.edge(from, to, String(at)), ...labels[at] }));
  const route = router([...placed, ...lines], isAcross);
  const arrows = ends.map(([from, to], at) => {
    const [tail, head, { points, ...label }] = [placed[Number(from)], placed[Number(to)], lines[at]];
    const line = from === to ? loopThrough(tail, label) : route(tail, points.slice(1, -1), head);
    return { ...label, points: from === asked[at][0] ? line : line.toReversed() };
  });
  return { width, height, fit, isAcross, boxes: placed, arrows };
}

/** @typedef {Point & {width: number, height: number}} Placed */

/**
 * The layout keeps a lane free for each arrow in each layer that it crosses. So an arrow that goes straight through
 * every layer, and bends only between two, passes behind no box and no label.
 * @param {Placed[]} items @param {boolean} isAcross
 * @returns {(tail: Placed, lanes: Point[], head: Placed) => Point[]}
 */
function router(items, isAcross) {
  const [main, side, length, breadth] = /** @type {["x" | "y", "x" | "y", "width" | "height", "width" | "height"]} */ (
    isAcross ? ["x", "y", "width", "height"] : ["y", "x", "height", "width"]
  );
  const layers = Map.groupBy(items, (item) => Math.round(item[main]));
  const halves = new Map(Array.from(layers, ([at, own]) => [at, Math.max(...own.map((item) => item[length])) / 2]));
  const half = (/** @type {Point} */ point) => halves.get(Math.round(point[main])) ?? 0;
  const moved = (/** @type {Point} */ { x, y }, /** @type {number} */ by) => ({ x, y, [main]: { x, y }[main] + by });
  /** From a box's edge to that of its layer. Arrows fan out along the edge. @type {(box: Placed, lane: Point, way: number) => Point[]} */
  const port = (box, lane, way) => {
    const shift = 0.4 * box[breadth] * Math.tanh((lane[side] - box[side]) / box[breadth] / 1.5);
    const middle = { ...box, [side]: box[side] + shift };
    return [moved(middle, (way * box[length]) / 2), moved(middle, way * (half(box) + STRAIGHT))];
  };
  return (tail, lanes, head) => [
    ...port(tail, lanes[0], 1),
    ...lanes.flatMap((lane) => [moved(lane, -half(lane)), moved(lane, half(lane))]),
    ...port(head, lanes[lanes.length - 1], -1).toReversed(),
  ];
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
