/** Places for the few nodes of a map that have none. */

import { boxAround } from "./geometry.js";

const GOLDEN_ANGLE = 2.39996;

/**
 * The given places, north up. A node without one goes beside a neighbour, or else in a row below.
 * @param {[(number | null)[], (number | null)[]]} places
 * @param {number[][]} neighbours
 * @returns {Point[]}
 */
export function completed([xs, ys], neighbours) {
  const points = xs.map((x, node) => ({ x: x ?? Number.NaN, y: -(ys[node] ?? Number.NaN) }));
  const isPlaced = (/** @type {number} */ node) => !Number.isNaN(points[node].x);
  const placed = [...points.keys()].filter(isPlaced);
  if (placed.length === points.length) return points;
  const box = boxAround(placed.length ? placed.map((node) => points[node]) : [{ x: 0, y: 0 }]);
  const gap = (box.right - box.left + box.bottom - box.top || 1) / (8 * Math.sqrt(points.length));
  for (const node of search(neighbours, placed, new Int32Array(points.length).fill(-1)).slice(placed.length)) {
    const near = boxAround(neighbours[node].filter(isPlaced).map((other) => points[other]));
    points[node].x = (near.left + near.right) / 2 + gap * Math.cos(node * GOLDEN_ANGLE);
    points[node].y = (near.top + near.bottom) / 2 + gap * Math.sin(node * GOLDEN_ANGLE);
  }
  const columns = Math.ceil(4 * Math.sqrt(points.length));
  for (const [at, point] of points.filter((_, node) => !isPlaced(node)).entries()) {
    point.x = box.left + gap * (at % columns);
    point.y = box.bottom + gap * (2 + Math.floor(at / columns));
  }
  return points;
}

/**
 * Breadth first. Writes each node's number of steps into `hops`, where -1 marks those not yet seen.
 * @type {(neighbours: number[][], starts: number[], hops: Int32Array) => number[]}
 */
const search = (neighbours, starts, hops) => {
  const order = [...starts];
  for (const start of starts) hops[start] = 0;
  for (const node of order) {
    for (const other of neighbours[node]) {
      if (hops[other] >= 0) continue;
      hops[other] = hops[node] + 1;
      order.push(other);
    }
  }
  return order;
};
