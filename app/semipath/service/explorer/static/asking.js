/** Puts a question to the service, and with a what-if also the question without it. */

import { colouringOf } from "./colouring.js";
import { expandedIds } from "./map/network.js";
import { hasOneEnd, isPair, requestOf, semiringName } from "./question.js";
import { call, unlessRefused } from "./service.js";
import { fixedRoutes, rankedWalks, termsOf } from "./walks.js";

/** @typedef {import("./map/network.js").Network} Network */

const NOTHING = { walks: [], terms: [], marks: [], witnesses: [] };
const MOST_RANKS_DRAWN = 5;
const MOST_WITNESSES = 6;

/** @type {Outcome} */
export const NO_OUTCOME = { kind: "none", ...NOTHING };

/**
 * @param {Question} question
 * @param {SemiringFacts | undefined} semiring
 * @param {Listing} listing
 * @param {Promise<Network>} drawn
 * @param {AbortSignal} signal
 * @returns {Promise<Outcome>}
 */
export async function ask(question, semiring, listing, drawn, signal) {
  const request = requestOf(question);
  if (question.route === "probability") return askChance(request, signal);
  if (isPair(question)) return askPair(request, semiringName(question), signal);
  const network = await drawn;
  /** @type {[RowsReply, Colouring | undefined]} */
  const [reply, colouring] = await Promise.all([
    call("explorer/rows", { request, ...listing }, signal),
    network.isMap && hasOneEnd(question) ? askColouring(request, semiring, network, signal) : undefined,
  ]);
  return { kind: "rows", reply, colouring, ...NOTHING, ...(await weakPointsOf(request, reply, signal)) };
}

/**
 * The marks, and for each relationship of the cut a walk that takes it, so that it is not drawn adrift.
 * @type {(request: Fields, reply: WeakPoints, signal: AbortSignal) => Promise<{marks: Mark[], witnesses: Walk[]}>}
 */
const weakPointsOf = async (request, { critical, cut }, signal) => {
  const [criticalIds, cutIds] = [critical, cut?.relationships].map((all) => (all ?? []).map((one) => one.element_id));
  const { source, target, pattern, undirected, match, parameters } = request;
  const whatIf = /** @type {WhatIf | undefined} */ (request.what_if);
  const witnesses = [];
  for (const id of cutIds.slice(0, MOST_WITNESSES)) {
    const others = cutIds.filter((other) => other !== id).map((other) => ({ element_id: other }));
    const changes = { add: whatIf?.add, remove: [...(whatIf?.remove ?? []), ...others] };
    const fields = { what_if: changes, mode: "walk", paths: true, order: "ascending", limit: 1, memoize: false };
    /** @type {PairReply | undefined} */
    const reply = await call(
      "provenance",
      { source, target, pattern, undirected, match, parameters, ...fields },
      signal,
    ).catch(unlessRefused);
    const walk = reply?.results[0]?.paths?.[0];
    // Its values count steps, which is not what was asked.
    if (walk)
      witnesses.push({ ...walk, relationships: walk.relationships.map((step) => ({ ...step, value: undefined })) });
  }
  /** @type {Mark[]} */
  const marks = [
    ...criticalIds.map((id) => /** @type {const} */ ({ id, strength: 0.6, kind: "critical" })),
    ...cutIds.map((id) => /** @type {const} */ ({ id, strength: 0.6, kind: "cut" })),
  ];
  return { marks, witnesses };
};

/**
 * @template T
 * @param {Fields} request
 * @param {(request: Fields) => Promise<T>} send
 * @returns {Promise<[T, T | undefined]>}
 */
function withFormer(request, send) {
  const unchanged = { ...request, what_if: undefined, importance: undefined, critical: undefined, cut: undefined };
  return Promise.all([send(request), request.what_if ? send(unchanged).catch(unlessRefused) : undefined]);
}

/** @type {(request: Fields, semiring: string, signal: AbortSignal) => Promise<Outcome>} */
const askPair = async (request, semiring, signal) => {
  /** @type {[PairReply, PairReply | undefined]} */
  const [reply, former] = await withFormer(request, (body) => call("provenance", body, signal));
  const [walks, terms] = [rankedWalks(reply, request.paths === "all"), termsOf(semiring, reply.value)];
  const formerWalk = former && rankedWalks(former)[0];
  return { kind: "pair", reply, former, walks, terms, formerWalk, ...(await weakPointsOf(request, reply, signal)) };
};

/** @type {(request: Fields, signal: AbortSignal) => Promise<Outcome>} */
const askChance = async (request, signal) => {
  /** @type {[ChanceReply, ChanceReply | undefined]} */
  const [reply, former] = await withFormer(request, (body) => call("probability", body, signal));
  const marks = (reply.importance ?? []).flatMap((row, at, all) => {
    const [strength, rank] = [row.importance / all[0].importance, at < MOST_RANKS_DRAWN ? at + 1 : undefined];
    return "node" in row ? [] : [{ id: row.element_id, strength, rank }];
  });
  return { kind: "chance", reply, former, ...NOTHING, walks: fixedRoutes(reply), marks };
};

/**
 * @param {Fields} request
 * @param {SemiringFacts | undefined} semiring
 * @param {Network} network
 * @param {AbortSignal} signal
 */
async function askColouring(request, semiring, network, signal) {
  const drawn = network.isWhole ? undefined : network.nodeIds;
  /** @type {[ReachReply, ReachReply | undefined]} */
  const [reply, former] = await withFormer(request, (body) => call("explorer/reach", { request: body, drawn }, signal));
  const byRow = (/** @type {ReachReply} */ { node_ids, values }) => {
    const rows = new Map(expandedIds(node_ids).map((id, at) => [network.nodeRow(id), values[at]]));
    rows.delete(-1);
    return rows;
  };
  return colouringOf(byRow(reply), former && byRow(former), semiring);
}
