/** Puts a question to the service, and with a what-if also the question without it. */

import { colouringOf } from "./colouring.js";
import { expandedIds } from "./map/network.js";
import { hasBothEnds, requestOf, semiringName } from "./question.js";
import { call, unlessRefused } from "./service.js";
import { fixedRoutes, rankedWalks, termsOf } from "./walks.js";

/** @typedef {import("./map/network.js").Network} Network */

const NOTHING = { walks: [], terms: [], marks: [] };
const MOST_RANKS_DRAWN = 5;

/** @type {Outcome} */
export const NO_OUTCOME = { kind: "none", ...NOTHING };

/**
 * @param {Question} question
 * @param {SemiringFacts | undefined} semiring
 * @param {Promise<Network>} drawn
 * @param {AbortSignal} signal
 * @returns {Promise<Outcome>}
 */
export async function ask(question, semiring, drawn, signal) {
  const request = requestOf(question);
  if (question.route === "probability") return askChance(request, signal);
  if (hasBothEnds(question)) return askPair(request, semiringName(question), signal);
  return askReach(request, semiring, await drawn, signal);
}

/**
 * @template T
 * @param {Fields} request
 * @param {(request: Fields) => Promise<T>} send
 * @returns {Promise<[T, T | undefined]>}
 */
function withFormer(request, send) {
  const unchanged = { ...request, what_if: undefined, importance: undefined };
  return Promise.all([send(request), request.what_if ? send(unchanged).catch(unlessRefused) : undefined]);
}

/** @type {(request: Fields, semiring: string, signal: AbortSignal) => Promise<Outcome>} */
const askPair = async (request, semiring, signal) => {
  /** @type {[PairReply, PairReply | undefined]} */
  const [reply, former] = await withFormer(request, (body) => call("provenance", body, signal));
  const [walks, terms] = [rankedWalks(reply), termsOf(semiring, reply.value)];
  return { kind: "pair", reply, former, walks, terms, marks: [], formerWalk: former && rankedWalks(former)[0] };
};

/** @type {(request: Fields, signal: AbortSignal) => Promise<Outcome>} */
const askChance = async (request, signal) => {
  /** @type {[ChanceReply, ChanceReply | undefined]} */
  const [reply, former] = await withFormer(request, (body) => call("probability", body, signal));
  const marks = (reply.importance ?? []).flatMap((row, at, all) => {
    const [strength, rank] = [row.importance / all[0].importance, at < MOST_RANKS_DRAWN ? at + 1 : undefined];
    return "node" in row ? [] : [{ id: row.element_id, strength, rank }];
  });
  return { kind: "chance", reply, former, walks: fixedRoutes(reply), terms: [], marks };
};

/**
 * @param {Fields} request
 * @param {SemiringFacts | undefined} semiring
 * @param {Network} network
 * @param {AbortSignal} signal
 * @returns {Promise<Outcome>}
 */
async function askReach(request, semiring, network, signal) {
  const drawn = network.isWhole ? undefined : network.nodeIds;
  /** @type {[ReachReply, ReachReply | undefined]} */
  const [reply, former] = await withFormer(request, (body) => call("explorer/reach", { request: body, drawn }, signal));
  const byRow = (/** @type {ReachReply} */ { node_ids, values }) => {
    const rows = new Map(expandedIds(node_ids).map((id, at) => [network.nodeRow(id), values[at]]));
    rows.delete(-1);
    return rows;
  };
  return { kind: "reach", reply, colouring: colouringOf(byRow(reply), former && byRow(former), semiring), ...NOTHING };
}
