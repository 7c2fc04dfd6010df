/** Where on the screen the network's places lie. */

import { between, distance } from "./geometry.js";

/** @typedef {import("./network.js").Link} Link */
/** @typedef {import("./network.js").Network} Network */

const LANE_PIXELS = 4;
const LOOP_PIXELS = 9;
const LOOP_CORNERS = 12;
const MARGIN = { x: 80, y: 56 };
/** How long a usual link may get, in pixels: by fitting, and by zooming. */
const LONGEST = { fitted: 150, zoomed: 20_000 };

export class Camera {
  /** The place in the middle of the screen. @type {Point} */
  centre = { x: 0, y: 0 };
  scale = 1;
  width = 1;
  height = 1;

  /** @param {Network} network */
  constructor(network) {
    this.network = network;
  }

  /** @returns {Box} */
  get screen() {
    return { left: 0, top: 0, right: this.width, bottom: this.height };
  }

  /** The length of a usual link, in pixels. */
  get spacing() {
    return this.network.spacing * this.scale;
  }

  /** @param {Point} place @returns {Point} */
  project({ x, y }) {
    return {
      x: (x - this.centre.x) * this.scale + this.width / 2,
      y: (y - this.centre.y) * this.scale + this.height / 2,
    };
  }

  /** @param {number} row */
  node(row) {
    return this.project(this.network.points[row]);
  }

  /** The link's corners on the screen, from a to b: two, or those of a ring for a loop. @param {Link} link */
  line({ a, b, lane }) {
    const [p, q] = [this.node(a), this.node(b)];
    if (a === b) return ring(p, LOOP_PIXELS + LANE_PIXELS * (Math.abs(2 * lane) - Number(lane > 0)));
    if (!lane) return [p, q];
    const length = distance(p, q) || 1;
    const shift = (lane * Math.min(LANE_PIXELS, length / 10)) / length;
    const [x, y] = [(q.y - p.y) * shift, (p.x - q.x) * shift];
    return [p, q].map((end) => ({ x: end.x + x, y: end.y + y }));
  }

  /** @param {Link} link */
  middle(link) {
    const line = this.line(link);
    return line.length > 2 ? line[LOOP_CORNERS / 2] : between(line[0], line[1]);
  }

  /** @param {Box} box */
  fit(box) {
    this.scale = this.#scaleFor(box);
    this.centre = { x: (box.left + box.right) / 2, y: (box.top + box.bottom) / 2 };
  }

  /** Moves the picture by so many pixels. @param {Point} shift */
  pan({ x, y }) {
    this.centre = { x: this.centre.x - x / this.scale, y: this.centre.y - y / this.scale };
  }

  /** What lies at `fixed` stays there. @param {number} factor @param {Point} fixed */
  zoom(factor, fixed) {
    const least = Math.min(this.scale, this.#scaleFor(this.network.box) / 3);
    const scale = Math.max(least, Math.min(LONGEST.zoomed / this.network.spacing, this.scale * factor));
    const shrink = 1 - scale / this.scale;
    this.scale = scale;
    this.pan({ x: (fixed.x - this.width / 2) * shrink, y: (fixed.y - this.height / 2) * shrink });
  }

  /** @param {Box} box */
  #scaleFor({ left, right, top, bottom }) {
    const across = Math.max(this.width - 2 * MARGIN.x, 0.75 * this.width) / (right - left);
    const down = Math.max(this.height - 2 * MARGIN.y, 0.7 * this.height) / (bottom - top);
    return Math.min(across, down, LONGEST.fitted / this.network.spacing);
  }
}

/** Rests on `foot`. @type {(foot: Point, radius: number) => Point[]} */
const ring = (foot, radius) =>
  Array.from({ length: LOOP_CORNERS + 1 }, (_, corner) => {
    const angle = (2 * Math.PI * corner) / LOOP_CORNERS;
    return { x: foot.x + radius * Math.sin(angle), y: foot.y - radius * (1 - Math.cos(angle)) };
  });
