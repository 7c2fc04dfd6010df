/** Keeps the drawn network current, and of a large graph, or one that is no map, the part that the question touches. */

import { Network } from "./map/network.js";
import { closedIds, selectorsOf } from "./question.js";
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
  async cover(question, outcome, signal) {
    const { walks, formerWalk, marks, terms, witnesses } = outcome;
    const ofRows = outcome.kind === "rows" && !outcome.colouring ? outcome.reply.rows.flatMap((row) => row.paths) : [];
    const all = [...(formerWalk ? [formerWalk] : []), ...walks, ...witnesses, ...ofRows];
    const steps = all.flatMap((walk) => walk.relationships).filter((step) => !step.added);
    const variables = question.weight ? [] : terms.flatMap((term) => term.variables);
    const ids = new Set([...marks.map((mark) => mark.id), ...steps.map((step) => step.element_id), ...variables]);
    const wanted = [...ids, ...closedIds(question)].slice(0, MOST_RELATIONSHIPS);
    if (!this.network?.isWhole && wanted.some((id) => !this.network?.linkOf(id))) {
      await this.#fetch(question, wanted, undefined, signal);
    }
  }

  /**
   * @param {Question} question
   * @param {string[]} relationships
   * @param {string | undefined} held
   * @param {AbortSignal} signal
   */
  async #fetch(question, relationships, held, signal) {
    /** @type {NetworkReply} */
    const reply = await call("explorer/network", { ...selectorsOf(question), relationships, held }, signal);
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
export const endsOf = (question) => JSON.stringify([selectorsOf(question), question.match, question.parameters]);
