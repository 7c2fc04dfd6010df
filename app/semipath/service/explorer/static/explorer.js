/** Holds the question and its outcome. Every change goes to the address bar, and from there to all parts. */

import { ask, NO_OUTCOME } from "./asking.js";
import { assignColours } from "./colours.js";
import { byId } from "./dom.js";
import { QuestionForm } from "./form/form.js";
import { NetworkMap } from "./map/map.js";
import { isBusy, showAnswer, showBusy, showProblem } from "./panels/answer.js";
import { Details } from "./panels/details.js";
import { closedIds, fromAddress, isComplete, questionOf, semiringName, toAddress } from "./question.js";
import { call, Latest } from "./service.js";
import { endsOf, Territory } from "./territory.js";
import { counted } from "./values.js";

export class Explorer {
  #question = questionOf({});
  #outcome = NO_OUTCOME;
  #chosen = 0;
  #territory = new Territory();
  #asking = new Latest();
  #details = new Details();
  /** The ends that the drawing was last moved to show. */
  #framed = "";
  #describedVersion = "";
  #semirings;
  #opening;
  #form;
  #map;

  /** @type {Actions} */
  #actions = {
    amend: (fields) => this.#go(questionOf({ ...this.#question, ...fields })),
    close: (ids) => {
      const { what_if: whatIf } = this.#question;
      const added = ids.filter((id) => !closedIds(this.#question).includes(id)).map((id) => ({ element_id: id }));
      this.#actions.amend({ what_if: { ...whatIf, remove: [...(whatIf?.remove ?? []), ...added] } });
    },
    undo: (isUndone) => {
      const { remove = [], set = [], add = [] } = this.#question.what_if ?? {};
      const [removed, changed, added] = [remove, set, add].map((all) => all.filter((change) => !isUndone(change)));
      this.#actions.amend({ what_if: { remove: removed, set: changed, add: added } });
    },
    choose: (index) => {
      if (isBusy()) return;
      this.#chosen = index;
      this.#showOutcome();
      this.#map.reveal();
    },
  };

  /**
   * @param {GraphFacts} graph
   * @param {SemiringFacts[]} semirings
   * @param {Opening} opening
   */
  constructor(graph, semirings, opening) {
    this.#semirings = semirings;
    this.#opening = opening;
    this.#form = new QuestionForm(semirings, opening, this.#actions.amend, (question) => this.#go(question));
    this.#map = new NetworkMap(this.#actions, (node) => this.#pick(node));
    this.#describe(graph);
    addEventListener("popstate", () => this.open());
  }

  /** Asks the address's question, or else the opening one. */
  open() {
    this.#question = fromAddress(location.search) ?? questionOf(this.#opening.request);
    history.replaceState(null, "", toAddress(this.#question));
    this.#answer();
  }

  /** @param {Question} question */
  #go(question) {
    if (toAddress(question) !== toAddress(this.#question)) history.pushState(null, "", toAddress(question));
    this.#question = question;
    this.#answer();
  }

  /** The first click sets the start, the second the end, and a third begins again. @param {Json} node */
  #pick(node) {
    const { source, target } = this.#question;
    const [hasStart, hasEnd] = this.#territory.ends.map((rows) => rows.length > 0);
    const ends =
      hasStart && !hasEnd ? { source, target: node } : { source: node, target: hasStart ? undefined : target };
    // What was clicked is in view, so the drawing stays where it is.
    this.#framed = endsOf({ ...this.#question, ...ends });
    this.#actions.amend(ends);
  }

  async #answer() {
    const [question, signal, territory] = [this.#question, this.#asking.start(), this.#territory];
    this.#form.show(question);
    showBusy();
    this.#details.show(question, signal);
    const drawn = this.#drawNetwork(question, signal);
    const asked = isComplete(question) ? ask(question, this.#semiring, drawn, signal) : NO_OUTCOME;
    try {
      // Where both fail, the question's own refusal says more.
      await Promise.allSettled([drawn, asked]);
      const outcome = await asked;
      await drawn;
      await territory.cover(question, outcome, signal);
      signal.throwIfAborted();
      [this.#outcome, this.#chosen] = [outcome, 0];
      this.#showOutcome();
      if (this.#framed === endsOf(question)) this.#map.reveal();
      else this.#map.fit();
      this.#framed = endsOf(question);
    } catch (error) {
      if (signal.aborted) return;
      this.#outcome = NO_OUTCOME;
      this.#showScene();
      showProblem(error, () => this.#answer(), this.#view);
    }
    this.#details.showCode(question, this.#outcome.kind === "pair" && this.#outcome.walks.length > 0, signal);
  }

  /** @param {Question} question @param {AbortSignal} signal */
  async #drawNetwork(question, signal) {
    const territory = this.#territory;
    const before = territory.network;
    const network = await territory.follow(question, signal);
    // Rows of the old network mean nothing in a new one.
    if (network !== before) this.#outcome = NO_OUTCOME;
    this.#showScene();
    this.#describedVersion ||= territory.version;
    if (this.#describedVersion !== territory.version) {
      this.#describe(await call("graph", undefined, signal));
      this.#describedVersion = territory.version;
      this.#form.show(question);
    }
    this.#form.name(territory.ends.map((rows) => (rows.length === 1 ? network.name(rows[0]) : undefined)));
    return network;
  }

  /** @param {GraphFacts} graph */
  #describe(graph) {
    const types = Object.keys(graph.types).sort((a, b) => graph.types[b] - graph.types[a]);
    assignColours(types);
    this.#form.offer(types, graph.relationship_properties);
    const census = [counted(graph.nodes, "node"), counted(graph.relationships, "relationship")];
    byId("census", HTMLElement).textContent = census.join(" · ");
  }

  get #semiring() {
    return this.#semirings.find(({ name }) => name === semiringName(this.#question));
  }

  /** @returns {View | undefined} */
  get #view() {
    const { network } = this.#territory;
    const rest = { question: this.#question, semiring: this.#semiring, chosen: this.#chosen, actions: this.#actions };
    return network && { network, ...rest };
  }

  #showOutcome() {
    this.#showScene();
    if (this.#view) showAnswer(this.#outcome, this.#view);
  }

  #showScene() {
    const [{ network, ends }, outcome, chosen] = [this.#territory, this.#outcome, this.#chosen];
    const term = outcome.terms[chosen]?.variables.map((id) => ({ id, strength: 0.4 }));
    if (!network) return;
    this.#map.show(network, {
      ends,
      walks: outcome.walks,
      chosen,
      formerWalk: outcome.formerWalk,
      marks: term ?? outcome.marks,
      closed: closedIds(this.#question),
      colouring: outcome.kind === "reach" ? outcome.colouring : undefined,
    });
  }
}
