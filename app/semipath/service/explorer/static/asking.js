/** Puts a question to the service, and with a what-if also the question without it. */

import { colouringOf } from "./colouring.js";
import { isCount } from "./goals.js";
import { expandedIds } from "./map/network.js";
import { hasOneEnd, isPair, pathsRequestOf, requestOf, rowsRequestOf, semiringName } from "./question.js";
import { call, unlessRefused } from "./service.js";
import { numeric } from "./values.js";
import { fixedRoutes, rankedWalks, termsOf } from "./walks.js";

/** @typedef {import("./map/network.js").Network} Network */

const NOTHING = { walks: [], terms: [], marks: [], nodeMarks: [], witnesses: [], isEmpty: false };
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
  if (isPair(question)) return askPair(question, signal);
  const network = await drawn;
  const hasValueByNode = [undefined, question.source === undefined ? "source" : "target"].some(
    (per) => per === question.per,
  );
  const isColoured = network.isMap && hasOneEnd(question) && hasValueByNode && !question.cut;
  /** @type {[RowsReply, Colouring | undefined]} */
  const [reply, colouring] = await Promise.all([
    call("explorer/rows", { request, ...listing }, signal),
    isColoured ? askColouring(request, semiring, network, signal) : undefined,
  ]);
  for (const row of isCount(question) ? reply.rows : []) row.paths = row.paths.map(withoutValues);
  const [weak, carrying] = [await weakPointsOf(question, reply, signal), carriersOf(reply)];
  const key = reply.subject === "relationship" ? "marks" : "nodeMarks";
  const found = { ...weak, [key]: [...weak[key], ...carrying], isEmpty: !reply.count };
  return { kind: "rows", reply, colouring, ...NOTHING, ...found };
}

/**
 * With the cause of an empty answer, and a mark on each step that fails.
 * @param {Question} question @param {Outcome} outcome @param {AbortSignal} signal @returns {Promise<Outcome>}
 */
export async function withItsCause(question, outcome, signal) {
  const request = question.route === "provenance" ? rowsRequestOf(question) : pathsRequestOf(question);
  /** @type {{why_not?: WhyNot} | undefined} */
  const reply = await call("provenance", { ...request, why_not: true, limit: 0 }, signal).catch(unlessRefused);
  const path = reply?.why_not?.path;
  /** @type {Mark[]} */
  const marks = (path?.relationships ?? []).flatMap(({ element_id: id, fails }) =>
    fails ? [{ id, strength: 0.6, kind: "fails", label: fails }] : [],
  );
  // A chance may be 0 although paths match, and then there is no cause to show.
  return { ...outcome, isEmpty: Boolean(reply?.why_not), whyNot: reply?.why_not, marks, witnesses: path ? [path] : [] };
}

/** For a path whose values count its steps, where that is not what was asked. @param {Walk} walk @returns {Walk} */
const withoutValues = ({ nodes, relationships }) => ({
  nodes,
  relationships: relationships.map((step) => ({ ...step, value: undefined, running: undefined })),
});

/** Each as strong as its value is near the best. @param {RowsReply} reply @returns {Mark[]} */
function carriersOf({ carriers }) {
  const sizes = carriers.map(([, value]) => Math.abs(numeric(value)));
  return carriers.map(([id, value], at) => {
    const [own, best] = [sizes[at], sizes[0]];
    // Where the least is best, most routes cost about the same, and the power sets them apart.
    const strength = own === best ? 1 : own < best ? own / best : (best / own) ** 4;
    return { id, strength: Number.isNaN(strength) ? 0.2 : strength, kind: "carries", value };
  });
}

/**
 * The marks, and for each removal a path that passes it, so that it is not drawn adrift.
 * @param {Question} question @param {WeakPoints} reply @param {AbortSignal} signal
 */
async function weakPointsOf(question, { critical, cut }, signal) {
  const { relationships = [], nodes = [] } = cut ?? {};
  const removals = [
    ...relationships.map(({ element_id: id, source, target }) => ({
      change: { element_id: id },
      via: [source, target],
    })),
    ...nodes.map((node) => ({ change: { node: { element_id: node.element_id } }, via: [node] })),
  ];
  /** @type {Walk[]} */
  const witnesses = [];
  for (const own of removals.slice(0, MOST_WITNESSES)) {
    const others = removals.filter((other) => other !== own).map(({ change }) => change);
    const whatIf = { ...question.what_if, remove: [...(question.what_if?.remove ?? []), ...others] };
    const via = own.via.map(({ element_id: id }) => ({ element_id: id }));
    const fields = { via, per: "target", paths: true, order: "ascending", limit: 1 };
    const request = { ...pathsRequestOf({ ...question, what_if: whatIf }), ...fields };
    /** @type {PairReply | undefined} */
    const reply = await call("provenance", request, signal).catch(unlessRefused);
    const walk = reply?.results[0]?.paths?.[0];
    if (walk) witnesses.push(withoutValues(walk));
  }
  /** @type {(entries: {element_id: string}[], kind: Mark["kind"]) => Mark[]} */
  const marked = (entries, kind) => entries.map(({ element_id: id }) => ({ id, strength: 0.6, kind }));
  const marks = [...marked(critical ?? [], "critical"), ...marked(relationships, "cut")];
  return { marks, nodeMarks: marked(nodes, "cut"), witnesses };
}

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

/** @type {(question: Question, signal: AbortSignal) => Promise<Outcome>} */
const askPair = async (question, signal) => {
  const request = { ...requestOf(question), memoize: false };
  /** @type {[PairReply, PairReply | undefined]} */
  const [reply, former] = await withFormer(request, (body) => call("provenance", body, signal));
  const [walks, terms] = [rankedWalks(reply, question.paths === "all"), termsOf(semiringName(question), reply.value)];
  const [formerWalk, isEmpty] = [former && rankedWalks(former)[0], !reply.results.length && !reply.truncated];
  const weak = await weakPointsOf(question, reply, signal);
  return { kind: "pair", reply, former, walks, terms, formerWalk, isEmpty, ...weak };
};

/** @type {(request: Fields, signal: AbortSignal) => Promise<Outcome>} */
const askChance = async (request, signal) => {
  /** @type {[ChanceReply, ChanceReply | undefined]} */
  const [reply, former] = await withFormer(request, (body) => call("probability", body, signal));
  const marks = (reply.importance ?? []).flatMap((row, at, all) => {
    const [strength, rank] = [row.importance / all[0].importance, at < MOST_RANKS_DRAWN ? at + 1 : undefined];
    return "node" in row ? [] : [{ id: row.element_id, strength, rank }];
  });
  return {
    kind: "chance",
    reply,
    former,
    ...NOTHING,
    walks: fixedRoutes(reply),
    marks,
    isEmpty: reply.interval[1] === 0,
  };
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
