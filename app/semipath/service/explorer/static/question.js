/** The question, as the address bar and the service hold it. The address's parameters are the request's fields. */

import { fromText, isRecord, toText } from "./values.js";
import { SYMBOLIC } from "./walks.js";

/** `match` stands in for these. */
const ENDS_AND_PATTERN = ["source", "target", "pattern", "undirected"];
const SHARED = [...ENDS_AND_PATTERN, "match", "parameters", "via", "what_if", "properties", "why_not"];
const OWN = {
  provenance: [
    ...["semiring", "weight", "default_weight", "within", "having", "order", "mode", "algorithm"],
    ...["per", "measure", "critical", "cut", "paths"],
  ],
  probability: ["probability", "node_probability", "weight", "deadline", "importance", "method", "epsilon", "seed"],
};
/** The fields under More options. The answer lists those that are set, so that none acts unseen. */
const FOLDED_AWAY = [
  "having",
  "within",
  "via",
  "mode",
  "default_weight",
  "paths",
  "algorithm",
  "method",
  "epsilon",
  "seed",
];
/** No single walk stands for a value of these. */
const SUMS = ["counting", "real"];

/** @type {(fields: Fields, names: string[]) => Fields} */
const picked = (fields, names) =>
  Object.fromEntries(names.map((name) => [name, fields[name] ?? undefined]).filter(([, value]) => value !== undefined));

/** @param {Question} question */
function fieldsOf(question) {
  const replaced = isCypher(question) ? ENDS_AND_PATTERN : [];
  const names = [...SHARED, ...OWN[question.route], "timeout"].filter((name) => !replaced.includes(name));
  const given = isRecord(question.parameters) ? Object.entries(question.parameters) : [];
  const read = given.filter(([name]) => parameterNames(question).includes(name));
  return picked({ ...question, parameters: read.length ? Object.fromEntries(read) : undefined }, names);
}

/** @param {Question} question */
export const isCypher = (question) => question.match !== undefined;

/** Each `$name` outside quotes. @param {Question} question */
export function parameterNames(question) {
  /** @type {(value: Json | undefined) => string[]} */
  const textsIn = (value) =>
    typeof value === "string"
      ? [value]
      : Object.values(typeof value === "object" ? (value ?? {}) : {}).flatMap(textsIn);
  const { match, pattern, weight, having, probability, cut, what_if: whatIf } = question;
  const tokens = textsIn([match ?? pattern, { weight, having, probability, cut, whatIf }]).flatMap((text) => [
    ...text.matchAll(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|\$(?:([\p{L}\p{N}_]+)|`([^`]*)`)/gu),
  ]);
  return [...new Set(tokens.flatMap(([, plain, quoted]) => plain ?? quoted ?? []))];
}

/** Tidies what came from anywhere. The service judges the rest. @type {(fields: Fields) => Question} */
export const questionOf = (fields) => ({
  ...picked(fields, Object.keys(fields)),
  route: fields.route === "probability" ? "probability" : "provenance",
  pattern: typeof fields.pattern === "string" && fields.pattern.trim() ? fields.pattern : ".*",
  match: typeof fields.match === "string" ? fields.match : undefined,
  paths: fields.paths === "all" ? "all" : undefined,
  undirected: fields.undirected || undefined,
  per: fields.per === "pair" ? undefined : (fields.per ?? undefined),
  what_if: whatIfOf(fields.what_if),
});

/** @param {Json | undefined} given */
function whatIfOf(given) {
  if (!isRecord(given)) return undefined;
  const [remove, set, add] = [given.remove, given.set, given.add].map((list) => {
    const changes = Array.isArray(list) ? list.filter(isRecord) : [];
    return changes.length ? changes : undefined;
  });
  const changes = picked({ remove, set, add }, ["remove", "set", "add"]);
  return remove || set || add ? /** @type {WhatIf} */ (changes) : undefined;
}

/** Undefined if the address holds none. @param {string} search */
export function fromAddress(search) {
  const parameters = new URLSearchParams(search);
  if (!["route", ...SHARED, ...OWN.provenance].some((name) => parameters.has(name))) return undefined;
  const fields = Object.fromEntries(Array.from(parameters, ([name, text]) => [name, text ? fromText(text) : null]));
  return questionOf({ ...fields, pattern: parameters.get("pattern"), match: parameters.get("match") });
}

/** @param {Question} question */
export function toAddress(question) {
  const parameters = new URLSearchParams(question.route === "probability" ? { route: question.route } : {});
  for (const [name, value] of Object.entries(fieldsOf(question))) {
    parameters.set(name, name === "pattern" || name === "match" ? String(value) : toText(value));
  }
  return `?${parameters}`;
}

/** The same ends, pattern and closures, with the fields of `other` for the rest. */
export function switched(/** @type {Question} */ question, /** @type {Fields} */ other) {
  return questionOf({ ...other, ...Object.fromEntries(SHARED.map((name) => [name, question[name]])) });
}

/** @param {Question} question */
const hasBothEnds = (question) => !isCypher(question) && question.source !== undefined && question.target !== undefined;

/** Whether the answer is one value with the walks behind it, and no table. @param {Question} question */
export const isPair = (question) => hasBothEnds(question) && !isSum(question) && question.per === undefined;

/** @param {Question} question */
export const isSum = (question) => SUMS.includes(semiringName(question));

/** @param {Question} question */
export const foldedAway = (question) => Object.keys(picked(fieldsOf(question), FOLDED_AWAY));

/** @param {Question} question */
export const hasOneEnd = (question) =>
  !isCypher(question) && (question.source === undefined) !== (question.target === undefined);

/** @param {Question} question */
export function isComplete(question) {
  if (isCypher(question)) return Boolean(question.match?.trim());
  return hasBothEnds(question) || (question.route === "provenance" && hasOneEnd(question));
}

/** @param {Question} question @returns {Fields} */
export function requestOf(question) {
  const spellsOutWalks = [...SYMBOLIC, "language"].includes(semiringName(question));
  const paths = question.route === "provenance" && isPair(question) && !spellsOutWalks;
  const { why_not: _, ...fields } = fieldsOf(question);
  return paths ? { ...fields, paths: question.paths ?? true } : fields;
}

/** For the rows alone. Like all that the page asks, it writes no memo. @param {Question} question @returns {Fields} */
export function rowsRequestOf(question) {
  const { critical: _critical, cut: _cut, paths: _paths, ...fields } = requestOf(question);
  return { ...fields, memoize: false };
}

/** For the matching paths, whatever they are worth. @param {Question} question @returns {Fields} */
export function pathsRequestOf(question) {
  const { remove, add } = question.what_if ?? {};
  return { ...picked(requestOf(question), SHARED), what_if: { remove, add }, mode: "walk", memoize: false };
}

/** The ends, as far as the question names them by selectors. @param {Question} question */
export const selectorsOf = (question) =>
  isCypher(question) ? {} : { source: question.source, target: question.target };

/** @param {Question} question */
export function semiringName({ semiring }) {
  return String((isRecord(semiring) ? semiring.name : semiring) ?? "tropical");
}

/** @param {Question} question */
export function closedIds(question) {
  return (question.what_if?.remove ?? []).flatMap(({ element_id: id }) => (typeof id === "string" ? [id] : []));
}

/** @param {Question} question */
export function closedNodeIds(question) {
  const nodes = (question.what_if?.remove ?? []).map(({ node }) => node).filter(isRecord);
  return nodes.flatMap(({ element_id: id }) => (typeof id === "string" ? [id] : []));
}

/** Whether they differ at most in their closures and in the order of their rows. @param {Question} a @param {Question} b */
export function isSameSubject(a, b) {
  const [one, other] = [a, b].map((own) => toAddress({ ...own, what_if: undefined, order: undefined }));
  return one === other;
}
