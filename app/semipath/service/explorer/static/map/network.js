/** The drawn graph. Nodes go by their rows. Relationships of one type between the same two nodes share a link. */

import { isolated } from "../dom.js";
import { boxAround } from "./geometry.js";
import { completed } from "./layout.js";

/**
 * `a` is the lesser row. `ways` has bit 1 if a relationship leads from a to b, and bit 2 for the way back.
 * `lane` sets apart the links of several types between the same nodes.
 * @typedef {{a: number, b: number, type: string, lane: number, ways: number, ids: string[]}} Link
 */

const LENGTHS_SAMPLED = 2000;
const LEAST_NODES_TRIMMED = 2000;

/** @param {CompactIds} ids */
export const expandedIds = ({ prefix, endings }) => endings.map((ending) => prefix + ending);

export class Network {
  /** The commonest type first, so that rare ones are drawn on top. @type {Map<string, Link[]>} */
  linksByType;
  /** @type {Link[]} */
  links = [];
  /** @type {Map<string, Link>} */
  #linkOf = new Map();
  /** @type {Map<string, [number, number]>} */
  #endsOf = new Map();
  #nodeRows;
  #drawing;

  /** @param {Drawing} drawing */
  constructor(drawing) {
    this.#drawing = drawing;
    this.isWhole = drawing.whole;
    this.isMap = drawing.places !== null;
    this.nodeIds = expandedIds(drawing.node_ids);
    this.size = this.nodeIds.length;
    this.#nodeRows = new Map(this.nodeIds.map((id, row) => [id, row]));
    this.#bundle();
    this.linksByType = new Map(
      [...Map.groupBy(this.links, (link) => link.type)].sort((p, q) => q[1].length - p[1].length),
    );
    const neighbours = this.nodeIds.map(() => /** @type {number[]} */ ([]));
    for (const { a, b, lane } of this.links) {
      if (a === b || lane !== 0) continue;
      neighbours[a].push(b);
      neighbours[b].push(a);
    }
    this.points = completed(drawing.places ?? [this.nodeIds.map(() => null), []], neighbours);
    this.box = this.boxOf(this.points.keys());
    this.spacing = this.#usualLength() || (this.box.right - this.box.left) / Math.sqrt(this.size) || 1;
  }

  #bundle() {
    const { tails, heads, types, type_names: typeNames, edge_ids: edgeIds } = this.#drawing;
    /** @type {Map<number, Link[]>} */
    const between = new Map();
    expandedIds(edgeIds).forEach((id, edge) => {
      const [tail, head, type] = [tails[edge], heads[edge], typeNames[types[edge]]];
      const [a, b] = tail < head ? [tail, head] : [head, tail];
      const siblings = between.get(a * this.size + b) ?? [];
      let link = siblings.find((sibling) => sibling.type === type);
      if (!link) {
        const lane = Math.ceil(siblings.length / 2) * (siblings.length % 2 ? 1 : -1);
        link = { a, b, type, lane, ways: 0, ids: [] };
        between.set(a * this.size + b, [...siblings, link]);
        this.links.push(link);
      }
      link.ways |= tail === a ? 1 : 2;
      link.ids.push(id);
      this.#linkOf.set(id, link);
      this.#endsOf.set(id, [tail, head]);
    });
  }

  #usualLength() {
    const stride = Math.ceil(this.links.length / LENGTHS_SAMPLED);
    const lengths = this.links
      .filter((_, at) => at % stride === 0)
      .map(({ a, b }) => Math.hypot(this.points[a].x - this.points[b].x, this.points[a].y - this.points[b].y))
      .filter((length) => length > 0)
      .sort((p, q) => p - q);
    return lengths[lengths.length >> 1] ?? 0;
  }

  /** @param {Iterable<number>} rows */
  boxOf(rows) {
    return boxAround(Array.from(rows, (row) => this.points[row]));
  }

  /** Of many nodes, leaves out the farthest few, which would make the rest a speck. @param {Iterable<number>} rows */
  coreOf(rows) {
    const all = [...rows];
    if (all.length < LEAST_NODES_TRIMMED) return this.boxOf(all);
    const [xs, ys] = /** @type {const} */ (["x", "y"]).map((axis) =>
      Float64Array.from(all, (row) => this.points[row][axis]).sort(),
    );
    const [low, high] = [0.01, 0.99].map((share) => Math.floor(share * all.length));
    return { left: xs[low], right: xs[high], top: ys[low], bottom: ys[high] };
  }

  /** -1 if it is not drawn. @param {string} id */
  nodeRow(id) {
    return this.#nodeRows.get(id) ?? -1;
  }

  /** @param {string} id A relationship's. */
  linkOf(id) {
    return this.#linkOf.get(id);
  }

  /** With its key, where other nodes have the same name. @param {number} row */
  name(row) {
    return this.distinction(row) ? `${this.bareName(row)} (${this.distinction(row)})` : this.bareName(row);
  }

  /** @param {number} row */
  bareName(row) {
    const { names, keys, captions } = this.#drawing;
    return names[row] || keys[row] || captions?.[row] || this.nodeIds[row];
  }

  /** What tells the node from its namesakes, if it has any. @param {number} row */
  distinction(row) {
    return this.#drawing.distinctions[row];
  }

  /** @param {number} row */
  label(row) {
    return this.#drawing.labels?.[row];
  }

  /** The element ids of a relationship's start and end. @param {string} id */
  endIdsOf(id) {
    return (this.#endsOf.get(id) ?? []).map((row) => this.nodeIds[row]);
  }

  /** @param {NodeEntry} node */
  nameOf({ id, element_id: elementId }) {
    const row = this.nodeRow(elementId);
    return row < 0 ? String(id ?? elementId) : this.name(row);
  }

  /** A relationship's two ends by name, if it is drawn. @param {string} id @returns {Child[] | undefined} */
  captionOf(id) {
    const names = this.#endsOf.get(id)?.map((row) => isolated(this.name(row)));
    return names && [names[0], " → ", names[1]];
  }

  /** The most readable one that matches this node alone. @param {number} row @returns {Json} */
  selector(row) {
    const { names, keys, name_property: property, keys_are_unique: keysAreUnique } = this.#drawing;
    const name = names[row];
    if (property && name && this.isWhole && names.indexOf(name) === names.lastIndexOf(name)) {
      return { where: { [property]: name } };
    }
    return keysAreUnique && keys[row] !== null ? keys[row] : { element_id: this.nodeIds[row] };
  }
}
