/** Keeps an answer current: a watch on the service says when its rows change, and the page then asks again. */

import { byId } from "./dom.js";
import { rowsRequestOf, toAddress } from "./question.js";
import { call, forget, Latest, unlessRefused } from "./service.js";

const WAIT_SECONDS = 10;
const EVERY_SO_OFTEN = `The page asks again every ${WAIT_SECONDS} seconds.`;

export class Live {
  #switch = byId("live", HTMLInputElement);
  #following = new Latest();
  /** @type {Question | undefined} */
  #question;
  #refresh;

  /** @param {() => Promise<void>} refresh Asks again, and keeps the reader's place. */
  constructor(refresh) {
    this.#refresh = refresh;
    this.#switch.onchange = () => this.#start();
    addEventListener("pagehide", () => this.#following.start());
    addEventListener("pageshow", ({ persisted }) => persisted && this.#start());
  }

  /** @param {Question | undefined} question Undefined while there is none to answer. */
  follow(question) {
    const [before, after] = [this.#question, question].map((own) => own && toAddress(own));
    this.#question = question;
    byId("live-bar", HTMLElement).hidden = !question;
    if (before !== after) this.#start();
  }

  async #start() {
    const [question, signal] = [this.#question, this.#following.start()];
    say("");
    while (question && this.#switch.checked && !signal.aborted) {
      // A probability has no rows to watch. Nor has a question that is refused, or cannot reach Neo4j just now.
      if (question.route === "provenance") await this.#watch(question, signal).catch(unlessRefused);
      if (signal.aborted) return;
      say(EVERY_SO_OFTEN);
      await this.#refresh();
      await new Promise((resume) => setTimeout(resume, 1000 * WAIT_SECONDS));
    }
  }

  /** Returns only when the watch is lost. @param {Question} question @param {AbortSignal} signal */
  async #watch(question, signal) {
    // With no signal, since a watch whose id never arrives could not be deleted.
    /** @type {WatchState & {id: string}} */
    const watch = await call("watches", rowsRequestOf(question));
    const end = () => forget(`watches/${watch.id}`);
    if (signal.aborted) return end();
    signal.addEventListener("abort", end);
    try {
      // These can change while every row keeps its value.
      const showsMore = Boolean(question.cut || question.critical);
      /** @type {WatchState} */
      let state = watch;
      for (let seen = -1; !signal.aborted; ) {
        const isBehind = state.state !== undefined && state.state !== "current";
        say(isBehind ? "The answer may be behind the graph." : showsMore ? EVERY_SO_OFTEN : "It follows each commit.");
        if (state.version !== seen || state.state === "failed" || showsMore) await this.#refresh();
        seen = state.state === "failed" ? -1 : state.version;
        state = await call(
          `watches/${watch.id}/changes?after=${state.version}&wait=${WAIT_SECONDS}`,
          undefined,
          signal,
        );
      }
    } finally {
      signal.removeEventListener("abort", end);
      if (!signal.aborted) end();
    }
  }
}

/** @param {string} text */
function say(text) {
  const status = byId("live-status", HTMLElement);
  if (status.textContent !== text) status.textContent = text;
}
