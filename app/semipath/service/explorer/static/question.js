/** The question, as the address bar and the service hold it. The address's parameters are the request's fields. */

import { fromText, isRecord, toText } from "./values.js";
import { SYMBOLIC } from "./walks.js";

const SHARED = ["source", "target", "pattern", "undirected", "via", "what_if", "properties"];
const OWN = {
  provenance: ["semiring", "weight", "default_weight", "within", "having", "order", "mode", "algorithm"],
  probability: ["probability", "node_probability", "weight", "deadline", "importance", "method", "epsilon", "seed"],
};

/** @type {(fields: Fields, names: string[]) => Fields} */
const picked = (fields, names) =>
  Object.fromEntries(names.map((name) => [name, fields[name] ?? undefined]).filter(([, value]) => value !== undefined));

/** @param {Question} question */
const fieldsOf = (question) => picked(question, [...SHARED, ...OWN[question.route], "timeout"]);

/** Tidies what came from anywhere. The service judges the rest. @type {(fields: Fields) => Question} */
export const questionOf = (fields) => ({
  ...picked(fields, Object.keys(fields)),
  route: fields.route === "probability" ? "probability" : "provenance",
  pattern: typeof fields.pattern === "string" && fields.pattern.trim() ? fields.pattern : ".*",
  undirected: fields.undirected || undefined,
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
  return questionOf({ ...fields, pattern: parameters.get("pattern") });
}

/** @param {Question} question */
export function toAddress(question) {
  const parameters = new URLSearchParams(question.route === "probability" ? { route: question.route } : {});
  for (const [name, value] of Object.entries(fieldsOf(question))) {
    parameters.set(name, name === "pattern" ? question.pattern : toText(value));
  }
  return `?${parameters}`;
}

/** The same ends, pattern and closures, with the fields of `other` for the rest. */
export function switched(/** @type {Question} */ question, /** @type {Fields} */ other) {
  return questionOf({ ...other, ...Object.fromEntries(SHARED.map((name) => [name, question[name]])) });
}

/** @param {Question} question */
export const hasBothEnds = (question) => question.source !== undefined && question.target !== undefined;

/** @param {Question} question */
export function isComplete(question) {
  const hasEnd = question.source !== undefined || question.target !== undefined;
  return question.route === "probability" ? hasBothEnds(question) : hasEnd;
}

/** @param {Question} question @returns {Fields} */
export function requestOf(question) {
  const spellsOutWalks = [...SYMBOLIC, "language"].includes(semiringName(question));
  const paths = question.route === "provenance" && hasBothEnds(question) && !spellsOutWalks;
  return paths ? { ...fieldsOf(question), paths } : fieldsOf(question);
}

/** @param {Question} question */
export function semiringName({ semiring }) {
  return String((isRecord(semiring) ? semiring.name : semiring) ?? "tropical");
}

/** @param {Question} question */
export function closedIds(question) {
  return (question.what_if?.remove ?? []).flatMap(({ element_id: id }) => (typeof id === "string" ? [id] : []));
}
