/** A field for each `$name` in the question's texts. */

import { byId, fill, html } from "../dom.js";
import { parameterNames } from "../question.js";
import { fromText, isRecord, toText } from "../values.js";

export class ParameterFields {
  #list = byId("query-parameters", HTMLElement);
  #names = "";
  /** @type {Fields} */
  #shown = {};

  /** @param {Amend} amend */
  constructor(amend) {
    this.#list.onchange = () => {
      const filled = [...this.#list.querySelectorAll("input")].filter((input) => input.value.trim());
      amend({ parameters: Object.fromEntries(filled.map((input) => [input.name, fromText(input.value.trim())])) });
    };
  }

  /** @param {Question} question @param {boolean} dropsDrafts */
  show(question, dropsDrafts) {
    const [names, given] = [parameterNames(question), isRecord(question.parameters) ? question.parameters : {}];
    const isNew = JSON.stringify(names) !== this.#names;
    if (isNew) fill(this.#list, names.map(field));
    for (const input of this.#list.querySelectorAll("input")) {
      const [now, before] = [given, this.#shown].map((all) =>
        toText(Object.hasOwn(all, input.name) ? all[input.name] : undefined),
      );
      if (isNew || dropsDrafts || now !== before) input.value = now;
    }
    [this.#names, this.#shown] = [JSON.stringify(names), given];
  }
}

/** @type {(name: string, at: number) => HTMLElement} */
const field = (name, at) =>
  html(
    "div",
    { class: "field" },
    html("label", { for: `query-parameter-${at}` }, `$${name}`),
    html("input", { id: `query-parameter-${at}`, name, spellcheck: "false", placeholder: "Text, a number or JSON" }),
  );
