/** The pattern's editor. A mirror behind the text marks an error's place, and sets the editor's height. */

import { typeColour } from "../colours.js";
import { button, byId, fill, html, isolated } from "../dom.js";
import { call, Latest, Problem, unlessRefused } from "../service.js";
import { shortened } from "../values.js";

const TYPING_PAUSE_MS = 300;
const MOST_TYPES_OFFERED = 12;
const WORD_BEFORE = /[\p{L}\p{N}_]*$/u;

export class PatternField {
  #input = byId("pattern", HTMLTextAreaElement);
  #checking = new Latest();
  /** @type {string[]} */
  #types = [];
  #shown = "";
  #timer = 0;

  /** @param {Amend} amend */
  constructor(amend) {
    const field = byId("pattern-field", HTMLElement);
    this.#input.oninput = () => this.#edited();
    this.#input.onkeyup = this.#input.onclick = () => this.#offerTypes();
    this.#input.onkeydown = (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      amend({ pattern: this.text });
    };
    field.addEventListener("focusout", ({ relatedTarget: next }) => {
      const isWithin = next instanceof Node && field.contains(next);
      if (!isWithin && document.hasFocus() && this.text !== this.#shown) amend({ pattern: this.text });
    });
    // The caret stays where it is while a type is clicked.
    byId("types", HTMLElement).onmousedown = (event) => event.preventDefault();
  }

  get text() {
    return this.#input.value;
  }

  /** @param {string[]} types */
  offer(types) {
    this.#types = types;
    this.#offerTypes();
  }

  /** @param {string} pattern */
  show(pattern) {
    if (pattern === this.#shown && this.text) return;
    this.#shown = pattern;
    if (this.text !== pattern) this.#input.value = pattern;
    this.#edited(0);
  }

  #edited(pause = TYPING_PAUSE_MS) {
    this.#mirror(undefined);
    this.#offerTypes();
    const signal = this.#checking.start();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(signal), pause);
  }

  /** @param {AbortSignal} signal */
  async #check(signal) {
    /** @type {Problem | undefined} */
    let problem;
    try {
      await call("explorer/pattern", { pattern: this.text.trim() ? this.text : ".*" }, signal);
    } catch (error) {
      if (signal.aborted) return unlessRefused(error);
      if (error instanceof Problem && error.column) problem = error;
    }
    this.#mirror(problem?.column);
    this.#input.ariaInvalid = String(Boolean(problem));
    // The mirror marks the place, so the lines with the caret are left out.
    byId("pattern-problem", HTMLElement).textContent = problem?.message.split("\n")[0] ?? "";
  }

  /** @param {number | undefined} column Counts characters, not UTF-16 units, from 1. */
  #mirror(column) {
    const letters = Array.from(`${this.text} `);
    const at = column ? Math.min(column, letters.length) - 1 : letters.length;
    const mark = column !== undefined && html("mark", {}, letters[at]);
    fill(byId("pattern-mirror", HTMLElement), [letters.slice(0, at).join(""), mark, letters.slice(at + 1).join("")]);
  }

  /** The types that go on from the word before the caret, if any do, and else all. */
  #offerTypes() {
    const word = WORD_BEFORE.exec(this.text.slice(0, this.#input.selectionStart).slice(-200))?.[0] ?? "";
    const isUnfinished = word && !this.#types.includes(word);
    const matching = isUnfinished ? this.#types.filter((type) => type.toLowerCase().includes(word.toLowerCase())) : [];
    const [types, replaced] = matching.length ? [matching, word.length] : [this.#types, 0];
    const chips = types.slice(0, MOST_TYPES_OFFERED).map((type) => {
      const click = () => this.#insert(type, replaced);
      return button({ class: "type", title: type, "--colour": typeColour(type), click }, isolated(shortened(type, 60)));
    });
    const left = types.length - chips.length;
    fill(byId("types", HTMLElement), [
      ...chips,
      left > 0 && html("span", { class: "help" }, `Type to find ${left} more`),
    ]);
  }

  /** @param {string} type @param {number} replaced How much of the text before the caret it completes. */
  #insert(type, replaced) {
    const { selectionStart, selectionEnd } = this.#input;
    const [start, end] = this.text === ".*" ? [0, 2] : [selectionStart - replaced, selectionEnd];
    const before = /[^\s(|^!/:]/.test(this.text.charAt(start - 1)) ? " " : "";
    const after = /[\p{L}\p{N}_`]/u.test(this.text.charAt(end)) ? " " : "";
    this.#input.focus();
    this.#input.setRangeText(before + written(type) + after, start, end, "end");
    this.#edited();
  }
}

/** As a pattern names it. @param {string} type */
function written(type) {
  return /^[\p{L}_][\p{L}\p{N}_]*$/u.test(type) ? type : `\`${type.replaceAll("`", "``")}\``;
}
