/** Puts the service's refusals and warnings in the form's words, each with a control that mends it. */

import { html, isolated } from "./dom.js";
import { described } from "./form/node-field.js";
import { closedNodeIds, isCypher, parameterNames } from "./question.js";
import { call, Problem } from "./service.js";
import { isRecord } from "./values.js";

/** Each of the request's fields that the form has: its label, and the id of its control. */
export const CONTROLS = /** @type {Record<string, [string, string]>} */ ({
  source: ["From", "source"],
  target: ["To", "target"],
  via: ["Via", "via"],
  pattern: ["Pattern", "pattern"],
  match: ["MATCH", "match"],
  undirected: ["Ignore directions", "undirected"],
  semiring: ["What to find", "goal"],
  measure: ["What to find", "goal"],
  per: ["A row for each", "per"],
  weight: ["Weight", "weight-1"],
  default_weight: ["Value where missing", "default_weight"],
  within: ["At least as good as", "within"],
  having: ["Keep rows where", "having"],
  paths: ["Show every path that ties", "paths"],
  mode: ["Mode", "mode"],
  algorithm: ["Algorithm", "algorithm"],
  critical: ["Mark what is critical", "critical"],
  cut: ["Find what to remove", "cut"],
  budget: ["Budget", "cut-budget"],
  cost: ["Cost of each", "cut-cost"],
  timeout: ["Seconds to wait", "timeout"],
  probability: ["Chance that each is open", "probability"],
  node_probability: ["Chance that each node works", "node_probability"],
  deadline: ["Deadline", "deadline"],
  method: ["Method", "method"],
  epsilon: ["Precision", "epsilon"],
  seed: ["Seed", "seed"],
});
const USUAL_SECONDS = 30;
const QUOTED = /`([^`]*)`/;

/** The first line only, since the rest points at a column. @param {string} text @returns {Child[]} */
export function plainWords(text) {
  const bare = text
    .split("\n")[0]
    .replace(/, element id [^\s,]*[^\s,.]| \(element ids [^)]*\)/g, "")
    .replaceAll("`what_if`", "the closures");
  return bare.split(QUOTED).map((piece, at) => {
    if (at % 2 === 0) return piece;
    return Object.hasOwn(CONTROLS, piece) ? `“${CONTROLS[piece][0]}”` : html("code", {}, piece);
  });
}

/** Shows a control, also one under More options, and gives it the focus. @param {string} id */
export function goTo(id, column = 0) {
  const control = document.getElementById(id);
  control?.closest("details")?.setAttribute("open", "");
  control?.focus();
  if (column && (control instanceof HTMLTextAreaElement || control instanceof HTMLInputElement)) {
    const at = Array.from(control.value)
      .slice(0, column - 1)
      .join("").length;
    control.setSelectionRange(at, at);
  }
}

/** @param {string} name @returns {Mend} */
export const changing = (name, column = 0) => [`Change “${CONTROLS[name][0]}”`, () => goTo(CONTROLS[name][1], column)];

/** @param {View} view @returns {Mend} */
export const allowingRepeats = ({ actions }) => ["Allow paths that repeat", () => actions.amend({ mode: "walk" })];

/** Refuses a question that reads a parameter with no value. @param {Question} question */
export function checkParameters(question) {
  const [names, given] = [parameterNames(question), isRecord(question.parameters) ? question.parameters : {}];
  const at = names.findIndex((name) => !Object.hasOwn(given, name));
  if (at < 0) return;
  const mend = /** @type {Mend} */ ([`Fill in $${names[at]}`, () => goTo(`query-parameter-${at}`)]);
  throw new Problem({ detail: `The question reads $${names[at]}, which has no value yet.`, mend });
}

/**
 * With a node in place of each text that a field could not look up. It refuses a text that names none, or several.
 * @param {Question} question @param {AbortSignal} signal
 */
export async function withNodesFound(question, signal) {
  let found = question;
  for (const name of isCypher(question) ? ["via"] : ["source", "target", "via"]) {
    const [selector] = [question[name]].flat();
    if (!isRecord(selector) || typeof selector.search !== "string") continue;
    /** @type {Found[]} */
    const [best] = await call("explorer/nodes", { text: selector.search }, signal);
    if (!best?.is_likely) {
      const text = `“${selector.search}”`;
      const detail = best ? `Several nodes fit ${text}. Pick one.` : `No node has a name or a key like ${text}.`;
      throw new Problem({ detail, mend: changing(name) });
    }
    found = { ...found, [name]: name === "via" ? [best.selector] : best.selector };
  }
  return found;
}

/**
 * @param {unknown} error
 * @param {() => void} retry
 * @param {View} [view] There is none before the page has read the graph.
 * @returns {{words: Child[], mends: Mend[]}}
 */
export function explained(error, retry, view) {
  const again = /** @type {Mend} */ (["Try again", retry]);
  if (!(error instanceof Problem)) return { words: [`The page failed (${error}). Reload it.`], mends: [again] };
  if (error.mend) return { words: [error.message], mends: [error.mend] };
  if (error.code === "unauthorized") {
    return { words: ["This service needs its API key."], mends: [["Enter the key", retry]] };
  }
  if (error.code === "neo4j_unavailable") {
    const cause = html("small", {}, ...plainWords(error.message));
    return { words: ["The service cannot read Neo4j. Once it can, try again. ", cause], mends: [again] };
  }
  const special = view && (error.code === "timeout" ? outOfTime(view) : lostNode(error, view));
  if (special) return special;
  const named = error.message.split("\n")[0].split(QUOTED);
  const [, subject] = /^The (pattern|match|weight) is not valid/.exec(error.message) ?? [];
  const fields = [subject, ...named.filter((_, at) => at % 2)].filter((name) => Object.hasOwn(CONTROLS, name));
  const mends = [...new Set(fields)].filter(isShown).map((name) => changing(name, error.column));
  if (view && error.code === "limit_exceeded" && /\bmode\b/.test(error.message)) mends.unshift(allowingRepeats(view));
  return { words: plainWords(error.message), mends: error.column && mends.length ? mends : [...mends, again] };
}

/** @param {string} name */
const isShown = (name) => document.getElementById(CONTROLS[name][1])?.closest("[hidden]") === null;

/** @param {View} view */
function outOfTime({ question, actions }) {
  const seconds = Number(question.timeout ?? USUAL_SECONDS);
  const longer = Math.max(USUAL_SECONDS, 4 * seconds);
  return {
    words: [`There was no answer within ${seconds} seconds. Wait longer, or narrow the question.`],
    mends: /** @type {Mend[]} */ ([[`Wait up to ${longer} seconds`, () => actions.amend({ timeout: longer })]]),
  };
}

/** The drawing knows which of the nodes that the question names exist. @param {Problem} error @param {View} view */
function lostNode({ code }, { question, ends, network, actions }) {
  if (code !== "node_not_found") return undefined;
  const end = ["source", "target"].find((name, side) => question[name] !== undefined && !ends[side].length);
  const gone = closedNodeIds(question).filter((id) => (network?.nodeRow(id) ?? -1) < 0);
  const name = (isCypher(question) ? undefined : end) ?? (question.via && !gone.length ? "via" : undefined);
  if (!name) {
    const isGone = (/** @type {Change} */ { node }) =>
      node !== undefined && (!gone.length || (isRecord(node) && gone.includes(String(node.element_id))));
    return {
      words: ["A node that is closed is no longer in the graph."],
      mends: /** @type {Mend[]} */ ([["Forget that closure", () => actions.undo(isGone)]]),
    };
  }
  const [selector] = [question[name]].flat();
  const words =
    isRecord(selector) && "element_id" in selector
      ? [`The node in “${CONTROLS[name][0]}” is no longer in the graph.`]
      : ["The graph has no node “", isolated(described(question[name])), "”."];
  return { words, mends: [changing(name)] };
}
