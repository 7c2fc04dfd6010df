/** What lies under the pointer, and what the tip says of it. */

import { typeColour } from "../colours.js";
import { html, isolated } from "../dom.js";
import { counted, format, shortened } from "../values.js";
import { distance, distanceToSegment } from "./geometry.js";
import { drawnWalks } from "./overlay.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./network.js").Link} Link */

const HANDLE_PIXELS = 9;
const LONGEST_VALUE = 200;

/**
 * @template T
 * @param {Iterable<T>} items
 * @param {(item: T) => number} gapTo
 * @param {number} reach
 */
function nearest(items, gapTo, reach) {
  /** @type {{item: T, gap: number} | undefined} */
  let best;
  for (const item of items) {
    const gap = gapTo(item);
    if (gap < (best?.gap ?? reach)) best = { item, gap };
  }
  return best;
}

/**
 * Signs come first, then what is drawn large: a walk's stops and steps win over the network beneath them.
 * @param {Point} point
 * @param {number} reach In pixels.
 * @param {Camera} camera
 * @param {Scene} scene
 * @param {import("./overlay.js").Handle[]} handles
 * @returns {Target | undefined}
 */
export function targetAt(point, reach, camera, scene, handles) {
  const handle = nearest(handles, (each) => distance(point, each.point), Math.max(reach, HANDLE_PIXELS));
  if (handle) return handle.item.target;
  const { network } = camera;
  const toNode = (/** @type {number} */ row) => (row < 0 ? reach : distance(point, camera.node(row)));
  const toLink = (/** @type {Link | undefined} */ link) => {
    const line = link ? camera.line(link) : [];
    return line.reduce(
      (least, corner, at) => (at ? Math.min(least, distanceToSegment(point, line[at - 1], corner)) : least),
      reach,
    );
  };
  const walks = drawnWalks(scene).map((index) => scene.walks[index]);
  const marked = scene.marks.map(({ id }) => ({ element_id: id, type: "", reversed: false }));
  const steps = [...walks.flatMap((walk) => walk.relationships), ...marked];
  const step = nearest(steps, ({ element_id: id }) => toLink(network.linkOf(id)), 0.8 * reach)?.item;
  const stepLink = step && network.linkOf(step.element_id);
  if (step && stepLink) {
    const room = distance(camera.node(stepLink.a), camera.node(stepLink.b)) / 3 || reach;
    const stop = nearest([stepLink.a, stepLink.b], toNode, Math.min(reach, room));
    if (stop) return { kind: "node", node: stop.item };
    return reopening(stepLink, scene) ?? { kind: "close", ids: [step.element_id], link: stepLink, step };
  }
  const node = nearest(network.points.keys(), toNode, reach);
  if (node) return { kind: "node", node: node.item };
  const link = nearest(network.links, toLink, 0.8 * reach)?.item;
  if (!link) return undefined;
  return reopening(link, scene) ?? { kind: "close", ids: link.ids, link };
}

/** A line shows as closed once any of its relationships is, so a click on it undoes that. @param {Link} link @param {Scene} scene @returns {Target | undefined} */
function reopening(link, { closed }) {
  const ids = link.ids.filter((id) => closed.includes(id));
  return ids.length ? { kind: "reopen", ids, link } : undefined;
}

/** @type {(target: Target, network: import("./network.js").Network, scene: Scene) => Child[]} */
export const tipFor = (target, network, scene) => {
  const title = (/** @type {Child[]} */ ...parts) => html("strong", {}, ...parts);
  const line = (/** @type {string} */ text) => html("span", {}, shortened(text, LONGEST_VALUE));
  const action = (/** @type {string} */ text) => html("small", {}, text);
  if (target.kind === "walk") {
    return [
      title(`Path ${target.index + 1}`),
      line(format(scene.walks[target.index].value)),
      action("Click to follow it"),
    ];
  }
  if (target.kind === "node") {
    const { colouring, ends } = scene;
    const value = (/** @type {Map<number, Json> | undefined} */ values) =>
      format(values?.get(target.node) ?? colouring?.zero);
    const carried = scene.nodeMarks.find(({ id }) => id === network.nodeIds[target.node])?.value;
    return [
      title(shortened(network.name(target.node), LONGEST_VALUE)),
      carried !== undefined && line(format(carried)),
      colouring && line(value(colouring.values)),
      colouring?.changed.has(target.node) && line(`was ${value(colouring.former)}`),
      action(ends[0].length && !ends[1].length ? "Click to end here" : "Click to start here"),
    ];
  }
  const { link, ids, step } = target;
  const [a, b] = [link.a, link.b].map((row) => isolated(shortened(network.name(row), LONGEST_VALUE)));
  const caption = ids.length === 1 ? network.captionOf(ids[0]) : undefined;
  const mark = scene.marks.find(({ id }) => id === ids[0]);
  const verb = target.kind === "close" ? "Click to close" : "Click to reopen";
  return [
    html("span", { class: "type", "--colour": typeColour(link.type) }, isolated(link.type)),
    title(...(caption ?? [a, " – ", b])),
    step?.running !== undefined && line(`${format(step.value)}, and ${format(step.running)} so far`),
    mark?.value !== undefined && line(`Its value is ${format(mark.value)}`),
    mark?.label && line(`It fails ${mark.label}`),
    action(ids.length === 1 ? `${verb} it` : `${verb} its ${counted(ids.length, "relationship")}`),
  ];
};
