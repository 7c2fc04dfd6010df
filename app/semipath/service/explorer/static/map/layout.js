/**
 * Places for nodes that have none. Each connected part starts from its distances to a few pivots, and then its
 * stress is lowered by stochastic gradient descent. The same graph always gets the same picture.
 */

import { boxAround, distance } from "./geometry.js";

const MOST_TERMS = 250_000;
const SWEEPS = 24;
const LEAST_GAP = 0.45;
const SPREADING_ROUNDS = 12;
const GOLDEN_ANGLE = 2.39996;

/** @param {number[][]} neighbours @returns {Point[]} */
export function laidOut(neighbours) {
  const points = neighbours.map(() => ({ x: 0, y: 0 }));
  const local = new Int32Array(neighbours.length).fill(-1);
  const parts = [];
  for (const node of neighbours.keys()) {
    if (local[node] >= 0) continue;
    const members = search(neighbours, [node], local);
    for (const [at, member] of members.entries()) local[member] = at;
    const part = members.map((member) => points[member]);
    const links = members.map((member) => neighbours[member].map((other) => local[other]));
    if (part.length > 1) arrange(part, links, Math.ceil((MOST_TERMS * part.length) / neighbours.length));
    parts.push(part);
  }
  pack(parts.sort((p, q) => q.length - p.length));
  return points;
}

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
  if (!placed.length) return laidOut(neighbours);
  const box = boxAround(placed.map((node) => points[node]));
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

/** Each pivot is the node farthest from those before it. @param {number[][]} neighbours @param {number} count */
function pivotsOf(neighbours, count) {
  const nearest = new Float64Array(neighbours.length).fill(Number.POSITIVE_INFINITY);
  let node = search(neighbours, [0], new Int32Array(neighbours.length).fill(-1)).at(-1) ?? 0;
  return Array.from({ length: count }, () => {
    const pivot = { node, hops: new Int32Array(neighbours.length).fill(-1) };
    for (const other of search(neighbours, [node], pivot.hops))
      nearest[other] = Math.min(nearest[other], pivot.hops[other]);
    node = nearest.reduce((farthest, hops, other) => (hops > nearest[farthest] ? other : farthest), 0);
    return pivot;
  });
}

/** One connected part. @param {Point[]} points @param {number[][]} neighbours @param {number} terms */
function arrange(points, neighbours, terms) {
  const size = points.length;
  const pivots = pivotsOf(neighbours, Math.min(size, Math.max(8, Math.floor(terms / size))));
  const [first, second, third, fourth] = [0, 1, 2, 3].map((at) => pivots[at % pivots.length].hops);
  points.forEach((point, node) => {
    point.x = (first[node] - second[node]) / 2 + 0.3 * Math.cos(node * GOLDEN_ANGLE);
    point.y = (third[node] - fourth[node]) / 2 + 0.3 * Math.sin(node * GOLDEN_ANGLE);
  });
  // A pivot speaks for all the nodes around it, but for fewer to a node that is itself among them.
  const share = size / pivots.length;
  const widest = first[pivots[1].node] ** 2 / share;
  let seed = 1;
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const rate = Math.max(1, widest) ** (1 - sweep / (SWEEPS - 1)) * 0.05 ** (sweep / (SWEEPS - 1));
    points.forEach((point, node) => {
      seed = (seed * 48_271) % 2_147_483_647;
      for (let turn = 0; turn < pivots.length; turn++) {
        const pivot = pivots[(seed + turn) % pivots.length];
        const hops = pivot.hops[node];
        if (hops > 1) pull(point, points[pivot.node], hops, (rate * Math.min(share, hops)) / hops ** 2);
      }
      for (const other of neighbours[node]) pull(point, points[other], 1, rate);
    });
  }
  for (let round = 0; round < SPREADING_ROUNDS; round++) spread(points);
  turnFlat(points);
}

/** Moves `point` towards lying `length` from `other`. @type {(point: Point, other: Point, length: number, force: number) => void} */
const pull = (point, other, length, force) => {
  const now = distance(point, other) || 1e-6;
  const step = ((Math.min(1, force) / 2) * (length - now)) / now;
  point.x += step * (point.x - other.x);
  point.y += step * (point.y - other.y);
};

/** Pushes apart nodes that lie on each other, as the leaves of one hub do. @param {Point[]} points */
function spread(points) {
  const stride = 1 << 15;
  const cellOf = (/** @type {Point} */ { x, y }) => Math.floor(x / LEAST_GAP) * stride + Math.floor(y / LEAST_GAP);
  const around = [-stride, 0, stride].flatMap((column) => [column - 1, column, column + 1]);
  const cells = Map.groupBy(points, cellOf);
  for (const [cell, members] of cells) {
    const near = around.flatMap((offset) => cells.get(cell + offset) ?? []);
    // In a crowd, a sample pushes as well as all would.
    const skip = Math.ceil(near.length / 60);
    members.forEach((point, at) => {
      for (let next = at % skip; next < near.length; next += skip) {
        if (distance(point, near[next]) < LEAST_GAP) pull(point, near[next], LEAST_GAP, 0.6);
      }
    });
  }
}

/** Lays the longer axis across, as screens are. @param {Point[]} points */
function turnFlat(points) {
  const mean = (/** @type {(point: Point) => number} */ of) =>
    points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const [x, y] = [mean((p) => p.x), mean((p) => p.y)];
  const angle =
    Math.atan2(
      2 * mean((p) => (p.x - x) * (p.y - y)),
      mean((p) => (p.x - x) ** 2 - (p.y - y) ** 2),
    ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  for (const point of points) [point.x, point.y] = [point.x * cos + point.y * sin, point.y * cos - point.x * sin];
}

/** Sets the parts side by side, in rows. @param {Point[][]} parts The largest first. */
function pack(parts) {
  const boxes = parts.map(boxAround);
  const area = boxes.reduce((sum, box) => sum + (box.right - box.left + 1) * (box.bottom - box.top + 1), 0);
  const width = boxes.reduce((most, box) => Math.max(most, box.right - box.left), 1.3 * Math.sqrt(area));
  let [left, top, bottom] = [0, 0, 0];
  boxes.forEach((box, at) => {
    if (left + box.right - box.left > width) [left, top] = [0, bottom + 1];
    for (const point of parts[at]) [point.x, point.y] = [point.x - box.left + left, point.y - box.top + top];
    left += box.right - box.left + 1;
    bottom = Math.max(bottom, top + box.bottom - box.top);
  });
}
