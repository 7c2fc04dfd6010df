/** The semiring, its parameters and its weights. The service says which there are, registered ones too. */

import { byId, fill, html, offer } from "../dom.js";
import { semiringName } from "../question.js";
import { capitalised, fromText, isRecord, toText } from "../values.js";

const ON_COSTS = [
  "tropical",
  "top_k",
  "security",
  "widest",
  "longest",
  "shortest",
  "lexicographic",
  "pareto",
  "features",
];
const ON_CHANCES = ["viterbi", "real"];
const LIST_PARAMETERS = ["levels", "dimensions", "universe"];

/** What sort of property a semiring is usually weighted by. @param {string} name */
const sortOf = (name) => (ON_COSTS.includes(name) ? "cost" : ON_CHANCES.includes(name) ? "chance" : name);

export class SemiringFields {
  #select = byId("semiring", HTMLSelectElement);
  #parameters = byId("parameters", HTMLElement);
  #weights = byId("weights", HTMLElement);
  #formula = byId("formula", HTMLInputElement);
  /** The weights last used with each sort of semiring: a travel time is no probability. */
  #usual;
  #name = "";
  #semirings;
  #amend;

  /**
   * @param {SemiringFacts[]} semirings
   * @param {Opening} opening
   * @param {Amend} amend
   */
  constructor(semirings, opening, amend) {
    this.#semirings = new Map(semirings.map((facts) => [facts.name, facts]));
    this.#amend = amend;
    this.#usual = new Map(Object.entries({ cost: [opening.weight ?? ""], chance: [opening.probability ?? ""] }));
    this.#select.onchange = () => this.#switch(this.#select.value);
    this.#parameters.onchange = () => amend({ semiring: spec(this.#name, this.#typedParameters()) });
    const chosen = () => Array.from(this.#weights.querySelectorAll("select"), (select) => select.value);
    this.#weights.onchange = () => amend({ weight: this.#weight(this.#name, chosen()) });
    this.#formula.onchange = () =>
      amend({ weight: this.#weight(this.#name, chosen().with(0, this.#formula.value.trim())) });
  }

  /** @param {Question} question @param {string[]} properties */
  show(question, properties) {
    const name = semiringName(question);
    const facts = this.#semirings.get(name);
    offer(this.#select, [...this.#semirings.keys()], name);
    byId("semiring-summary", HTMLElement).textContent = capitalised(facts?.summary ?? "");
    if (name !== this.#name) fill(this.#parameters, Object.entries(facts?.parameters ?? {}).map(parameterField));
    this.#name = name;
    const given = isRecord(question.semiring) ? question.semiring : {};
    for (const input of this.#parameters.querySelectorAll("input")) {
      if (input.type === "checkbox") input.checked = given[input.name] === true;
      else input.value = parameterText(given[input.name]);
    }
    const weights = [question.weight ?? []].flat().map((one) => (isRecord(one) ? JSON.stringify(one) : `${one}`));
    if (document.activeElement !== this.#formula)
      this.#formula.value = properties.includes(weights[0]) ? "" : (weights[0] ?? "");
    this.#usual.set(sortOf(name), weights);
    this.#showWeights(facts?.several_weights || !weights.length ? [...weights, ""] : weights, properties);
  }

  /** Keeps the fields that stay, and with them the focus. @param {string[]} weights @param {string[]} properties */
  #showWeights(weights, properties) {
    const fields = this.#weights.children;
    while (fields.length > weights.length) this.#weights.lastElementChild?.remove();
    while (fields.length < weights.length) {
      const id = `weight-${fields.length + 1}`;
      const label = html("label", { for: id }, fields.length ? `Weight ${fields.length + 1}` : "Weight");
      this.#weights.append(html("div", { class: "field" }, label, html("select", { id })));
    }
    for (const [at, select] of this.#weights.querySelectorAll("select").entries())
      offer(select, properties, weights[at]);
  }

  /** @param {string} name */
  #switch(name) {
    const { name: _, ...example } = this.#semirings.get(name)?.example ?? {};
    const weight = this.#weight(name, this.#usual.get(sortOf(name)) ?? []);
    // These are values of the old semiring, or may be unsound in the new one.
    const dropped = Object.fromEntries(
      ["within", "having", "order", "default_weight", "algorithm", "paths"].map((field) => [field, undefined]),
    );
    this.#amend({ semiring: spec(name, example), weight, ...dropped });
  }

  /** @param {string} semiring @param {string[]} names */
  #weight(semiring, names) {
    const chosen = names.filter(Boolean).map((text) => (text.startsWith('{"by_type":') ? JSON.parse(text) : text));
    return this.#semirings.get(semiring)?.several_weights && chosen.length ? chosen : chosen[0];
  }

  #typedParameters() {
    const entries = Array.from(this.#parameters.querySelectorAll("input"), (input) => [input.name, typed(input)]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }
}

/** @type {(name: string, parameters: Fields) => Json} */
const spec = (name, parameters) => (Object.keys(parameters).length ? { name, ...parameters } : name);

/** @param {[string, string]} parameter Its name and its help, which for a switch ends in its default. */
function parameterField([name, help]) {
  if (help.endsWith(" (false)")) {
    const input = html("input", { type: "checkbox", name });
    return html("label", { class: "check" }, input, capitalised(help.replace(" (false)", "")));
  }
  const id = `parameter-${name}`;
  const hint = LIST_PARAMETERS.includes(name) ? `${help}; with commas between` : help;
  return html(
    "div",
    { class: "field" },
    html("div", {}, html("label", { for: id }, name), html("span", { class: "help", id: `${id}-help` }, ` ${hint}`)),
    html("input", { id, name, spellcheck: "false", "aria-describedby": `${id}-help` }),
  );
}

/** @param {Json | undefined} value */
function parameterText(value) {
  const isPlainList = Array.isArray(value) && value.every((item) => !toText(item).includes(","));
  return isPlainList ? value.map(toText).join(", ") : toText(value);
}

/** @param {HTMLInputElement} input */
function typed(input) {
  if (input.type === "checkbox") return input.checked || undefined;
  const text = input.value.trim();
  if (!text) return undefined;
  if (!LIST_PARAMETERS.includes(input.name) || text.startsWith("[")) return fromText(text);
  const items = text.split(",").map((item) => item.trim());
  return items.filter(Boolean).map(fromText);
}
