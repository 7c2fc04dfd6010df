/** The middle of the page: a map where nodes have places, and else the schema or the answer in layers. */

import { answerPicture } from "./diagram/answer-picture.js";
import { Diagram } from "./diagram/diagram.js";
import { schemaPicture } from "./diagram/schema-picture.js";
import { byId } from "./dom.js";
import { NetworkMap } from "./map/map.js";

const ARROW_COUNTS = [24, 18, 14, 11, 8];

export class Stage {
  /** @type {NetworkMap | undefined} */
  map;
  /** @type {Diagram | undefined} */
  #diagram;
  #actions;
  #pick;

  /** @param {Actions} actions @param {(selector: Json) => void} pick @param {boolean} isMap */
  constructor(actions, pick, isMap) {
    this.#actions = actions;
    this.#pick = pick;
    byId("map", HTMLElement).hidden = !isMap;
    byId("diagram", HTMLElement).hidden = isMap;
    if (isMap) this.map = new NetworkMap(actions, pick);
    else this.#diagram = new Diagram();
  }

  /** @param {Schema} schema */
  showSchema(schema) {
    this.#diagram?.show([schemaPicture(schema, this.#actions.replace)]);
  }

  /** @param {import("./map/network.js").Network} network @param {Scene} scene @param {boolean} canPick */
  show(network, scene, canPick) {
    this.map?.show(network, scene);
    const pick = canPick ? this.#pick : undefined;
    this.#diagram?.show(ARROW_COUNTS.map((most) => answerPicture(network, scene, this.#actions, pick, most)));
  }
}
