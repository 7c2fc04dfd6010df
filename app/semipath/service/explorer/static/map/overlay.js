/** What lies on the network: walks, their running values, closures and the ends. Drawn anew for each frame. */

import { typeColour } from "../colours.js";
import { byId, fill, svg } from "../dom.js";
import { format } from "../values.js";
import { boxAt, chevron, distance, holds, pathThrough } from "./geometry.js";
import { Labels } from "./labels.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./network.js").Link} Link */
/** A sign that can be clicked. @typedef {{point: Point, target: Target}} Handle */

export const MOST_WALKS_DRAWN = 10;
const MOST_ENDS_DRAWN = 60;
const MOST_NODES_NAMED = 90;
const LEAST_PIXELS = { stop: 15, badge: 14, arrow: 30, name: 70 };

/** The walks that are drawn, the chosen one first. @param {Scene} scene */
export function drawnWalks({ walks, chosen }) {
  const others = [...walks.keys()].slice(0, MOST_WALKS_DRAWN).filter((index) => index !== chosen);
  return walks[chosen] ? [chosen, ...others] : others;
}

export class Overlay {
  /** @type {Handle[]} */
  handles = [];
  /** Laid over the lines. @type {Child[]} */
  #signs = [];
  #camera;
  #labels;

  /** @param {Camera} camera @param {Scene} scene @param {Box[]} covered Parts of the screen that are hidden. */
  constructor(camera, scene, covered) {
    this.#camera = camera;
    this.#labels = new Labels(camera.screen);
    for (const box of covered) this.#labels.avoid(box);
    const order = drawnWalks(scene);
    const lines = [
      scene.formerWalk && svg("path", { class: "former", d: this.#path(scene.formerWalk.relationships) }),
      ...this.#marks(scene.marks),
      ...scene.witnesses.map((walk) => svg("path", { class: "former", d: this.#path(walk.relationships) })),
      ...scene.nodeMarks.map((mark) => this.#nodeMark(mark)),
      ...order.toReversed().map((index) => this.#walk(scene.walks[index], index, index === scene.chosen)),
    ];
    const walk = scene.walks.at(scene.chosen);
    const stops = walk ? this.#stops(walk) : [];
    this.#closures(scene.closed);
    this.#ends(scene.ends);
    if (order.length > 1) this.#ranks(scene.walks, order);
    this.#name(stops, scene);
    fill(byId("overlay", SVGElement), [...lines, ...this.#signs, ...this.#labels.elements]);
  }

  /** @param {{element_id: string}[]} steps */
  #path(steps) {
    const links = steps.flatMap((step) => this.#camera.network.linkOf(step.element_id) ?? []);
    return links.map((link) => pathThrough(this.#camera.line(link))).join("");
  }

  /** @param {Mark[]} marks */
  #marks(marks) {
    /** @type {[SVGElement[], SVGElement[]]} */
    const [halos, lines] = [[], []];
    for (const { id, strength, rank, kind } of marks.toReversed()) {
      const link = this.#camera.network.linkOf(id);
      if (!link) continue;
      if (rank) this.#badge(this.#camera.middle(link), "importance", String(rank), { kind: "close", ids: [id], link });
      const d = pathThrough(this.#camera.line(link));
      const look = { d, "--strength": strength, "--colour": typeColour(link.type) };
      halos.push(svg("path", { class: `halo ${kind ?? ""}`, ...look }));
      lines.push(svg("path", { class: "mark", ...look }));
    }
    return [...halos, ...lines];
  }

  /** @param {Mark} mark */
  #nodeMark({ id, strength, kind }) {
    const row = this.#camera.network.nodeRow(id);
    if (row < 0) return undefined;
    const { x, y } = this.#camera.node(row);
    return svg("circle", { class: `spot ${kind}`, cx: x, cy: y, r: 1 + 24 * Math.min(0.5, Math.sqrt(strength)) });
  }

  /** @param {Walk} walk @param {number} index @param {boolean} isChosen */
  #walk({ relationships }, index, isChosen) {
    const byType = Array.from(
      Map.groupBy(relationships, (step) => step.type),
      ([type, steps]) => svg("path", { d: this.#path(steps), stroke: typeColour(type), "data-type": type }),
    );
    const casing = isChosen && svg("path", { class: "casing", d: this.#path(relationships) });
    return svg("g", { class: isChosen ? "walk chosen" : "walk", "data-rank": index + 1 }, casing, ...byType);
  }

  /** Draws the chosen walk's stops and arrows, and returns what to say at each stop. @param {Walk} walk */
  #stops({ nodes, relationships: steps }) {
    /** @type {Map<number, {values: string[], isMajor: boolean}>} */
    const stops = new Map();
    const rows = nodes.map((node) => this.#camera.network.nodeRow(node.element_id));
    /** @type {Point | undefined} */
    let last;
    let arrows = "";
    rows.forEach((row, at) => {
      if (row < 0) return;
      const [point, step] = [this.#camera.node(row), steps[at - 1]];
      if (step && rows[at - 1] >= 0) {
        const before = this.#camera.node(rows[at - 1]);
        this.#labels.avoidLine(before, point);
        const link = this.#camera.network.linkOf(step.element_id);
        if (link && distance(before, point) > LEAST_PIXELS.arrow) {
          arrows += pathThrough(chevron(before, point, this.#camera.middle(link), 2.6));
        }
      }
      const isMajor = step?.type !== steps[at]?.type || !step;
      const isCrowded = last && distance(last, point) < LEAST_PIXELS.stop;
      if (!holds(this.#camera.screen, point) || (isCrowded && !isMajor && !stops.has(row))) return;
      last = point;
      const { values = [], isMajor: wasMajor = false } = stops.get(row) ?? {};
      const running = step?.running === undefined ? [] : [format(step.running, 4)];
      stops.set(row, { values: [...values, ...running], isMajor: isMajor || wasMajor });
      this.#signs.push(svg("circle", { class: "stop", cx: point.x, cy: point.y, r: isMajor ? 4.2 : 2.8 }));
    });
    this.#signs.push(svg("path", { class: "arrows", d: arrows }));
    return [...stops];
  }

  /** @param {string[]} closed */
  #closures(closed) {
    for (const [link, ids] of Map.groupBy(closed, (id) => this.#camera.network.linkOf(id))) {
      if (link) this.#badge(this.#camera.middle(link), "closed", "×", { kind: "reopen", ids, link });
    }
  }

  /** @param {number[][]} ends */
  #ends(ends) {
    ends.forEach((rows, side) => {
      for (const node of rows.slice(0, MOST_ENDS_DRAWN)) {
        const point = this.#camera.node(node);
        this.#labels.avoid(boxAt(point, 7));
        this.#signs.push(svg("circle", { class: side ? "end target" : "end source", cx: point.x, cy: point.y, r: 7 }));
      }
    });
  }

  /** Numbers each other walk, on its longest step that no walk before it takes. @param {Walk[]} walks @param {number[]} order */
  #ranks(walks, order) {
    /** @type {Set<Link>} */
    const seen = new Set();
    const length = (/** @type {Link} */ { a, b }) => distance(this.#camera.node(a), this.#camera.node(b));
    for (const index of order) {
      const links = walks[index].relationships.flatMap((step) => this.#camera.network.linkOf(step.element_id) ?? []);
      const [own] = links.filter((link) => !seen.has(link)).sort((p, q) => length(q) - length(p));
      if (own && index !== order[0] && length(own) > LEAST_PIXELS.badge)
        this.#badge(this.#camera.middle(own), "rank", String(index + 1), { kind: "walk", index });
      for (const link of links) seen.add(link);
    }
  }

  /** @param {Point} point @param {string} kind @param {string} text @param {Target} target */
  #badge(point, kind, text, target) {
    this.handles.unshift({ point, target });
    this.#labels.avoid(boxAt(point, 9));
    const place = { class: `badge ${kind}`, transform: `translate(${point.x} ${point.y})` };
    this.#signs.push(svg("g", place, svg("circle", { r: 8 }), svg("text", { y: 4 }, text)));
  }

  /**
   * The ends come first, then the changes of type, then the other stops, and in a sparse view all nodes.
   * @param {[number, {values: string[], isMajor: boolean}][]} stops
   * @param {Scene} scene
   */
  #name(stops, { ends, colouring }) {
    const [camera, labels] = [this.#camera, this.#labels];
    const { network } = camera;
    const [byRow, done, named] = [new Map(stops), new Set(), new Set()];
    const major = stops.filter(([, stop]) => stop.isMajor).map(([row]) => row);
    const firstEnds = ends.flatMap((rows) => rows.find((row) => byRow.has(row)) ?? rows[0] ?? []);
    for (const row of [...firstEnds.toReversed(), ...major, ...byRow.keys()]) {
      if (done.has(row)) continue;
      done.add(row);
      const [point, isEnd, name] = [camera.node(row), firstEnds.includes(row), network.bareName(row)];
      const label = {
        value: byRow.get(row)?.values.join(", "),
        gap: isEnd ? 12 : 8,
        insists: isEnd || major.includes(row),
      };
      const isNamed = isEnd || (!named.has(name) && (major.includes(row) || camera.spacing > LEAST_PIXELS.name));
      if (isNamed && labels.add(point, { ...label, name })) named.add(name);
      else if (label.value) labels.add(point, label);
    }
    const visible = [];
    for (let row = 0; row < network.size && visible.length <= MOST_NODES_NAMED; row++) {
      if (!done.has(row) && holds(camera.screen, camera.node(row))) visible.push(row);
    }
    if (visible.length > MOST_NODES_NAMED) return;
    for (const row of visible) labels.avoid(boxAt(camera.node(row), 3));
    for (const row of visible) {
      const value = colouring?.values.has(row) ? format(colouring.values.get(row), 4) : undefined;
      labels.add(camera.node(row), { name: network.bareName(row), value, gap: colouring ? 9 : 4 });
    }
  }
}
