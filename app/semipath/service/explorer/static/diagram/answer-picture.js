/** An answer as boxes and arrows: its paths from source to target, and the relationships that it picks out. */

import { typeColour } from "../colours.js";
import { counted, format, shortened } from "../values.js";

const MOST_ARROWS = 400;
const MOST_MARKS_AS_CONTEXT = 30;
const LONGEST_NAME = 30;
/** A subgraph is read for its shape, so it may have more arrows than a few paths, and be smaller. */
const SUBGRAPH = { moreRoom: 30, leastScale: 0.65 };
export const LEGEND = new Map([
  ["chosen", "the chosen path"],
  ["critical", "critical"],
  ["cut", "to remove"],
  ["carries", "heavier means more"],
  ["fails", "fails a condition"],
  ["important", "matters most"],
  ["former", "before"],
  ["closed", "closed"],
]);
const REMARKS = ["cut", "critical", "closed"];

/**
 * @param {import("../map/network.js").Network} network
 * @param {Scene} scene
 * @param {Actions} actions
 * @param {((selector: Json) => void) | undefined} pick
 * @param {number} most Other paths than the chosen one are added while there are no more arrows than this.
 * @returns {Picture}
 */
export function answerPicture(network, scene, actions, pick, most) {
  const isSubgraph = [...scene.marks, ...scene.nodeMarks].some(({ kind }) => kind === "carries");
  const room = isSubgraph ? most + SUBGRAPH.moreRoom : most;
  /** @type {Map<string, Link>} */
  const links = new Map();
  const chosen = scene.walks[scene.chosen];
  const others = [...scene.otherWalks, ...scene.walks.filter((walk) => walk !== chosen)];
  const add = (/** @type {Link[]} */ found, /** @type {string[]} */ ...looks) => {
    for (const link of found) {
      if (!links.has(link.id) && links.size < MOST_ARROWS) links.set(link.id, link);
      for (const look of looks) links.get(link.id)?.looks.add(look);
    }
  };

  const carriers = scene.marks.filter(({ kind }) => kind === "carries");
  add(linksOf(chosen), ...(others.length || carriers.length ? ["chosen"] : []));
  for (const { id } of carriers.slice(0, room)) add(stored(network, id));
  for (const walk of scene.witnesses) add(linksOf(walk));
  const leftOut = others.filter((walk, at) => {
    const fresh = linksOf(walk).filter(({ id }) => !links.has(id));
    // The three best of a pair are its answer, however long they are.
    const isWanted = links.size + fresh.length <= room || (at < 2 && !scene.otherWalks.length);
    if (isWanted) add(fresh);
    return !isWanted && fresh.length;
  });
  const former = linksOf(scene.formerWalk).filter(({ id }) => !links.has(id) && !scene.closed.includes(id));
  for (const { id, kind, strength } of scene.marks.filter((mark) => mark.kind !== "carries")) {
    const looks = kind ? [kind] : strength >= 0.5 ? ["important"] : [];
    if (looks.length || links.size < Math.min(MOST_MARKS_AS_CONTEXT, 1.5 * room)) add(stored(network, id), ...looks);
  }
  add(former, "former");
  for (const id of scene.closed) add(stored(network, id), "closed");
  for (const link of carriers.length ? links.values() : []) link.value = undefined;
  for (const { id, kind, strength, value, label } of scene.marks) {
    const link = links.get(id);
    if (link && kind === "carries") Object.assign(link, { value, strength }).looks.add(kind);
    if (link && label) link.fails = label;
  }

  const [starts, ends] = endIds(network, scene, [chosen, ...others]);
  const passed = [...links.values()].flatMap(({ from, to }) => [from, to]);
  const [spots, removed] = ["carries", "cut"].map((own) => scene.nodeMarks.filter(({ kind }) => kind === own));
  const shown = new Set([
    ...(passed.length ? passed : [...starts, ...ends].slice(0, room)),
    ...removed.map(({ id }) => id),
  ]);
  const values = new Map([...scene.nodeValues, ...spots.map(({ id, value }) => /** @type {const} */ ([id, value]))]);
  if (!values.size && !carriers.length) for (const [id, value] of runningValues(chosen)) values.set(id, value);
  const boxes = Array.from(shown, (id) => {
    const row = network.nodeRow(id);
    const [name, bare, key] = row < 0 ? [id, id] : [network.name(row), network.bareName(row), network.distinction(row)];
    const value = values.has(id) && values.get(id) !== true && shortened(format(values.get(id), 4), LONGEST_NAME);
    const remark = [row >= 0 && network.label(row), value].filter(Boolean).join(" · ");
    const marks = scene.nodeMarks.filter((mark) => mark.id === id);
    return {
      id,
      lines: [bare, key ?? ""]
        .map((text) => shortened(text, LONGEST_NAME))
        .concat(remark)
        .filter(Boolean),
      looks: [starts.has(id) ? "start" : ends.has(id) ? "finish" : "", ...marks.map(({ kind }) => kind ?? "")].filter(
        Boolean,
      ),
      strength: marks.at(-1)?.strength,
      title: name,
      act: pick && row >= 0 ? () => pick(network.selector(row)) : undefined,
    };
  });
  const used = new Set([...links.values(), ...boxes].flatMap(({ looks }) => [...looks]));
  const hidden =
    scene.marks.filter(({ id }) => !links.has(id)).length + spots.filter(({ id }) => !shown.has(id)).length;
  const notes = [
    links.size >= MOST_ARROWS && `Only the first ${MOST_ARROWS} relationships are drawn.`,
    leftOut.length > 0 && `${counted(leftOut.length, "more path")} not drawn. Choose one to see it.`,
    hidden > 0 && `${counted(hidden, spots.length ? "more listed node" : "more listed relationship")} not drawn.`,
    ...scene.notes,
  ];
  const ways = Map.groupBy(links.values(), ({ from, to }) => JSON.stringify([from, to]));
  const details = (/** @type {Link} */ { id, from, to }) =>
    (ways.get(JSON.stringify([from, to]))?.length ?? 0) > 1 ? scene.details.get(id) : undefined;
  return {
    boxes,
    arrows: Array.from(links.values(), (link) => arrowOf(link, details(link), network, actions)),
    legend: [...LEGEND].filter(([look]) => used.has(look)),
    leastScale: isSubgraph ? SUBGRAPH.leastScale : undefined,
    note: notes.filter(Boolean).join(" ") || undefined,
  };
}

/**
 * It leads `from` one node `to` another as a path takes it, which `isReversed` if the relationship points back.
 * @typedef {{id: string, from: string, to: string, type: string, looks: Set<string>, strength?: number} & Partial<Step>} Link
 */

/** @type {(walk: Walk | undefined) => Link[]} */
const linksOf = (walk) =>
  (walk?.relationships ?? []).map((step, at) => {
    const [from, to] = [at, at + 1].map((place) => walk?.nodes[place].element_id ?? "");
    return { ...step, id: step.element_id, from, to, looks: new Set() };
  });

/** @type {(network: import("../map/network.js").Network, id: string) => Link[]} */
const stored = (network, id) => {
  const [[from, to], link] = [network.endIdsOf(id), network.linkOf(id)];
  return link ? [{ id, from, to, type: link.type, looks: new Set() }] : [];
};

/** @type {(network: import("../map/network.js").Network, scene: Scene, walks: (Walk | undefined)[]) => Set<string>[]} */
const endIds = (network, scene, walks) =>
  [0, -1].map((place, side) => {
    const ofWalks = walks.flatMap((walk) => walk?.nodes.at(place)?.element_id ?? []);
    return new Set([...scene.ends[side].map((row) => network.nodeIds[row]), ...ofWalks]);
  });

/** @type {(walk: Walk | undefined) => [string, Json][]} */
const runningValues = (walk) =>
  linksOf(walk).flatMap(({ to, running }) => (running === undefined || running === true ? [] : [[to, running]]));

/**
 * `details` tell it from the relationships that run beside it.
 * @type {(link: Link, details: string | undefined, network: import("../map/network.js").Network, actions: Actions) => Arrow}
 */
const arrowOf = ({ id, from, to, type, looks, value, strength, fails, reversed, added }, details, network, actions) => {
  const shown = value !== undefined && value !== true && shortened(format(value), LONGEST_NAME);
  const remarks = [...REMARKS.filter((look) => looks.has(look)), added && "added", fails && `fails ${fails}`];
  const remark = [shown, ...remarks].filter(Boolean).join(" · ");
  const names = (reversed ? [to, from] : [from, to]).map((node) => network.nameOf({ id: null, element_id: node }));
  const isClosed = looks.has("closed");
  const act = isClosed ? () => actions.undo((change) => change.element_id === id) : () => actions.close([id]);
  return {
    id,
    from,
    to,
    isReversed: Boolean(reversed),
    lines: [shortened(type, LONGEST_NAME), remark, details ?? ""]
      .map((text) => shortened(text, 2 * LONGEST_NAME))
      .filter(Boolean),
    looks: [...looks],
    strength,
    colour: typeColour(type),
    title: `${added ? "" : isClosed ? "Reopen " : "Close "}${names.join(" → ")}, ${[type, remark, details].filter(Boolean).join(" ")}`,
    act: added ? undefined : act,
  };
};
