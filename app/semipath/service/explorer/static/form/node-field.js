/** From, To or Via: a combobox that searches the nodes' names and keys. */

import { byId, fill, html, isolated } from "../dom.js";
import { call, Latest, unlessRefused } from "../service.js";
import { counted, isRecord } from "../values.js";

const TYPING_PAUSE_MS = 120;

export class NodeField {
  /** @type {Found[]} */
  #found = [];
  #active = 0;
  /** Whether the text has been typed and not yet turned into a selector. */
  #isDraft = false;
  #shown = "";
  /** @type {Json | undefined} */
  #selector;
  #searching = new Latest();
  #timer = 0;
  #end;
  #amend;
  #input;
  #list;

  /** @param {string} end @param {Amend} amend */
  constructor(end, amend) {
    this.#end = end;
    this.#amend = amend;
    this.#input = byId(end, HTMLInputElement);
    this.#list = byId(`${end}-options`, HTMLElement);
    this.#input.oninput = () => {
      this.#isDraft = true;
      this.#stopSearching();
      this.#found = [];
      this.#timer = setTimeout(() => this.#suggest(), TYPING_PAUSE_MS);
    };
    this.#input.onfocus = () => this.#input.select();
    this.#input.onblur = () => (this.#isDraft ? this.#confirm(true) : this.#close());
    this.#input.onkeydown = (event) => this.#press(event);
    // The input keeps the focus while an option is clicked.
    this.#list.onmousedown = (event) => event.preventDefault();
    byId(`${end}-clear`, HTMLElement).onclick = () => {
      this.#take(undefined);
      this.#input.focus();
    };
  }

  /** @param {Question} question @param {boolean} dropsDraft */
  show(question, dropsDraft) {
    const selector = question[this.#end];
    if (!dropsDraft && JSON.stringify(selector) === JSON.stringify(this.#selector)) return;
    this.#selector = selector;
    this.#isDraft = false;
    this.#close();
    this.name(undefined);
  }

  /** @param {string | undefined} name The node's, once it is known. */
  name(name) {
    this.#shown = name ?? described(this.#selector);
    if (!this.#isDraft && this.#input.value !== this.#shown) this.#input.value = this.#shown;
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const direction = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.isComposing) return;
    if (direction && this.#found.length) {
      const from = this.#active < 0 && direction < 0 ? 0 : this.#active;
      this.#activate((from + direction + this.#found.length) % this.#found.length);
    } else if (direction) {
      this.#suggest();
    } else if (event.key === "Enter" && (this.#isDraft || this.#found.length)) {
      this.#confirm(false);
    } else if (event.key === "Escape") {
      this.#isDraft = false;
      this.#input.value = this.#shown;
      this.#close();
    } else {
      return;
    }
    event.preventDefault();
  }

  /** Undefined if a later search took over, or the service refused. @returns {Promise<Found[] | undefined>} */
  #search() {
    return call("explorer/nodes", { text: this.#input.value }, this.#searching.start()).catch(unlessRefused);
  }

  async #suggest() {
    const found = await this.#search();
    if (found) this.#offer(found);
  }

  /** @param {Found[]} found */
  #offer(found) {
    [this.#found, this.#active] = [found, -1];
    const options = found.map((entry, at) =>
      html(
        "div",
        { role: "option", id: `${this.#end}-option-${at}`, click: () => this.#take(entry.selector) },
        isolated(entry.name ?? entry.key ?? described(entry.selector)),
        html("small", {}, remarkOn(entry)),
      ),
    );
    const none = html("div", { role: "option", "aria-disabled": "true" }, "No node has such a name or key");
    fill(this.#list, found.length ? options : [none]);
    this.#list.hidden = false;
    this.#input.ariaExpanded = "true";
    if (found[0]?.is_likely) this.#activate(0);
  }

  /** @param {number} active */
  #activate(active) {
    this.#active = active;
    for (const [at, option] of [...this.#list.children].entries()) option.ariaSelected = String(at === active);
    this.#input.setAttribute("aria-activedescendant", this.#list.children[active].id);
    this.#list.children[active].scrollIntoView({ block: "nearest" });
  }

  /** Takes the option that is active, or else the match that is likely meant. @param {boolean} isLeaving */
  async #confirm(isLeaving) {
    const [text, active] = [this.#input.value.trim(), this.#found[this.#active]];
    this.#close();
    if (active || (!text && this.#isDraft)) return this.#take(active?.selector);
    const found = await this.#search();
    if (!this.#isDraft || text !== this.#input.value.trim()) return;
    if (found?.length && !found[0].is_likely && !isLeaving) return this.#offer(found);
    // The question keeps a text that names no node yet, so that no older answer stays, and a retry looks it up again.
    this.#take(found?.[0]?.is_likely ? found[0].selector : { search: text });
  }

  /** @param {Json | undefined} selector */
  #take(selector) {
    this.#isDraft = false;
    this.#input.value = this.#shown;
    this.#close();
    this.#amend({ [this.#end]: selector });
  }

  #stopSearching() {
    clearTimeout(this.#timer);
    this.#searching.start();
  }

  #close() {
    this.#stopSearching();
    this.#found = [];
    this.#list.hidden = true;
    this.#input.ariaExpanded = "false";
    this.#input.removeAttribute("aria-activedescendant");
  }
}

/** @param {Found} entry */
const remarkOn = ({ count, name, key, label }) =>
  count > 1 ? `all ${counted(count, "node")}` : [label, key !== name && key].filter(Boolean).join(" ");

/** @type {(selector: Json | undefined) => string} */
export const described = (selector) => {
  if (Array.isArray(selector)) return selector.map(described).join(", ");
  if (!isRecord(selector))
    return typeof selector === "object" && selector ? JSON.stringify(selector) : String(selector ?? "");
  if ("element_id" in selector) return "(the chosen node)";
  const values = Object.values(isRecord(selector.where) ? selector.where : {});
  return [selector.search, selector.label, ...values]
    .filter((part) => part !== undefined)
    .map(described)
    .join(" ");
};
