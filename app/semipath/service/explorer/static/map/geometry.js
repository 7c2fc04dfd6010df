/** Points and boxes. As on the screen, y grows downwards. */

/** @param {Point[]} points @returns {Box} */
export function boxAround(points) {
  const { x = 0, y = 0 } = points[0] ?? {};
  const box = { left: x, right: x, top: y, bottom: y };
  for (const point of points) {
    box.left = Math.min(box.left, point.x);
    box.right = Math.max(box.right, point.x);
    box.top = Math.min(box.top, point.y);
    box.bottom = Math.max(box.bottom, point.y);
  }
  return box;
}

/** @type {(centre: Point, reach: number) => Box} */
export const boxAt = ({ x, y }, reach) => ({ left: x - reach, right: x + reach, top: y - reach, bottom: y + reach });

/** @type {(p: Box, q: Box) => boolean} */
export const overlap = (p, q) => p.left < q.right && q.left < p.right && p.top < q.bottom && q.top < p.bottom;

/** @type {(box: Box, point: Point) => boolean} */
export const holds = (box, { x, y }) => box.left <= x && x <= box.right && box.top <= y && y <= box.bottom;

/** @type {(p: Point, q: Point) => number} */
export const distance = (p, q) => Math.sqrt((p.x - q.x) ** 2 + (p.y - q.y) ** 2);

/** @type {(p: Point, q: Point, share?: number) => Point} */
export const between = (p, q, share = 0.5) => ({ x: p.x + share * (q.x - p.x), y: p.y + share * (q.y - p.y) });

/** @type {(point: Point, p: Point, q: Point) => number} */
export const distanceToSegment = (point, p, q) => {
  const along = ((point.x - p.x) * (q.x - p.x) + (point.y - p.y) * (q.y - p.y)) / (distance(p, q) ** 2 || 1);
  return distance(point, between(p, q, Math.min(1, Math.max(0, along))));
};

/**
 * The three corners of a chevron at `tip` that points the way from `p` to `q`.
 * @type {(p: Point, q: Point, tip: Point, size: number) => Point[]}
 */
export const chevron = (p, q, tip, size) => {
  const scale = size / (distance(p, q) || 1);
  const [x, y] = [(q.x - p.x) * scale, (q.y - p.y) * scale];
  return [{ x: tip.x - x - 0.7 * y, y: tip.y - y + 0.7 * x }, tip, { x: tip.x - x + 0.7 * y, y: tip.y - y - 0.7 * x }];
};

/** An SVG path through the points. @param {Point[]} points */
export const pathThrough = (points) =>
  points.map(({ x, y }, at) => `${at ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
