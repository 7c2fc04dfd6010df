/** Keeps the drawn network current, and of a large graph, or one that is no map, the part that the question touches. */

import { Network } from "./map/network.js";
import { closedIds, closedNodeIds, selectorsOf } from "./question.js";
import { call, unlessRefused } from "./service.js";

const MOST_RELATIONSHIPS = 20_000;
const MOST_DESCRIBED = 500;

export class Territory {
  /** @type {Network | undefined} */
  network;
  /** The rows of the nodes that the source and the target match. @type {number[][]} */
  ends = [[], []];
  /** Changes whenever the graph's drawing does. */
  version = "";
  /** A few properties of each relationship that the answer lists, as text. @type {Map<string, string>} */
  details = new Map();
  #around = "";

  /**
   * The service sends a drawing only if the one held is out of date, or lies around other ends.
   * @param {Question} question
   * @param {AbortSignal} signal
   */
  follow(question, signal) {
    const isNear = this.network?.isWhole || this.#around === endsOf(question);
    return this.#fetch(
      question,
      closedIds(question),
      closedNodeIds(question),
      isNear ? this.version : undefined,
      signal,
    );
  }

  /**
   * Takes in the outcome's relationships, if some lie outside the drawing.
   * @param {Question} question
   * @param {Outcome} outcome
   * @param {AbortSignal} signal
   */
  async cover(question, outcome, signal) {
    const { walks, formerWalk, marks, nodeMarks, terms, witnesses } = outcome;
    const rows = outcome.kind === "rows" && !outcome.colouring ? outcome.reply.rows : [];
    const all = [...(formerWalk ? [formerWalk] : []), ...walks, ...witnesses, ...rows.flatMap((row) => row.paths)];
    const steps = all.flatMap((walk) => walk.relationships).filter((step) => !step.added);
    const variables = question.weight ? [] : terms.flatMap((term) => term.variables);
    const listed = [...closedIds(question), ...rows.flatMap((row) => row.relationship ?? []), ...marks.map(idOf)];
    const ids = new Set([...listed, ...steps.map((step) => step.element_id), ...variables]);
    const wanted = [...ids].slice(0, MOST_RELATIONSHIPS);
    const nodes = [...closedNodeIds(question), ...nodeMarks.map(idOf)].slice(0, MOST_RELATIONSHIPS);
    const { network } = this;
    const isLacking = wanted.some((id) => !network?.linkOf(id)) || nodes.some((id) => (network?.nodeRow(id) ?? -1) < 0);
    if (!network?.isWhole && isLacking) await this.#fetch(question, wanted, nodes, undefined, signal);
    const described = { relationships: [...new Set(listed)].slice(0, MOST_DESCRIBED) };
    /** @type {Record<string, string> | undefined} */
    const details = listed.length ? await call("explorer/details", described, signal).catch(unlessRefused) : {};
    signal.throwIfAborted();
    this.details = new Map(Object.entries(details ?? {}));
  }

  /**
   * @param {Question} question
   * @param {string[]} relationships
   * @param {string[]} nodes
   * @param {string | undefined} held
   * @param {AbortSignal} signal
   */
  async #fetch(question, relationships, nodes, held, signal) {
    const asked = { ...selectorsOf(question), relationships, nodes, held };
    /** @type {NetworkReply} */
    const reply = await call("explorer/network", asked, signal);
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

/** @param {Mark} mark */
const idOf = ({ id }) => id;
