/** The editor of `pattern` or of `match`. A mirror behind the text marks an error's place, and sets the height. */

import { typeColour } from "../colours.js";
import { button, byId, fill, html, isolated } from "../dom.js";
import { plainWords } from "../problems.js";
import { call, Latest, Problem, unlessRefused } from "../service.js";
import { shortened, written } from "../values.js";
import { completions } from "./completions.js";

const TYPING_PAUSE_MS = 300;
const MOST_NAMES_OFFERED = 12;

export class PatternField {
  #checking = new Latest();
  /** @type {Vocabulary} */
  #vocabulary = { types: [], labels: [], properties: [] };
  #shown = "";
  #timer = 0;
  #name;
  #input;
  #offers;

  /** @param {"pattern" | "match"} name @param {Amend} amend */
  constructor(name, amend) {
    const field = byId(`${name}-field`, HTMLElement);
    this.#name = name;
    this.#input = byId(name, HTMLTextAreaElement);
    this.#offers = byId(`${name}-offers`, HTMLElement);
    this.#input.oninput = () => this.#edited();
    this.#input.onkeyup = this.#input.onclick = () => this.#offerNames();
    this.#input.onkeydown = (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      this.#input.form?.requestSubmit();
    };
    field.addEventListener("focusout", ({ relatedTarget: next }) => {
      const isWithin = next instanceof Node && field.contains(next);
      if (!isWithin && document.hasFocus() && this.text !== this.#shown) amend({ [name]: this.text });
    });
    // The caret stays where it is while a name is clicked.
    this.#offers.onmousedown = (event) => event.preventDefault();
  }

  get text() {
    return this.#input.value;
  }

  /** @param {Vocabulary} vocabulary */
  offer(vocabulary) {
    this.#vocabulary = vocabulary;
    this.#offerNames();
  }

  /** @param {string} pattern @param {boolean} dropsDraft */
  show(pattern, dropsDraft) {
    if (!dropsDraft && pattern === this.#shown && this.text) return;
    this.#shown = pattern;
    if (this.text !== pattern) this.#input.value = pattern;
    this.#edited(0);
  }

  #edited(pause = TYPING_PAUSE_MS) {
    this.#mirror(undefined);
    this.#offerNames();
    const signal = this.#checking.start();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(signal), pause);
  }

  /** @param {AbortSignal} signal */
  async #check(signal) {
    /** @type {Problem | undefined} */
    let problem;
    try {
      await call("explorer/pattern", this.text.trim() ? { [this.#name]: this.text } : {}, signal);
    } catch (error) {
      if (signal.aborted) return unlessRefused(error);
      if (error instanceof Problem && error.column) problem = error;
    }
    this.#mirror(problem?.column);
    this.#input.ariaInvalid = String(Boolean(problem));
    fill(byId(`${this.#name}-problem`, HTMLElement), problem ? plainWords(problem.message) : []);
  }

  /** @param {number | undefined} column Counts characters, not UTF-16 units, from 1. */
  #mirror(column) {
    const letters = Array.from(`${this.text} `);
    const at = column ? Math.min(column, letters.length) - 1 : letters.length;
    const mark = column !== undefined && html("mark", {}, letters[at]);
    fill(byId(`${this.#name}-mirror`, HTMLElement), [
      letters.slice(0, at).join(""),
      mark,
      letters.slice(at + 1).join(""),
    ]);
  }

  #offerNames() {
    const before = this.text.slice(0, this.#input.selectionStart);
    const { kind, lead, names, replaced } = completions(before, this.#name === "match", this.#vocabulary);
    const chips = names.slice(0, MOST_NAMES_OFFERED).map((name) => {
      const look = { class: "type", title: name, "--colour": kind === "types" ? typeColour(name) : "var(--edge)" };
      return button(
        { ...look, click: () => this.#insert(lead + written(name), replaced) },
        isolated(shortened(name, 60)),
      );
    });
    const left = names.length - chips.length;
    fill(this.#offers, [...chips, left > 0 && html("span", { class: "help" }, `Type to find ${left} more`)]);
  }

  /** @param {string} text @param {number} replaced How much of the text before the caret it completes. */
  #insert(text, replaced) {
    const { selectionStart, selectionEnd } = this.#input;
    const [start, end] = this.text === ".*" ? [0, 2] : [selectionStart - replaced, selectionEnd];
    const isJoined = text.startsWith(":") || /[\p{L}_]\.$/u.test(this.text.slice(0, start));
    const before = !isJoined && /[^\s([{|&^!/:]/.test(this.text.charAt(start - 1)) ? " " : "";
    const after = /[\p{L}\p{N}_`]/u.test(this.text.charAt(end)) ? " " : "";
    this.#input.focus();
    this.#input.setRangeText(before + text + after, start, end, "end");
    this.#edited();
  }
}
