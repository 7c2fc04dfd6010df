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
    this.#input.onblur = () => (this.#isDraft ? this.#confirm() : this.#close());
    this.#input.onkeydown = (event) => this.#press(event);
    // The input keeps the focus while an option is clicked.
    this.#list.onmousedown = (event) => event.preventDefault();
    byId(`${end}-clear`, HTMLElement).onclick = () => {
      this.#take(undefined);
      this.#input.focus();
    };
  }

  /** @param {Question} question */
  show(question) {
    const selector = question[this.#end];
    if (JSON.stringify(selector) === JSON.stringify(this.#selector)) return;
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
      this.#activate((this.#active + direction + this.#found.length) % this.#found.length);
    } else if (direction) {
      this.#suggest();
    } else if (event.key === "Enter" && (this.#isDraft || this.#found.length)) {
      this.#confirm();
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
    if (!found) return;
    this.#found = found;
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
    if (found.length) this.#activate(0);
  }

  /** @param {number} active */
  #activate(active) {
    this.#active = active;
    for (const [at, option] of [...this.#list.children].entries()) option.ariaSelected = String(at === active);
    this.#input.setAttribute("aria-activedescendant", this.#list.children[active].id);
    this.#list.children[active].scrollIntoView({ block: "nearest" });
  }

  /** Takes the option that is active, or else the best match. */
  async #confirm() {
    const [text, active] = [this.#input.value.trim(), this.#found[this.#active]];
    this.#close();
    if (!text && this.#isDraft) return this.#take(undefined);
    const best = active ?? (await this.#search())?.[0];
    // Text that matches nothing goes as a key, so that the answer says so and no older one stays.
    if (active || (this.#isDraft && text === this.#input.value.trim())) this.#take(best?.selector ?? text);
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
const described = (selector) => {
  if (Array.isArray(selector)) return selector.map(described).join(", ");
  if (!isRecord(selector))
    return typeof selector === "object" && selector ? JSON.stringify(selector) : String(selector ?? "");
  const values = Object.values(isRecord(selector.where) ? selector.where : {});
  return [selector.element_id, selector.label, ...values]
    .filter((part) => part !== undefined)
    .map(described)
    .join(" ");
};
