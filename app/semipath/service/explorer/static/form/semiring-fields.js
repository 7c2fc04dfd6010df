/** What to find: a semiring with its parameters and weights, or another goal. The service lists the semirings. */

import { byId, fill, html, offer } from "../dom.js";
import { fieldsOfGoal, goalOf, goalsOf, isCount } from "../goals.js";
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
const ROW_KINDS = /** @type {Record<string, string>} */ ({
  pair: "pair of a start and an end",
  source: "start",
  target: "end",
  node: "node on a path",
  relationship: "relationship on a path",
});
const LIST_PARAMETERS = ["levels", "dimensions", "universe"];

/** What sort of property a semiring is usually weighted by. @param {string} name */
const sortOf = (name) => (ON_COSTS.includes(name) ? "cost" : ON_CHANCES.includes(name) ? "chance" : name);

export class SemiringFields {
  #select = byId("goal", HTMLSelectElement);
  #per = byId("per", HTMLSelectElement);
  #parameters = byId("parameters", HTMLElement);
  #weights = byId("weights", HTMLElement);
  #formula = byId("formula", HTMLInputElement);
  /** The weights last used with each sort of semiring: a travel time is no probability. */
  #usual;
  #name = "";
  /** @type {Question | undefined} */
  #question;
  #goals;
  #semirings;
  #amend;

  /**
   * @param {SemiringFacts[]} semirings
   * @param {Opening} opening
   * @param {Amend} amend
   */
  constructor(semirings, opening, amend) {
    this.#semirings = new Map(semirings.map((facts) => [facts.name, facts]));
    this.#goals = goalsOf(semirings);
    const groups = Array.from(
      Map.groupBy(this.#goals, ({ group }) => group),
      ([label, own]) => html("optgroup", { label }, ...own.map((goal) => new Option(goal.label, goal.value))),
    );
    fill(this.#select, groups);
    this.#per.onchange = () => amend({ per: fromText(this.#per.value) });
    this.#amend = amend;
    this.#usual = new Map(Object.entries({ cost: [opening.weight ?? ""], chance: [opening.probability ?? ""] }));
    this.#select.onchange = () => this.#switch(this.#select.value);
    this.#parameters.onchange = () => amend({ semiring: spec(this.#name, this.#typedParameters()) });
    const chosen = () => Array.from(this.#weights.querySelectorAll("select"), (select) => select.value);
    this.#weights.onchange = () => amend({ weight: this.#weight(this.#name, chosen()) });
    this.#formula.onchange = () =>
      amend({ weight: this.#weight(this.#name, chosen().with(0, this.#formula.value.trim())) });
  }

  /** @param {Question} question @param {string[]} properties @param {boolean} dropsDrafts */
  show(question, properties, dropsDrafts) {
    const [name, goal] = [semiringName(question), goalOf(question)];
    const facts = this.#semirings.get(name);
    this.#question = question;
    this.#select.value = goal;
    byId("goal-help", HTMLElement).textContent = this.#goals.find(({ value }) => value === goal)?.help ?? "";
    const kinds = isCount(question) ? ["node", "relationship"] : Object.keys(ROW_KINDS);
    offer(this.#per, kinds, toText(question.per ?? "pair"));
    for (const option of this.#per.options) option.text = ROW_KINDS[option.value] ?? option.value;
    byId("per-field", HTMLElement).hidden = goal.startsWith(":") && !isCount(question);
    for (const element of [this.#weights, byId("critical-choice", HTMLElement)]) element.hidden = goal.startsWith(":");
    if (name !== this.#name) fill(this.#parameters, Object.entries(facts?.parameters ?? {}).map(parameterField));
    this.#name = name;
    const given = isRecord(question.semiring) ? question.semiring : {};
    for (const input of this.#parameters.querySelectorAll("input")) {
      if (input.type === "checkbox") input.checked = given[input.name] === true;
      else input.value = parameterText(given[input.name]);
    }
    const weights = [question.weight ?? []].flat().map((one) => (isRecord(one) ? JSON.stringify(one) : `${one}`));
    if (dropsDrafts || document.activeElement !== this.#formula)
      this.#formula.value = properties.includes(weights[0]) ? "" : (weights[0] ?? "");
    if (!goal.startsWith(":")) this.#usual.set(sortOf(name), weights);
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

  /** @param {string} goal */
  #switch(goal) {
    const before = this.#question;
    const isFromSemiring = before && !fieldsOfGoal(goalOf(before));
    // These are values of the old semiring, or may be unsound in the new one.
    const dropped = ["semiring", "weight", "within", "having", "order", "default_weight", "algorithm", "paths"];
    if (!isFromSemiring || fieldsOfGoal(goal)) dropped.push("per", "measure", "cut", "critical");
    // Routes with no loop suit the few best, and make most other questions hard.
    if (this.#name === "top_k" && before?.mode === "acyclic") dropped.push("mode");
    const { name: _, ...example } = this.#semirings.get(goal)?.example ?? {};
    const weight = this.#weight(goal, this.#usual.get(sortOf(goal)) ?? []);
    this.#amend({
      ...Object.fromEntries(dropped.map((field) => [field, undefined])),
      ...(fieldsOfGoal(goal) ?? { semiring: spec(goal, example), weight }),
    });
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
