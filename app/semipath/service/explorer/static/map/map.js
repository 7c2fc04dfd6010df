/** The drawing: moves the camera, redraws at most once a frame, and acts on clicks. */

import { byId, fill, svg } from "../dom.js";
import { Backdrop } from "./backdrop.js";
import { Camera } from "./camera.js";
import { holds, pathThrough } from "./geometry.js";
import { followKeys, followPointers, ZOOM_STEP } from "./gestures.js";
import { showLegend } from "./legend.js";
import { drawnWalks, Overlay } from "./overlay.js";
import { targetAt, tipFor } from "./picking.js";

const TIP_GAP = 14;

export class NetworkMap {
  #surface = byId("map", HTMLElement);
  #tip = byId("tip", HTMLElement);
  #backdrop = new Backdrop();
  #glow = svg("path", { class: "glow" });
  /** @type {Camera | undefined} */
  #camera;
  /** @type {Scene} */
  #scene = {
    ends: [[], []],
    walks: [],
    chosen: 0,
    otherWalks: [],
    witnesses: [],
    marks: [],
    nodeMarks: [],
    closed: [],
    notes: [],
    details: new Map(),
    nodeValues: new Map(),
  };
  /** @type {Overlay | undefined} */
  #overlay;
  /** @type {{point: Point, reach: number} | undefined} */
  #pointer;
  /** What the next frame must do, besides the tip. */
  #due = { frame: 0, move: false, paint: false };
  #actions;
  #pick;

  /** @param {Actions} actions @param {(selector: Json) => void} pick */
  constructor(actions, pick) {
    this.#actions = actions;
    this.#pick = pick;
    /** @type {import("./gestures.js").Responses} */
    const responses = {
      pan: (shift) => this.#move((camera) => camera.pan(shift)),
      zoom: (factor, fixed) => this.#move((camera) => camera.zoom(factor, fixed ?? camera.project(camera.centre))),
      fit: () => this.fit(),
      hover: (point, reach) => {
        this.#pointer = point && { point, reach };
        this.#schedule({});
      },
      click: (point, reach) => this.#click(point, reach),
    };
    followPointers(this.#surface, responses);
    followKeys(this.#surface, responses);
    byId("zoom-in", HTMLElement).onclick = () => responses.zoom(ZOOM_STEP);
    byId("zoom-out", HTMLElement).onclick = () => responses.zoom(1 / ZOOM_STEP);
    byId("fit", HTMLElement).onclick = () => this.fit();
    new ResizeObserver(() => this.#resize()).observe(this.#surface);
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.#schedule({ paint: true });
  }

  /** @param {import("./network.js").Network} network @param {Scene} scene */
  show(network, scene) {
    this.#scene = scene;
    const before = this.#camera;
    if (before?.network !== network) {
      const camera = Object.assign(new Camera(network), {
        width: this.#surface.clientWidth,
        height: this.#surface.clientHeight,
      });
      this.#camera = camera;
      if (before && keepsPlaces(before.network, network))
        Object.assign(camera, { centre: before.centre, scale: before.scale });
      else this.fit();
    }
    showLegend(network, scene);
    this.#schedule({ paint: true });
  }

  /** Shows the answer as large as it goes. */
  fit() {
    const camera = this.#camera;
    if (!camera) return;
    const { network } = camera;
    const { colouring, ends, walks, marks, nodeMarks } = this.#scene;
    const reached = [...(colouring?.values.keys() ?? [])];
    if (walks.length || marks.length || nodeMarks.length || ends.every((rows) => rows.length)) {
      camera.fit(network.boxOf(this.#subject(network, drawnWalks(this.#scene))));
    } else {
      camera.fit(network.coreOf(reached.length < 2 ? network.points.keys() : [...reached, ...ends.flat()]));
      if (ends.flat().some((row) => !holds(camera.screen, camera.node(row)))) camera.fit(network.box);
    }
    this.#schedule({ paint: true });
  }

  /** Fits only if much of the chosen walk is out of view. */
  reveal() {
    const camera = this.#camera;
    if (!camera || !(this.#scene.walks.length || this.#scene.marks.length)) return;
    const rows = this.#subject(camera.network, [this.#scene.chosen]);
    const closed = this.#scene.closed.flatMap((id) => camera.network.linkOf(id)?.a ?? []).slice(-1);
    const isSeen = (/** @type {number} */ row) => holds(camera.screen, camera.node(row));
    // Someone who has zoomed in to close a relationship wants to see the way round it.
    const isLookingClosely = closed.some(isSeen) && rows.some(isSeen);
    if (!rows.every(isSeen) && !isLookingClosely) this.fit();
  }

  /** The rows of the nodes that the answer is about. @param {import("./network.js").Network} network @param {number[]} walks */
  #subject(network, walks) {
    const { ends, marks, nodeMarks, witnesses } = this.#scene;
    const drawn = [...walks.flatMap((index) => this.#scene.walks[index] ?? []), ...witnesses];
    const steps = drawn.flatMap((walk) => walk.relationships);
    const ids = [
      ...steps.map((step) => step.element_id),
      ...marks.filter((mark) => mark.strength > 0.05).map((mark) => mark.id),
    ];
    const rows = [
      ...ids.flatMap((id) => network.linkOf(id) ?? []).flatMap(({ a, b }) => [a, b]),
      ...nodeMarks.map(({ id }) => network.nodeRow(id)).filter((row) => row >= 0),
    ];
    return rows.length
      ? [...rows, ...ends.flatMap((side) => (side.some((row) => rows.includes(row)) ? [] : side.slice(0, 1)))]
      : ends.flat();
  }

  #resize() {
    const [camera, width, height] = [this.#camera, this.#surface.clientWidth, this.#surface.clientHeight];
    if (!camera || !width || !height) return;
    const scale = camera.scale * Math.sqrt((width * height) / (camera.width * camera.height));
    Object.assign(camera, { width, height, scale });
    this.#schedule({ paint: true });
  }

  /** @param {(camera: Camera) => void} change */
  #move(change) {
    if (this.#camera) change(this.#camera);
    this.#pointer = undefined;
    this.#schedule({ move: true });
  }

  /** @param {{move?: true, paint?: true}} work */
  #schedule(work) {
    Object.assign(this.#due, work);
    this.#due.frame ||= requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    const [{ move, paint }, camera] = [this.#due, this.#camera];
    this.#due = { frame: 0, move: false, paint: false };
    if (!camera) return;
    if (paint) this.#backdrop.paint(camera, this.#scene);
    else if (move) this.#backdrop.follow(camera, this.#scene);
    if (paint || move) this.#overlay = new Overlay(camera, this.#scene, this.#covered());
    this.#showTip(camera);
  }

  #covered() {
    const { x, y } = this.#surface.getBoundingClientRect();
    return Array.from(document.querySelectorAll("#legend, #extent, .zoom"), (element) => {
      const { left, top, right, bottom } = element.getBoundingClientRect();
      return { left: left - x, top: top - y, right: right - x, bottom: bottom - y };
    });
  }

  /** @param {Point} point @param {number} reach */
  #targetAt(point, reach) {
    return this.#camera && targetAt(point, reach, this.#camera, this.#scene, this.#overlay?.handles ?? []);
  }

  /** @param {Camera} camera */
  #showTip(camera) {
    const [pointer, tip] = [this.#pointer, this.#tip];
    const target = pointer && this.#targetAt(pointer.point, pointer.reach);
    tip.hidden = !target;
    this.#surface.classList.toggle("pointing", Boolean(target));
    this.#glow.remove();
    if (!pointer || !target) return;
    if (target.kind !== "walk") {
      const line =
        target.kind === "node" ? [camera.node(target.node), camera.node(target.node)] : camera.line(target.link);
      this.#glow.setAttribute("d", pathThrough(line));
      byId("overlay", SVGElement).prepend(this.#glow);
    }
    fill(tip, tipFor(target, camera.network, this.#scene));
    const { x, y } = pointer.point;
    const left = Math.max(
      0,
      x + TIP_GAP + tip.offsetWidth > camera.width ? x - TIP_GAP - tip.offsetWidth : x + TIP_GAP,
    );
    const top = Math.max(
      0,
      y + TIP_GAP + tip.offsetHeight > camera.height ? y - TIP_GAP - tip.offsetHeight : y + TIP_GAP,
    );
    tip.style.translate = `${left}px ${top}px`;
  }

  /** @param {Point} point @param {number} reach */
  #click(point, reach) {
    const target = this.#targetAt(point, reach);
    this.#pointer = undefined;
    if (!target || !this.#camera) return;
    if (target.kind === "node") this.#pick(this.#camera.network.selector(target.node));
    else if (target.kind === "walk") this.#actions.choose(target.index);
    else if (target.kind === "close") this.#actions.close(target.ids);
    else this.#actions.undo((change) => target.ids.includes(change.element_id ?? ""));
  }
}

/**
 * Whether the networks share a node, and it lies where it did.
 * @type {(before: import("./network.js").Network, after: import("./network.js").Network) => boolean}
 */
const keepsPlaces = (before, after) => {
  const row = after.nodeIds.findIndex((id) => before.nodeRow(id) >= 0);
  const old = before.points[before.nodeRow(after.nodeIds[row])];
  return row >= 0 && old.x === after.points[row].x && old.y === after.points[row].y;
};
