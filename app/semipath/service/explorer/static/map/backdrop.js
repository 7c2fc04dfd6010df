/** The whole network, on a canvas. A large one is not painted while it moves: its last picture slides instead. */

import { typeColour } from "../colours.js";
import { byId } from "../dom.js";
import { between, boxAround, chevron, distance, holds, overlap } from "./geometry.js";

/** @typedef {import("./camera.js").Camera} Camera */

/** Painted beyond each edge, so that a short drag shows no blank. */
const OVERSCAN = 160;
const MOST_PAINTED_LIVE = 2500;
const SETTLING_MS = 140;
/** One long path costs far more to rasterise than many short ones. */
const SHAPES_A_PATH = 100;
const LEAST_PIXELS_FOR_ARROW = 44;

/** @type {(value: number, least: number, most: number) => number} */
const clamped = (value, least, most) => Math.min(most, Math.max(least, value));

export class Backdrop {
  #canvas = byId("backdrop", HTMLCanvasElement);
  #painted = { centre: { x: 0, y: 0 }, scale: 1, width: 0, height: 0 };
  #timer = 0;

  /** @param {Camera} camera @param {Scene} scene */
  follow(camera, scene) {
    const { network } = camera;
    if (network.links.length + network.size <= MOST_PAINTED_LIVE) return this.paint(camera, scene);
    const { centre, scale, width, height } = this.#painted;
    const { x, y } = camera.project(centre);
    this.#canvas.style.transform = `translate(${x - width / 2}px, ${y - height / 2}px) scale(${camera.scale / scale})`;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.paint(camera, scene), SETTLING_MS);
  }

  /** @param {Camera} camera @param {Scene} scene */
  paint(camera, scene) {
    clearTimeout(this.#timer);
    const { centre, scale, width, height } = camera;
    this.#painted = { centre, scale, width, height };
    const canvas = this.#canvas;
    const area = { left: -OVERSCAN, top: -OVERSCAN, right: width + OVERSCAN, bottom: height + OVERSCAN };
    const [across, down, density] = [area.right - area.left, area.bottom - area.top, Math.min(2, devicePixelRatio)];
    const size = { width: `${across}px`, height: `${down}px` };
    Object.assign(canvas.style, size, { left: `${area.left}px`, top: `${area.top}px`, transform: "" });
    Object.assign(canvas, { width: Math.round(across * density), height: Math.round(down * density) });
    const pen = canvas.getContext("2d");
    if (!pen) return;
    pen.scale(density, density);
    pen.translate(OVERSCAN, OVERSCAN);
    const neutral = getComputedStyle(canvas).color;
    paintLinks(pen, camera, scene, area, neutral);
    paintNodes(pen, camera, scene.colouring, area, neutral);
  }
}

/**
 * @template T
 * @param {CanvasRenderingContext2D} pen
 * @param {"stroke" | "fill"} finish
 * @param {T[]} shapes
 * @param {(shape: T) => void} trace
 */
function inBatches(pen, finish, shapes, trace) {
  for (let first = 0; first < shapes.length; first += SHAPES_A_PATH) {
    pen.beginPath();
    shapes.slice(first, first + SHAPES_A_PATH).forEach(trace);
    pen[finish]();
  }
}

/** @type {(pen: CanvasRenderingContext2D, camera: Camera, scene: Scene, area: Box, neutral: string) => void} */
const paintLinks = (pen, camera, { walks, marks, colouring }, area, neutral) => {
  const trace = (/** @type {Point[]} */ [start, ...rest]) => {
    pen.moveTo(start.x, start.y);
    for (const { x, y } of rest) pen.lineTo(x, y);
  };
  const isDense = camera.network.links.length > MOST_PAINTED_LIVE && camera.spacing < 40;
  pen.lineWidth = isDense ? 0.8 : clamped(camera.spacing / 16, 1, 2.2);
  pen.globalAlpha = (colouring || walks.length || marks.length ? 0.4 : 0.8) * (isDense ? 0.75 : 1);
  for (const [type, links] of camera.network.linksByType) {
    pen.strokeStyle = colouring ? neutral : typeColour(type);
    inBatches(pen, "stroke", links, (link) => {
      const line = camera.line(link);
      if (!overlap(area, boxAround(line))) return;
      trace(line);
      const [p, q] = link.ways === 1 ? line : [line[1], line[0]];
      if (!isDense && link.ways !== 3 && distance(p, q) > LEAST_PIXELS_FOR_ARROW)
        trace(chevron(p, q, between(p, q, 0.65), 5));
    });
  }
};

/** @type {(pen: CanvasRenderingContext2D, camera: Camera, colouring: Colouring | undefined, area: Box, neutral: string) => void} */
const paintNodes = (pen, camera, colouring, area, neutral) => {
  const { network } = camera;
  const rows = [...network.points.keys()].filter((row) => holds(area, camera.node(row)));
  // Half of the gap between nodes, were those in view spread evenly.
  const room = Math.sqrt((camera.width * camera.height) / (rows.length || 1)) / 2;
  /** @type {(members: number[], radius: number, finish: "fill" | "stroke") => void} */
  const dots = (members, radius, finish) =>
    inBatches(pen, finish, members, (row) => {
      const { x, y } = camera.node(row);
      if (radius < 1.6) return pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
      pen.moveTo(x + radius, y);
      pen.arc(x, y, radius, 0, 2 * Math.PI);
    });
  const plain = clamped(Math.min(camera.spacing / 14, room / 7), 0.5, 4);
  const coloured = clamped(Math.min(camera.spacing / 4, room / 4), 1.5, 7);
  const byBand = Map.groupBy(rows, (row) => colouring?.bandOf.get(row));
  [pen.fillStyle, pen.globalAlpha] = [neutral, 0.7];
  dots(byBand.get(undefined) ?? [], plain, "fill");
  pen.globalAlpha = 1;
  for (const band of colouring?.bands.toReversed() ?? []) {
    pen.fillStyle = band.colour;
    dots(byBand.get(band) ?? [], coloured, "fill");
  }
  [pen.strokeStyle, pen.lineWidth] = [
    getComputedStyle(pen.canvas).getPropertyValue("--closed"),
    coloured > 3 ? 1.5 : 0.7,
  ];
  const changed = rows.filter((row) => colouring?.changed.has(row));
  dots(changed, coloured + pen.lineWidth, "stroke");
};
