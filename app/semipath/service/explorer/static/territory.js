/** Keeps the drawn network current, and of a large graph the part that the question touches. */

import { Network } from "./map/network.js";
import { closedIds } from "./question.js";
import { call } from "./service.js";

const MOST_RELATIONSHIPS = 20_000;

export class Territory {
  /** @type {Network | undefined} */
  network;
  /** The rows of the nodes that the source and the target match. @type {number[][]} */
  ends = [[], []];
  /** Changes whenever the graph's drawing does. */
  version = "";
  #around = "";

  /**
   * The service sends a drawing only if the one held is out of date, or lies around other ends.
   * @param {Question} question
   * @param {AbortSignal} signal
   */
  follow(question, signal) {
    const isNear = this.network?.isWhole || this.#around === endsOf(question);
    return this.#fetch(question, closedIds(question), isNear ? this.version : undefined, signal);
  }

  /**
   * Takes in the outcome's relationships, if some lie outside the drawing.
   * @param {Question} question
   * @param {Outcome} outcome
   * @param {AbortSignal} signal
   */
  async cover(question, { walks, formerWalk, marks, terms }, signal) {
    const steps = [...(formerWalk ? [formerWalk] : []), ...walks].flatMap((walk) => walk.relationships);
    const variables = question.weight ? [] : terms.flatMap((term) => term.variables);
    const ids = new Set([...marks.map((mark) => mark.id), ...steps.map((step) => step.element_id), ...variables]);
    const wanted = [...ids].slice(0, MOST_RELATIONSHIPS);
    if (wanted.some((id) => !this.network?.linkOf(id))) {
      await this.#fetch(question, [...closedIds(question), ...wanted], undefined, signal);
    }
  }

  /**
   * @param {Question} question
   * @param {string[]} relationships
   * @param {string | undefined} held
   * @param {AbortSignal} signal
   */
  async #fetch(question, relationships, held, signal) {
    const { source, target } = question;
    /** @type {NetworkReply} */
    const reply = await call("explorer/network", { source, target, relationships, held }, signal);
    const network = reply.drawing ? new Network(reply.drawing) : this.network;
    if (!network) throw new Error("The service sent no drawing, and the page holds none.");
    this.network = network;
    this.ends = reply.ends.map((ids) => ids.map((id) => network.nodeRow(id)).filter((row) => row >= 0));
    this.version = reply.version;
    this.#around = endsOf(question);
    return network;
  }
}

/** @param {Question} question */
export const endsOf = ({ source, target }) => JSON.stringify([source, target]);
