/** Holds the question and its outcome. Every change goes to the address bar, and from there to all parts. */

import { ask, NO_OUTCOME } from "./asking.js";
import { assignColours } from "./colours.js";
import { byId } from "./dom.js";
import { QuestionForm } from "./form/form.js";
import { isBusy, showAnswer, showBusy, showProblem } from "./panels/answer.js";
import { Details } from "./panels/details.js";
import { closedIds, fromAddress, isComplete, isCypher, questionOf, semiringName, toAddress } from "./question.js";
import { call, Latest } from "./service.js";
import { Stage } from "./stage.js";
import { endsOf, Territory } from "./territory.js";
import { counted } from "./values.js";

/** @type {Listing} */
const BY_VALUE = { sort: "value" };

export class Explorer {
  #question = questionOf({});
  #outcome = NO_OUTCOME;
  #chosen = 0;
  /** The table's chosen row, or -1. */
  #row = 0;
  #listing = BY_VALUE;
  #territory = new Territory();
  #asking = new Latest();
  /** The ends that the drawing was last moved to show. */
  #framed = "";
  #describedVersion = "";
  #semirings;
  #opening;
  #form;
  #details;
  #stage;

  /** @type {Actions} */
  #actions = {
    amend: (fields) => this.#go(questionOf({ ...this.#question, ...fields })),
    replace: (fields) => this.#go(questionOf(fields)),
    list: (listing, fields) => this.#go(questionOf({ ...this.#question, ...fields }), listing),
    chooseRow: (row) => {
      if (isBusy()) return;
      this.#row = row;
      this.#actions.choose(0);
    },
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
      this.#stage.map?.reveal();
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
    this.#details = new Details(!opening.schema);
    this.#stage = new Stage(this.#actions, (node) => this.#pick(node), !opening.schema);
    const home = byId("home", HTMLElement);
    Object.assign(home, { hidden: !opening.schema, onclick: () => this.#actions.replace({ weight: opening.weight }) });
    this.#describe(graph);
    addEventListener("popstate", () => this.open());
  }

  /** Asks the address's question, or else the opening one. A graph that is no map opens on its schema. */
  open() {
    const { schema, weight, request } = this.#opening;
    this.#question = fromAddress(location.search) ?? questionOf(schema ? { weight } : request);
    this.#listing = BY_VALUE;
    history.replaceState(null, "", toAddress(this.#question));
    this.#answer();
  }

  /** @param {Question} question @param {Listing} listing */
  #go(question, listing = { ...this.#listing, first: 0 }) {
    this.#listing = listing;
    if (toAddress(question) !== toAddress(this.#question)) history.pushState(null, "", toAddress(question));
    this.#question = question;
    this.#answer();
  }

  /** The first click sets the start, the second the end, and a third begins again. @param {Json} node */
  #pick(node) {
    if (isCypher(this.#question)) return;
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
    const asked = isComplete(question) ? ask(question, this.#semiring, this.#listing, drawn, signal) : NO_OUTCOME;
    try {
      // Where both fail, the question's own refusal says more.
      await Promise.allSettled([drawn, asked]);
      const outcome = await asked;
      await drawn;
      await territory.cover(question, outcome, signal);
      signal.throwIfAborted();
      [this.#outcome, this.#chosen, this.#row] = [outcome, 0, firstRowOf(outcome)];
      this.#showOutcome();
      if (this.#framed === endsOf(question)) this.#stage.map?.reveal();
      else this.#stage.map?.fit();
      this.#framed = endsOf(question);
    } catch (error) {
      if (signal.aborted) return;
      this.#outcome = NO_OUTCOME;
      this.#showScene();
      showProblem(error, () => this.#answer(), this.#view);
    }
    this.#details.showCode(question, this.#hasWalksToDraw, signal);
  }

  /** @param {Question} question @param {AbortSignal} signal */
  async #drawNetwork(question, signal) {
    const territory = this.#territory;
    const before = territory.network;
    const network = await territory.follow(question, signal);
    // Rows of the old network mean nothing in a new one.
    if (network !== before) this.#outcome = NO_OUTCOME;
    if (network.isMap) this.#showScene();
    this.#describedVersion ||= territory.version;
    if (this.#describedVersion !== territory.version) {
      /** @type {[GraphFacts, Opening]} */
      const [graph, opening] = await Promise.all([
        call("graph", undefined, signal),
        call("explorer/opening", {}, signal),
      ]);
      if (Boolean(opening.schema) !== Boolean(this.#opening.schema)) location.reload();
      this.#opening = opening;
      this.#describe(graph);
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
    const { labels, properties } = this.#opening;
    this.#form.offer({ types, labels, properties }, graph.relationship_properties);
    const census = [counted(graph.nodes, "node"), counted(graph.relationships, "relationship")];
    byId("census", HTMLElement).textContent = census.join(" · ");
  }

  get #semiring() {
    return this.#semirings.find(({ name }) => name === semiringName(this.#question));
  }

  /** Browser would draw the walks of every row, so there must be few. */
  get #hasWalksToDraw() {
    const outcome = this.#outcome;
    if (outcome.kind !== "rows") return outcome.kind === "pair" && outcome.walks.length > 0;
    return outcome.reply.count <= outcome.reply.page_size && outcome.reply.rows.some((row) => row.paths.length);
  }

  /** @returns {View | undefined} */
  get #view() {
    const { network } = this.#territory;
    const asked = { question: this.#question, semiring: this.#semiring, opening: this.#opening };
    return (
      network && {
        network,
        ...asked,
        chosen: this.#chosen,
        row: this.#row,
        listing: this.#listing,
        actions: this.#actions,
      }
    );
  }

  #showOutcome() {
    this.#showScene();
    if (this.#view) showAnswer(this.#outcome, this.#view);
  }

  #showScene() {
    const [{ network, ends }, outcome, chosen] = [this.#territory, this.#outcome, this.#chosen];
    if (this.#opening.schema && outcome.kind === "none") return this.#stage.showSchema(this.#opening.schema);
    if (!network) return;
    const term = outcome.terms[chosen]?.variables.map((id) => ({ id, strength: 0.4 }));
    const scene = {
      ends,
      walks: outcome.walks,
      chosen,
      otherWalks: [],
      witnesses: outcome.witnesses,
      formerWalk: outcome.formerWalk,
      marks: term ?? outcome.marks,
      closed: closedIds(this.#question),
      nodeValues: new Map(),
      ...(outcome.kind === "rows" && ofRows(outcome, this.#row)),
    };
    this.#stage.show(network, scene, !isCypher(this.#question));
  }
}

/** The first that has a step to draw. A coloured map starts with none. @param {Outcome} outcome */
function firstRowOf(outcome) {
  if (outcome.kind !== "rows" || outcome.colouring) return -1;
  return Math.max(
    0,
    outcome.reply.rows.findIndex((row) => row.paths[0]?.relationships.length),
  );
}

/** @param {Outcome & {kind: "rows"}} outcome @param {number} chosen */
function ofRows({ reply: { rows, ends }, colouring }, chosen) {
  const others = rows.filter((_, at) => at !== chosen);
  const farEnd = ends[0] > 1 ? "source" : "target";
  const valued = Math.min(...ends) === 1 && rows.length > 1 ? rows : [];
  return {
    colouring,
    walks: rows[chosen]?.paths ?? [],
    otherWalks: others.flatMap((row) => row.paths.slice(0, 1)),
    nodeValues: new Map(valued.map((row) => [row[farEnd].element_id, row.value])),
  };
}
