/** Draws a picture of boxes and arrows, each of which a click or a key can act on. */

import { byId, fill, html, svg } from "../dom.js";
import { inLayers, LEAST_SCALE, lineOffset } from "./layers.js";

const ZOOM_STEP = 1.25;
const HEAD = "M0 0L-9 4.5L-9 -4.5Z";

export class Diagram {
  #surface = byId("diagram", HTMLElement);
  #size = { width: 0, height: 0, fit: 1 };
  #scale = 1;
  #drawn = "";

  constructor() {
    byId("zoom-in", HTMLElement).onclick = () => this.#zoom(this.#scale * ZOOM_STEP);
    byId("zoom-out", HTMLElement).onclick = () => this.#zoom(this.#scale / ZOOM_STEP);
    byId("fit", HTMLElement).onclick = () => this.#zoom(this.#size.fit);
    this.#surface.onkeydown = (event) => this.#press(event);
  }

  /** @param {Picture[]} pictures The fullest first. The first that fits at a readable size is shown, else the last. */
  show(pictures) {
    const room = { width: this.#surface.clientWidth - 8, height: this.#surface.clientHeight - 96 };
    const { picture, placed } = firstThatFits(pictures, room);
    const keys = picture.legend.map(([look, text]) => html("li", { class: `line ${look}` }, text));
    fill(byId("legend", HTMLElement), keys.length ? [html("ul", {}, ...keys)] : []);
    Object.assign(byId("extent", HTMLElement), { hidden: !picture.note, textContent: picture.note ?? "" });
    const focused = this.#surface.contains(document.activeElement) && document.activeElement?.getAttribute("data-id");
    if (!placed) {
      this.#surface.tabIndex = 0;
      return fill(this.#surface, []);
    }
    const drawing = svg(
      "svg",
      { viewBox: `0 0 ${placed.width} ${placed.height}` },
      ...picture.arrows.map((arrow, at) => drawnArrow(arrow, placed.arrows[at], placed.isAcross)),
      ...picture.boxes.map((box, at) => drawnBox(box, placed.boxes[at])),
    );
    fill(this.#surface, [drawing]);
    this.#size = placed;
    // While only the emphasis changes, the picture stays as the user has zoomed it.
    const subject = JSON.stringify(picture.boxes.map(({ id }) => id));
    this.#zoom(subject === this.#drawn ? this.#scale : Math.max(picture.leastScale ?? LEAST_SCALE, placed.fit));
    if (subject !== this.#drawn) this.#reveal(drawing.querySelector(".fails") ?? drawing.querySelector(".start, .box"));
    this.#drawn = subject;
    const items = this.#items();
    const current = items.find((item) => item.dataset.id === focused) ?? items[0];
    this.#surface.tabIndex = current ? -1 : 0;
    if (current) current.tabIndex = 0;
    if (focused) current?.focus();
  }

  /** @param {Element | null} element */
  #reveal(element) {
    const [own, room] = [element?.getBoundingClientRect(), this.#surface.getBoundingClientRect()];
    if (own) this.#surface.scrollBy(own.x + own.width / 2 - room.x - room.width / 2, own.y - room.y - room.height / 2);
  }

  #items() {
    return [...this.#surface.querySelectorAll("g[role=button]")].filter((item) => item instanceof SVGElement);
  }

  /** @param {number} scale */
  #zoom(scale) {
    this.#scale = Math.min(4, Math.max(0.02, scale));
    const drawing = this.#surface.firstElementChild;
    drawing?.setAttribute("width", String(this.#size.width * this.#scale));
    drawing?.setAttribute("height", String(this.#size.height * this.#scale));
  }

  /** The picture is one stop for Tab, and the arrow keys go through its parts. @param {KeyboardEvent} event */
  #press(event) {
    const items = this.#items();
    const at = items.findIndex((item) => item.isSameNode(document.activeElement));
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    const scale = { "+": this.#scale * ZOOM_STEP, "-": this.#scale / ZOOM_STEP, 0: this.#size.fit }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (scale) {
      this.#zoom(scale);
    } else if (step && at >= 0) {
      const next = items[(at + step + items.length) % items.length];
      [items[at].tabIndex, next.tabIndex] = [-1, 0];
      next.focus();
    } else if ((event.key === "Enter" || event.key === " ") && at >= 0) {
      items[at].dispatchEvent(new MouseEvent("click"));
    } else {
      return;
    }
    event.preventDefault();
  }
}

/** @param {Picture[]} pictures @param {{width: number, height: number}} room */
function firstThatFits([picture, ...smaller], room) {
  const placed = picture.boxes.length ? inLayers(picture, room) : undefined;
  const next = smaller.findIndex(({ arrows }) => arrows.length < picture.arrows.length);
  if (placed && placed.fit < (picture.leastScale ?? LEAST_SCALE) && next >= 0)
    return firstThatFits(smaller.slice(next), room);
  return { picture, placed };
}

/** @typedef {Point & {width: number, height: number}} Placed */

/** @type {(item: Item, kind: string, ...children: Child[]) => SVGElement} */
const group = ({ id, looks, colour, strength, title, act }, kind, ...children) => {
  const acting = act && { role: "button", tabindex: -1, "aria-label": title, click: act };
  const look = { class: [kind, ...looks].join(" "), "data-id": id, "--colour": colour, "--strength": strength };
  return svg("g", { ...look, ...acting }, svg("title", {}, title), ...children);
};

/** @type {(lines: string[], place: Placed, corner: number) => SVGElement[]} */
const framed = (lines, { x, y, width, height }, corner) => [
  svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: corner }),
  ...lines.map((line, at) => svg("text", { x, y: y + lineOffset(at, lines.length), class: !at && "first" }, line)),
];

/** @type {(box: Item, place: Placed) => SVGElement} */
const drawnBox = (box, place) => group(box, "box", ...framed(box.lines, place, 8));

/** @type {(arrow: Arrow, place: Placed & {points: Point[]}, isAcross: boolean) => SVGElement} */
const drawnArrow = (arrow, place, isAcross) => {
  const points = arrow.isReversed ? place.points.toReversed() : place.points;
  const [before, tip] = points.slice(-2);
  const angle = (Math.atan2(tip.y - before.y, tip.x - before.x) * 180) / Math.PI;
  const d = arrow.from === arrow.to ? loopCurve(points) : curveAlong(points, isAcross);
  return group(
    arrow,
    "arrow",
    svg("path", { class: "reach", d }),
    svg("path", { class: "shaft", d }),
    svg("path", {
      class: "head",
      d: HEAD,
      transform: `translate(${tip.x} ${tip.y}) rotate(${angle}) scale(${1 + 0.7 * (arrow.strength ?? 0)})`,
    }),
    ...framed(arrow.lines, place, 4),
  );
};

/** @param {Point} point */
const spot = ({ x, y }) => `${x} ${y}`;

/** @param {Point[]} points Four of them. */
const loopCurve = ([first, out, back, last]) => {
  const middle = { x: (out.x + back.x) / 2, y: (out.y + back.y) / 2 };
  return `M${spot(first)}Q${spot(out)} ${spot(middle)}Q${spot(back)} ${spot(last)}`;
};

/**
 * Each piece leaves and arrives in the direction of the layers, and stays inside the box of its two ends.
 * The line stops short of the last point, or a heavy one would blunt the arrow's head.
 * @param {Point[]} points @param {boolean} isAcross
 */
function curveAlong(points, isAcross) {
  const main = isAcross ? "x" : "y";
  const [near, tip] = points.slice(-2);
  const stops = points.with(-1, { ...tip, [main]: tip[main] - 6 * Math.sign(tip[main] - near[main]) });
  const pieces = stops.slice(1).map((end, place) => {
    const middle = { [main]: (stops[place][main] + end[main]) / 2 };
    return `C${spot({ ...stops[place], ...middle })} ${spot({ ...end, ...middle })} ${spot(end)}`;
  });
  return `M${spot(points[0])}${pieces.join("")}`;
}
