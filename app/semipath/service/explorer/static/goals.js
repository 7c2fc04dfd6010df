/** What a person may want to find, the request's fields that ask for it, and what to call the value that comes back. */

import { semiringName } from "./question.js";
import { capitalised, isRecord } from "./values.js";

/** @typedef {{value: string, label: string, group: string, help: string}} Goal */

const [BEST, TOTALS, WEAK, MORE] = ["Best paths", "Totals", "Reach and weak points", "More"];

/** For each semiring: its group, its goal, and what its value is with no weight. @type {Record<string, string[]>} */
const SEMIRINGS = {
  tropical: [BEST, "The least cost", "Fewest steps"],
  top_k: [BEST, "The few best routes", "The routes with the fewest steps"],
  widest: [BEST, "The largest bottleneck"],
  viterbi: [BEST, "The most likely path"],
  longest: [BEST, "The greatest total", "Most steps"],
  pareto: [BEST, "Every best trade-off"],
  lexicographic: [BEST, "Several costs, in order"],
  boolean: [TOTALS, "Whether there is a path"],
  counting: [TOTALS, "The number of paths"],
  real: [TOTALS, "The total share", "The number of paths"],
  shortest: [MORE, "The least cost of any sign", "Fewest steps"],
  security: [MORE, "The clearance needed"],
};

/** Goals that are no semiring of their own. Each has its title, its help and its fields. */
const OTHERS = /** @type {Record<string, [string, string, Fields]>} */ ({
  reach: ["Who can reach this", "Each node that has a path to the end, with its fewest steps", { per: "source" }],
  spread: ["What this can reach", "Each node that a path from the start leads to", { per: "target" }],
  exposure: [
    "What exposes the most",
    "How many different starts have a path through each",
    { per: "relationship", measure: "sources" },
  ],
  choke: [
    "Choke points",
    "How many starts would have no path without each. A start or an end counts too",
    { per: "node", measure: "cut_off" },
  ],
  remove: [
    "What to remove",
    "The removals that leave the most starts with no path",
    { per: "source", cut: { budget: 3 } },
  ],
});

const MEASURES = /** @type {Record<string, string>} */ ({
  sources: "Starts with a path through it",
  targets: "Ends with a path through it",
  cut_off: "Starts cut off without it",
});

/** A semiring goes by its own name. @param {SemiringFacts[]} semirings @returns {Goal[]} */
export function goalsOf(semirings) {
  const own = semirings.map(({ name, summary }) => {
    const [group, title] = Object.hasOwn(SEMIRINGS, name) ? SEMIRINGS[name] : [MORE, capitalised(summary)];
    return {
      value: name,
      label: title ? `${title} (${name})` : name,
      group,
      help: title === capitalised(summary) ? "" : capitalised(summary),
    };
  });
  const others = Object.entries(OTHERS).map(([name, [title, help, fields]]) => ({
    value: `:${name}`,
    label: `${title} (${fields.cut ? "cut" : (fields.measure ?? "tropical")})`,
    group: WEAK,
    help,
  }));
  const groups = [BEST, TOTALS, WEAK, MORE];
  return [...own, ...others].sort((a, b) => groups.indexOf(a.group) - groups.indexOf(b.group));
}

/** @param {Question} question */
export function goalOf(question) {
  const isPlain = semiringName(question) === "tropical" && question.weight === undefined;
  if (isCount(question)) return question.measure === "cut_off" ? ":choke" : ":exposure";
  if (isPlain && question.per === "source") return question.cut ? ":remove" : ":reach";
  return isPlain && question.per === "target" ? ":spread" : semiringName(question);
}

/** Undefined for a semiring. @param {string} goal @returns {Fields | undefined} */
export const fieldsOfGoal = (goal) => (goal.startsWith(":") ? OTHERS[goal.slice(1)][2] : undefined);

/** Whether a row's value counts starts or ends, and no semiring gives it. @param {Question} question */
export const isCount = (question) => question.measure !== undefined && question.measure !== "value";

/** What a value is, in a few words. @param {Question} question @param {SemiringFacts | undefined} semiring */
export function valueCaption(question, semiring) {
  if (isCount(question)) return MEASURES[String(question.measure)] ?? "Value";
  const name = semiringName(question);
  const [, title = capitalised(semiring?.summary || "value"), unweighted = title] = Object.hasOwn(SEMIRINGS, name)
    ? SEMIRINGS[name]
    : [];
  const weights = [question.weight ?? []].flat().map((one) => (isRecord(one) ? "relationship type" : String(one)));
  if (weights.length) return `${title}, by ${weights.join(" and ")}`;
  return question.default_weight === undefined ? unweighted : title;
}
