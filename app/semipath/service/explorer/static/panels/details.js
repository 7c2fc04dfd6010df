/** The tabs under the drawing: the automaton, and the same question in curl, Python and Cypher. */

import { byId, fill } from "../dom.js";
import { authorization } from "../key.js";
import { plainWords } from "../problems.js";
import { isComplete, requestOf } from "../question.js";
import { call, Problem } from "../service.js";
import { automatonView } from "./automaton.js";
import { help } from "./parts.js";

const LANGUAGES = /** @type {const} */ (["curl", "python", "cypher"]);
const TABS = ["automaton", ...LANGUAGES];
const COPIED_MS = 1500;

const element = (/** @type {string} */ id) => byId(id, HTMLElement);

export class Details {
  #open = 0;

  /** @param {boolean} isMap Elsewhere the question's Cypher comes first. */
  constructor(isMap) {
    TABS.forEach((name, at) => {
      element(`tab-${name}`).onclick = () => this.#select(at);
      element(`tab-${name}`).onkeydown = ({ key }) => {
        const next = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: -1 }[key];
        if (next !== undefined) this.#select((next + TABS.length) % TABS.length).focus();
      };
    });
    element("copy").onclick = () => this.#copy();
    this.#select(isMap ? 0 : TABS.indexOf("cypher"));
  }

  /** Withdraws what belongs to the question before. */
  clear() {
    for (const name of TABS) fill(element(name), []);
    element("browser").hidden = true;
  }

  /** Draws the question's automaton. */
  async show(/** @type {Question} */ question, /** @type {AbortSignal} */ signal) {
    const { pattern, undirected, source, target, match, parameters } = requestOf(question);
    try {
      if (match === "") throw new Problem({ detail: "Write a pattern first." });
      const asked = { pattern, undirected, source, target, match, parameters };
      fill(element("automaton"), automatonView(await call("explorer/automaton", asked, signal)));
    } catch (error) {
      if (!signal.aborted) fill(element("automaton"), [help(...reasonOf(error))]);
    }
  }

  /** @param {Question} question @param {boolean} hasWalks @param {AbortSignal} signal */
  async showCode(question, hasWalks, signal) {
    const asked = {
      route: question.route,
      request: requestOf(question),
      address: new URL(".", location.href).href,
      has_key: Boolean(authorization()),
      has_walks: hasWalks,
    };
    try {
      if (!isComplete(question)) throw new Problem({ detail: "The code appears once there is a question." });
      /** @type {Snippets} */
      const snippets = await call("explorer/snippets", asked, signal);
      for (const language of LANGUAGES) element(language).textContent = snippets[language];
      Object.assign(element("browser"), { href: snippets.browser ?? "./", hidden: !snippets.browser });
    } catch (error) {
      if (!signal.aborted) for (const language of LANGUAGES) fill(element(language), reasonOf(error));
    }
  }

  /** @param {number} open */
  #select(open) {
    this.#open = open;
    TABS.forEach((name, at) => {
      Object.assign(element(`tab-${name}`), { ariaSelected: String(at === open), tabIndex: at === open ? 0 : -1 });
      element(name).hidden = at !== open;
    });
    element("copy").hidden = open === 0;
    return element(`tab-${TABS[open]}`);
  }

  async #copy() {
    const [code, copy] = [element(TABS[this.#open]), element("copy")];
    try {
      await navigator.clipboard.writeText(code.textContent ?? "");
      copy.textContent = "Copied";
    } catch {
      // Browsers give no clipboard to a page on plain HTTP, unless it is on this machine.
      getSelection()?.selectAllChildren(code);
      copy.textContent = "Selected";
    }
    setTimeout(() => fill(copy, ["Copy"]), COPIED_MS);
  }
}

/** @param {unknown} error */
function reasonOf(error) {
  if (error instanceof Problem)
    return error.code === "node_not_found" ? ["Pick a node first."] : plainWords(error.message);
  throw error;
}
