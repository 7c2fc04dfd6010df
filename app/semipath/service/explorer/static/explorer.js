/** Holds the question and its outcome. Every change goes to the address bar, and from there to all parts. */

import { ask, NO_OUTCOME, withItsCause } from "./asking.js";
import { assignColours } from "./colours.js";
import { byId } from "./dom.js";
import { QuestionForm } from "./form/form.js";
import { Live } from "./live.js";
import { isBusy, revealHeadline, showAnswer, showBusy, showProblem } from "./panels/answer.js";
import { Details } from "./panels/details.js";
import { checkParameters, withNodesFound } from "./problems.js";
import {
  closedIds,
  fromAddress,
  isComplete,
  isCypher,
  isSameSubject,
  questionOf,
  semiringName,
  toAddress,
} from "./question.js";
import { sceneOf } from "./scene.js";
import { call, Latest, Problem, unlessRefused } from "./service.js";
import { Stage } from "./stage.js";
import { endsOf, Territory } from "./territory.js";
import { counted } from "./values.js";

/** @type {Listing} */
const BY_VALUE = { sort: "value" };
/** On a graph with more relationships, the page starts no work that reads them all unless it is asked to. */
const SMALL_GRAPH = 1_000_000;

/**
 * How an answer comes about. A "refresh" of a live one dims nothing and moves nothing. One that is "asked" for is
 * brought into view, and a "restored" one also replaces what was being typed.
 * @typedef {"refresh" | "changed" | "asked" | "restored"} Occasion
 */

export class Explorer {
  #question = questionOf({});
  #outcome = NO_OUTCOME;
  /** The question that the outcome answers. @type {Question | undefined} */
  #answered;
  #chosen = 0;
  /** The table's chosen row, or -1. */
  #row = 0;
  #listing = BY_VALUE;
  #territory = new Territory();
  #asking = new Latest();
  #live = new Live(() => this.#refresh());
  #work = Promise.resolve();
  /** The ends that the drawing was last moved to show. */
  #framed = "";
  #describedVersion = "";
  #isSmall = true;
  #semirings;
  #opening;
  #form;
  #details;
  #stage;

  /** @type {Actions} */
  #actions = {
    amend: (fields) => this.#go({ ...this.#question, ...fields }, "changed"),
    replace: (fields) => this.#go(fields, "restored", BY_VALUE),
    list: (listing, fields) => this.#go({ ...this.#question, ...fields }, "changed", listing),
    chooseRow: (row) => {
      if (isBusy()) return;
      this.#row = row;
      this.#actions.choose(0);
    },
    close: (ids, nodeIds = []) => {
      const { what_if: whatIf } = this.#question;
      const added = [
        ...ids.filter((id) => !closedIds(this.#question).includes(id)).map((id) => ({ element_id: id })),
        ...nodeIds.map((id) => ({ node: { element_id: id } })),
      ];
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
    this.#form = new QuestionForm(
      semirings,
      opening,
      this.#actions.amend,
      (fields) => this.#go({ ...this.#question, ...fields }, "asked"),
      (question) => this.#go(question, "changed"),
    );
    this.#details = new Details(!opening.schema);
    this.#stage = new Stage(this.#actions, (node) => this.#pick(node), !opening.schema);
    const home = byId("home", HTMLElement);
    Object.assign(home, { hidden: !opening.schema, onclick: () => this.#actions.replace({ weight: opening.weight }) });
    this.#describe(graph);
    addEventListener("popstate", () => this.open());
    // A commit may have given relationships a property, which should be there to choose.
    byId("weights", HTMLElement).addEventListener("focusin", () => {
      if (this.#isSmall) this.#describeAgain().catch(unlessRefused);
    });
  }

  /** Asks the address's question, or else the opening one. A graph that is no map opens on its schema. */
  open() {
    const { schema, weight, request } = this.#opening;
    const linked = fromAddress(location.search);
    [this.#question, this.#listing, this.#answered] = [
      linked ?? questionOf(schema ? { weight } : request),
      BY_VALUE,
      undefined,
    ];
    history.replaceState(null, "", toAddress(this.#question));
    this.#begin("restored");
  }

  /** A closure keeps the table's page. @param {Fields} fields @param {Occasion} occasion @param {Listing} [listing] */
  #go(fields, occasion, listing) {
    const question = questionOf(fields);
    this.#listing =
      listing ?? (isSameSubject(question, this.#question) ? this.#listing : { ...this.#listing, first: 0 });
    if (toAddress(question) !== toAddress(this.#question)) history.pushState(null, "", toAddress(question));
    this.#question = question;
    this.#begin(occasion);
  }

  /** @param {Occasion} occasion */
  #begin(occasion) {
    this.#form.show(this.#question, occasion === "restored");
    this.#details.clear();
    showBusy();
    this.#work = this.#answer(occasion);
  }

  /** It waits its turn, so that it never cancels what the reader asked for. */
  async #refresh() {
    do await this.#work;
    while (isBusy());
    this.#work = this.#answer("refresh");
    await this.#work;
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

  /** @param {Occasion} occasion */
  async #answer(occasion) {
    const [signal, before] = [this.#asking.start(), this.#answered];
    try {
      await this.#findNodes(signal);
      const [question, chosenRow] = [this.#question, this.#chosenRow];
      const outcome = await this.#outcomeOf(question, occasion, signal);
      const keepsPlace = before && isSameSubject(before, question);
      const isStillThere = occasion === "refresh" && this.#chosen < outcome.walks.length + outcome.terms.length;
      [this.#outcome, this.#answered, this.#chosen] = [outcome, question, isStillThere ? this.#chosen : 0];
      this.#row = rowToChoose(outcome, keepsPlace ? chosenRow : undefined);
      this.#showOutcome();
      if (this.#framed !== endsOf(question)) this.#stage.map?.fit();
      else if (occasion !== "refresh") this.#stage.map?.reveal();
      this.#framed = endsOf(question);
      if (occasion !== "refresh" && (!keepsPlace || occasion !== "changed")) {
        revealHeadline(occasion !== "changed" && outcome.kind !== "none");
      }
    } catch (error) {
      if (signal.aborted) return;
      [this.#outcome, this.#answered] = [NO_OUTCOME, undefined];
      this.#showScene();
      showProblem(error, () => this.#begin("asked"), this.#view);
      if (occasion !== "refresh") revealHeadline(occasion !== "changed");
      // The page has refused it, so there is no request to show or to watch.
      if (error instanceof Problem && error.mend) return this.#live.follow(undefined);
    }
    const [question, outcome] = [this.#question, this.#outcome];
    const order = outcome.kind === "rows" ? (outcome.reply.order ?? undefined) : question.order;
    this.#details.showCode({ ...question, order }, this.#hasWalksToDraw, signal);
    this.#live.follow(isComplete(question) ? question : undefined);
  }

  /** Looks up each text that was typed while it named no node, or while the service could not search. @param {AbortSignal} signal */
  async #findNodes(signal) {
    const question = await withNodesFound(this.#question, signal);
    signal.throwIfAborted();
    if (question === this.#question) return;
    history.replaceState(null, "", toAddress(question));
    this.#question = question;
    this.#form.show(question);
  }

  /** @param {Question} question @param {Occasion} occasion @param {AbortSignal} signal */
  async #outcomeOf(question, occasion, signal) {
    if (isComplete(question)) checkParameters(question);
    this.#details.show(question, signal);
    const drawn = this.#drawNetwork(question, occasion, signal);
    const asked = isComplete(question) ? ask(question, this.#semiring, this.#listing, drawn, signal) : NO_OUTCOME;
    // Where both fail, the question's own refusal says more.
    await Promise.allSettled([drawn, asked]);
    let outcome = await asked;
    await drawn;
    if (outcome.isEmpty && (this.#isSmall || question.why_not)) outcome = await withItsCause(question, outcome, signal);
    await this.#territory.cover(question, outcome, signal);
    return outcome;
  }

  /** @param {Question} question @param {Occasion} occasion @param {AbortSignal} signal */
  async #drawNetwork(question, occasion, signal) {
    const territory = this.#territory;
    const before = territory.network;
    const network = await territory.follow(question, signal);
    // Rows of the old network mean nothing in a new one.
    if (network !== before) this.#outcome = NO_OUTCOME;
    if (network.isMap && occasion !== "refresh") this.#showScene();
    this.#describedVersion ||= territory.version;
    if (this.#describedVersion !== territory.version && (occasion !== "refresh" || this.#isSmall)) {
      await this.#describeAgain(signal);
      this.#describedVersion = territory.version;
    }
    this.#form.name(territory.ends.map((rows) => (rows.length === 1 ? network.name(rows[0]) : undefined)));
    return network;
  }

  /** @param {AbortSignal} [signal] */
  async #describeAgain(signal) {
    /** @type {[GraphFacts, Opening]} */
    const [graph, opening] = await Promise.all([
      call("graph", undefined, signal),
      call("explorer/opening", {}, signal),
    ]);
    if (Boolean(opening.schema) !== Boolean(this.#opening.schema)) location.reload();
    this.#opening = opening;
    this.#describe(graph);
    this.#form.show(this.#question);
  }

  /** @param {GraphFacts} graph */
  #describe(graph) {
    const types = Object.keys(graph.types).sort((a, b) => graph.types[b] - graph.types[a]);
    assignColours(types);
    const { labels, properties } = this.#opening;
    this.#form.offer({ types, labels, properties }, graph.relationship_properties);
    this.#isSmall = graph.relationships <= SMALL_GRAPH;
    const census = [counted(graph.nodes, "node"), counted(graph.relationships, "relationship")];
    byId("census", HTMLElement).textContent = census.join(" · ");
  }

  get #semiring() {
    return this.#semirings.find(({ name }) => name === semiringName(this.#question));
  }

  get #chosenRow() {
    return this.#outcome.kind === "rows" ? this.#outcome.reply.rows[this.#row] : undefined;
  }

  /** Browser would draw the walks of every row, so there must be few. */
  get #hasWalksToDraw() {
    const outcome = this.#outcome;
    if (outcome.kind !== "rows") return outcome.kind === "pair" && outcome.walks.length > 0;
    return outcome.reply.count <= outcome.reply.page_size && outcome.reply.rows.some((row) => row.paths.length);
  }

  /** @returns {View | undefined} */
  get #view() {
    const { network, ends, details } = this.#territory;
    const asked = { question: this.#question, semiring: this.#semiring, opening: this.#opening };
    const place = { chosen: this.#chosen, row: this.#row, listing: this.#listing };
    return network && { network, ends, details, ...asked, ...place, actions: this.#actions };
  }

  #showOutcome() {
    this.#showScene();
    if (this.#view) showAnswer(this.#outcome, this.#view);
  }

  #showScene() {
    const [view, outcome] = [this.#view, this.#outcome];
    if (this.#opening.schema && outcome.kind === "none") this.#stage.showSchema(this.#opening.schema);
    else if (view) this.#stage.show(view.network, sceneOf(outcome, view), !isCypher(this.#question));
  }
}

/**
 * The one that was chosen, or else the first that has a step to draw. A coloured map and a subgraph start with none.
 * @param {Outcome} outcome @param {Row | undefined} former
 */
function rowToChoose(outcome, former) {
  if (outcome.kind !== "rows") return -1;
  const { rows, subject } = outcome.reply;
  const keyOf = (/** @type {Row} */ row) => row.relationship ?? `${row.source.element_id} ${row.target.element_id}`;
  const kept = former ? rows.findIndex((row) => keyOf(row) === keyOf(former)) : -1;
  if (kept >= 0 || outcome.colouring || subject === "relationship") return kept;
  return Math.max(
    0,
    rows.findIndex((row) => row.paths[0]?.relationships.length),
  );
}
