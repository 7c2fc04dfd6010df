/** Turns the mouse, fingers and keys into moves of the drawing and clicks on it. */

import { between, distance } from "./geometry.js";

/**
 * `reach` is how far off, in pixels, a thing may be and still be meant.
 * @typedef {object} Responses
 * @property {(shift: Point) => void} pan
 * @property {(factor: number, fixed?: Point) => void} zoom
 * @property {() => void} fit
 * @property {(point: Point | undefined, reach: number) => void} hover
 * @property {(point: Point, reach: number) => void} click
 */

export const ZOOM_STEP = 1.6;
const REACH = { mouse: 7, finger: 14, keys: 14 };
const LEAST_DRAG = 5;
const KEY_PIXELS = { plain: 20, shifted: 120 };
const PIXELS_A_WHEEL_LINE = 30;
const ARROWS = new Map([
  ["ArrowLeft", [1, 0]],
  ["ArrowRight", [-1, 0]],
  ["ArrowUp", [0, 1]],
  ["ArrowDown", [0, -1]],
]);

/** @param {HTMLElement} surface @param {Responses} respond */
export function followPointers(surface, respond) {
  /** @type {Map<number, Point>} */
  const down = new Map();
  let isDrag = false;
  const pointOf = (/** @type {MouseEvent} */ event) => {
    const { left, top } = surface.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  };
  surface.onpointerdown = (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    down.set(event.pointerId, pointOf(event));
    isDrag = down.size > 1;
  };
  surface.onpointermove = (event) => {
    const [before, now] = [down.get(event.pointerId), pointOf(event)];
    if (!before) return respond.hover(now, REACH.mouse);
    isDrag ||= distance(before, now) > LEAST_DRAG;
    if (!isDrag) return;
    down.set(event.pointerId, now);
    const other = [...down.values()].find((point) => point !== now);
    respond.pan({ x: (now.x - before.x) / down.size, y: (now.y - before.y) / down.size });
    if (other) respond.zoom(distance(now, other) / distance(before, other) || 1, between(now, other));
  };
  surface.onpointerup = (event) => {
    const reach = event.pointerType === "touch" ? REACH.finger : REACH.mouse;
    if (down.delete(event.pointerId) && !isDrag) respond.click(pointOf(event), reach);
  };
  surface.onpointercancel = (event) => down.delete(event.pointerId);
  surface.onpointerleave = () => respond.hover(undefined, 0);
  const onWheel = (/** @type {WheelEvent} */ event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? PIXELS_A_WHEEL_LINE : 1);
    // A trackpad's pinch comes as a wheel with Control, in small steps.
    respond.zoom(2 ** Math.max(-1, Math.min(1, -pixels / (event.ctrlKey ? 80 : 300))), pointOf(event));
  };
  surface.addEventListener("wheel", onWheel, { passive: false });
}

/** The keys point at the middle of the drawing. @param {HTMLElement} surface @param {Responses} respond */
export function followKeys(surface, respond) {
  const middle = () => ({ x: surface.clientWidth / 2, y: surface.clientHeight / 2 });
  surface.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS.get(event.key);
    const pixels = event.shiftKey ? KEY_PIXELS.shifted : KEY_PIXELS.plain;
    if (arrow) respond.pan({ x: arrow[0] * pixels, y: arrow[1] * pixels });
    else if (event.key === "+" || event.key === "=") respond.zoom(ZOOM_STEP);
    else if (event.key === "-") respond.zoom(1 / ZOOM_STEP);
    else if (event.key === "0") respond.fit();
    else if (event.key === "Enter" || event.key === " ") respond.click(middle(), REACH.keys);
    else return;
    event.preventDefault();
    respond.hover(middle(), REACH.keys);
  };
  surface.onblur = () => respond.hover(undefined, 0);
}
