/** Sets labels beside points, the first come best served, so that none covers another or a walk. */

import { svg } from "../dom.js";
import { shortened } from "../values.js";
import { between, boxAt, distance, holds, overlap } from "./geometry.js";

const HEIGHT = 18;
const PADDING = 5;
const LONGEST_NAME = 26;
const LONGEST_VALUE = 22;
const LINE_STRIDE = 9;
const MOST_WIDTHS_KEPT = 5000;
/** Which way a label's centre lies from its point. */
const SIDES = [
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
];

const ruler = new OffscreenCanvas(1, 1).getContext("2d");
/** @type {Map<string, number>} */
const widths = new Map();

/** @param {string} text */
export function textWidth(text) {
  if (!widths.has(text) && ruler) {
    if (widths.size > MOST_WIDTHS_KEPT) widths.clear();
    ruler.font = `600 11.5px ${getComputedStyle(document.body).fontFamily}`;
    widths.set(text, ruler.measureText(text).width);
  }
  return widths.get(text) ?? 0;
}

export class Labels {
  /** @type {SVGElement[]} */
  elements = [];
  /** @type {Box[]} */
  #taken = [];
  /** @type {Box[]} */
  #lines = [];
  #screen;

  /** @param {Box} screen */
  constructor(screen) {
    this.#screen = screen;
  }

  /** @param {Box} box */
  avoid(box) {
    this.#taken.push(box);
  }

  /** @param {Point} p @param {Point} q */
  avoidLine(p, q) {
    const count = Math.min(200, Math.ceil(distance(p, q) / LINE_STRIDE));
    for (let at = 0; at < count; at++) {
      const point = between(p, q, at / count);
      const last = this.#lines.at(-1);
      if (holds(this.#screen, point) && !(last && holds(last, point))) this.#lines.push(boxAt(point, 3));
    }
  }

  /**
   * Whether there was room. A label that `insists` may lie over a walk.
   * @param {Point} point
   * @param {{name?: string, value?: string, gap: number, insists?: boolean}} label
   */
  add(point, { name: fullName, value: fullValue, gap, insists }) {
    if (!holds(this.#screen, point)) return false;
    const [name, value] = [shortened(fullName ?? "", LONGEST_NAME), shortened(fullValue ?? "", LONGEST_VALUE)];
    const nameWidth = name ? textWidth(name) + PADDING : 0;
    const width = nameWidth + (value ? textWidth(value) + PADDING : 0) + PADDING;
    const free = SIDES.map(([across, down]) => {
      const reach = across && down ? 0.7 * gap : gap;
      const [x, y] = [point.x + across * (reach + width / 2), point.y + down * (reach + HEIGHT / 2)];
      return { left: x - width / 2, right: x + width / 2, top: y - HEIGHT / 2, bottom: y + HEIGHT / 2 };
    }).filter((box) => this.#isOnScreen(box) && !this.#taken.some((other) => overlap(box, other)));
    const box =
      free.find((each) => !this.#lines.some((line) => overlap(each, line))) ?? (insists ? free[0] : undefined);
    if (!box) return false;
    this.avoid({ ...box, top: box.top - 1, bottom: box.bottom + 1 });
    const isFramed = value || insists;
    this.elements.push(
      svg(
        "g",
        { class: isFramed ? "label" : "label bare", transform: `translate(${box.left} ${box.top})` },
        isFramed && svg("rect", { width, height: HEIGHT, rx: 5 }),
        name && svg("text", { class: "name", x: PADDING, y: 13 }, name),
        value && svg("text", { class: "running", x: PADDING + nameWidth, y: 13 }, value),
      ),
    );
    return true;
  }

  /** @param {Box} box */
  #isOnScreen({ left, top, right, bottom }) {
    return left >= 0 && top >= 0 && right <= this.#screen.right && bottom <= this.#screen.bottom;
  }
}
