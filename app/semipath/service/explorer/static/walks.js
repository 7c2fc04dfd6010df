/** The walks, or the sets of relationships, that stand behind a reply's value. */

import { format, isRecord, same } from "./values.js";

export const SYMBOLIC = ["posbool", "sorp", "polynomial"];

/**
 * A name may match many nodes. The reply then has walks for each pair, of which only some make up the total.
 * @param {PairReply} reply
 * @param {boolean} withTies
 * @returns {Walk[]}
 */
export function rankedWalks({ value: total, results }, withTies = false) {
  const walks = results.flatMap((result) => result.paths ?? []);
  if (results.length <= 1) return walks;
  const whole = walks.filter((walk) => same(walk.value, total));
  if (whole.length) return withTies ? whole : [whole[0]];
  if (Array.isArray(total)) {
    const unused = new Set(walks);
    const parts = total.flatMap((part, place) => {
      const found = walks.find((walk) => unused.has(walk) && attains(walk, part, place));
      return found && unused.delete(found) ? [found] : [];
    });
    if (parts.length) return parts;
  }
  return [...new Map(walks.map((walk) => [JSON.stringify(walk.value), walk])).values()];
}

/** @type {(walk: Walk, part: Json, place: number) => boolean} */
const attains = ({ value, dimension }, part, place) =>
  dimension === undefined ? same(value, part) : dimension === place && Array.isArray(value) && same(value[place], part);

/** @type {(reply: ChanceReply) => Walk[]} */
export const fixedRoutes = (reply) =>
  (reply.routes ?? []).map(({ probability, mean_time, nodes, relationships }) => ({
    value: Number(format(probability, 4)),
    remark: `mean time ${format(mean_time, 4)}`,
    nodes,
    relationships,
  }));

/** The shortest first. @param {string} semiring @param {Json} value @returns {Term[]} */
export function termsOf(semiring, value) {
  const terms = (SYMBOLIC.includes(semiring) && Array.isArray(value) ? value : []).map((term) => {
    const { coefficient = 1, variables } = isRecord(term) ? term : { variables: term };
    return { coefficient, variables: Array.isArray(variables) ? variables.map(String) : [] };
  });
  return terms.sort((p, q) => p.variables.length - q.variables.length);
}

/** The runs of steps of one type. @param {Walk} walk */
export function legsOf({ relationships }) {
  /** @type {{type: string, first: number, count: number}[]} */
  const legs = [];
  relationships.forEach(({ type }, first) => {
    const last = legs.at(-1);
    if (last?.type === type) last.count++;
    else legs.push({ type, first, count: 1 });
  });
  return legs;
}
