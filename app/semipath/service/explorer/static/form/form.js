/** The form that holds the question. A field asks again as soon as it is left or confirmed. */

import { byId, fill, offer } from "../dom.js";
import { foldedAway, isCypher, switched } from "../question.js";
import { fromText, isRecord, toText } from "../values.js";
import { CutFields } from "./cut-fields.js";
import { NodeField } from "./node-field.js";
import { ParameterFields } from "./parameter-fields.js";
import { PatternField } from "./pattern-field.js";
import { SemiringFields } from "./semiring-fields.js";

const ROUTES = /** @type {const} */ (["provenance", "probability"]);
const TEXTS = [
  "default_weight",
  "within",
  "having",
  "probability",
  "node_probability",
  "deadline",
  "epsilon",
  "seed",
  "timeout",
];
const CHECKS = ["undirected", "importance", "critical", "paths"];
const TIME_PARTS = ["mean", "deviation", "values", "probabilities"];
const METHODS = ["auto", "exact", "sample"];
const MODES = ["", "walk", "trail", "acyclic", "simple"];
const SOME_CHANCE = 0.95;

const input = (/** @type {string} */ id) => byId(id, HTMLInputElement);
const select = (/** @type {string} */ id) => byId(id, HTMLSelectElement);

export class QuestionForm {
  /** @type {Question | undefined} */
  #question;
  /** @type {string[]} */
  #properties = [];
  /** What each view last asked, to come back to. @type {Record<Route, Fields>} */
  #last;
  #choices;
  #ends;
  #pattern;
  #match;
  #parameters;
  #semiring;
  #cut;

  /**
   * @param {SemiringFacts[]} semirings
   * @param {Opening} opening
   * @param {Amend} amend
   * @param {Amend} submit Also brings the answer into view.
   * @param {(question: Question) => void} replace
   */
  constructor(semirings, opening, amend, submit, replace) {
    this.#last = {
      provenance: { route: "provenance", weight: opening.weight },
      probability: { route: "probability", probability: opening.probability ?? SOME_CHANCE, importance: true },
    };
    this.#choices = Object.entries({ mode: MODES, algorithm: opening.algorithms, method: METHODS });
    this.#ends = [
      ...["source", "target"].map((end) => new NodeField(end, amend)),
      new NodeField("via", ({ via }) => amend({ via: via === undefined ? undefined : [via] })),
    ];
    this.#pattern = new PatternField("pattern", amend);
    this.#match = new PatternField("match", amend);
    this.#parameters = new ParameterFields(amend);
    input("by-nodes").onchange = () => amend({ match: undefined });
    input("by-cypher").onchange = () => amend({ match: this.#match.text });
    this.#semiring = new SemiringFields(semirings, opening, amend);
    this.#cut = new CutFields(amend);
    for (const route of ROUTES) {
      input(`route-${route}`).onchange = () => this.#question && replace(switched(this.#question, this.#last[route]));
    }
    for (const name of CHECKS)
      input(name).onchange = () =>
        amend({ [name]: input(name).checked ? (name === "paths" ? "all" : true) : undefined });
    for (const name of TEXTS) input(name).onchange = () => amend(this.#typed(name, opening));
    for (const name of TIME_PARTS) select(name).onchange = () => amend(travelTime());
    for (const [name] of this.#choices) {
      select(name).onchange = () => amend({ [name]: select(name).selectedIndex ? select(name).value : undefined });
    }
    byId("swap", HTMLElement).onclick = () => amend({ source: this.#question?.target, target: this.#question?.source });
    const form = byId("question", HTMLFormElement);
    form.onsubmit = (event) => {
      event.preventDefault();
      submit(input("by-cypher").checked ? { match: this.#match.text } : { pattern: this.#pattern.text });
    };
    form.inert = false;
  }

  /** @param {Vocabulary} vocabulary @param {string[]} properties Those of relationships. */
  offer(vocabulary, properties) {
    this.#properties = ["", ...properties];
    this.#pattern.offer(vocabulary);
    this.#match.offer(vocabulary);
    const options = properties.map((name) => new Option(name));
    fill(byId("properties", HTMLElement), options);
  }

  /**
   * A field whose value is as it was keeps what is being typed into it, unless the question came from elsewhere.
   * @param {Question} question @param {boolean} dropsDrafts
   */
  show(question, dropsDrafts = false) {
    const before = this.#question;
    this.#question = this.#last[question.route] = question;
    for (const route of ROUTES) {
      input(`route-${route}`).checked = route === question.route;
      for (const part of ["fields", "options"]) byId(`${route}-${part}`, HTMLElement).hidden = route !== question.route;
    }
    byId("provenance-goal", HTMLElement).hidden = question.route !== "provenance";
    const inForce = foldedAway(question).length;
    byId("more", HTMLElement).textContent = `More options${inForce ? ` (${inForce} in force)` : ""}`;
    for (const end of this.#ends) end.show(question, dropsDrafts);
    input(isCypher(question) ? "by-cypher" : "by-nodes").checked = true;
    byId("nodes-and-pattern", HTMLElement).hidden = isCypher(question);
    byId("match-field", HTMLElement).hidden = !isCypher(question);
    this.#pattern.show(question.pattern, dropsDrafts);
    if (question.match !== undefined) this.#match.show(question.match, dropsDrafts);
    this.#parameters.show(question, dropsDrafts);
    for (const name of CHECKS) input(name).checked = Boolean(question[name]);
    for (const name of TEXTS)
      if (dropsDrafts || question[name] !== before?.[name]) input(name).value = toText(question[name]);
    for (const [name, choices] of this.#choices) offer(select(name), choices, toText(question[name] ?? choices[0]));
    select("mode").options[0].text = `default (${isCypher(question) ? "trail" : "walk"})`;
    if (question.route === "provenance") {
      this.#semiring.show(question, this.#properties, dropsDrafts);
      this.#cut.show(question, dropsDrafts);
    } else {
      const time = isRecord(question.weight) ? question.weight : { mean: question.weight };
      for (const part of TIME_PARTS) offer(select(part), this.#properties, String(time[part] ?? ""));
    }
  }

  /** @param {(string | undefined)[]} names Of the start and the end, where each is one node. */
  name(names) {
    for (const [at, end] of this.#ends.entries()) end.name(names[at]);
  }

  /** @param {string} name @param {Opening} opening @returns {Fields} */
  #typed(name, opening) {
    // JSON wants a digit before the point.
    const text = input(name)
      .value.trim()
      .replace(/^\.(?=\d+$)/, "0.");
    const fields = { [name]: text ? fromText(text) : undefined };
    return name === "deadline" && text ? { ...fields, weight: this.#question?.weight ?? opening.weight } : fields;
  }
}

/** @returns {Fields} */
function travelTime() {
  const parts = TIME_PARTS.map((part) => [part, select(part).value]).filter(([, property]) => property);
  if (!parts.length) return { weight: undefined, deadline: undefined };
  return { weight: parts.length === 1 && parts[0][0] === "mean" ? parts[0][1] : Object.fromEntries(parts) };
}
