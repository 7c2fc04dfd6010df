/** The colours of relationship types. */

/** Modes of transport have the colours that they have in Neo4j Browser's style. */
const MODES = new Map([
  ["METRO", "#d6453d"],
  ["RAIL", "#2a63b8"],
  ["TRAM", "#8e4fb5"],
  ["BUS", "#e08e0b"],
  ["WALK", "#2e9e62"],
]);
const PALETTE = ["#2a63b8", "#e08e0b", "#2e9e62", "#d6453d", "#8e4fb5", "#0f9aa8", "#cf4aa0", "#9a6b3c", "#85941c"];
const GOLDEN_ANGLE = 137.5;

/** @type {Map<string, string>} */
const assigned = new Map();

/** Gives the commonest types the most distinct colours. @param {string[]} types The commonest first. */
export function assignColours(types) {
  for (const type of [...types.filter((type) => MODES.has(type)), ...types]) typeColour(type);
}

/** @param {string} type */
export function typeColour(type) {
  let colour = assigned.get(type);
  if (!colour) {
    const taken = new Set(assigned.values());
    const spare = `hsl(${(assigned.size * GOLDEN_ANGLE) % 360} 55% 46%)`;
    colour = MODES.get(type) ?? PALETTE.find((each) => !taken.has(each)) ?? spare;
    assigned.set(type, colour);
  }
  return colour;
}
