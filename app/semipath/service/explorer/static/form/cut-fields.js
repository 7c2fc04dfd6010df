/** What to remove: whether to look for it, of which kind, at what cost, and within which budget. */

import { byId, offer } from "../dom.js";
import { goalOf } from "../goals.js";
import { fromText, isRecord, toText } from "../values.js";

export class CutFields {
  #check = byId("cut", HTMLInputElement);
  #of = byId("cut-of", HTMLSelectElement);
  #budget = byId("cut-budget", HTMLInputElement);
  #cost = byId("cut-cost", HTMLInputElement);
  /** @type {Fields} */
  #shown = {};

  /** @param {Amend} amend */
  constructor(amend) {
    this.#check.onchange = () => amend({ cut: this.#check.checked || undefined });
    byId("cut-fields", HTMLElement).onchange = () => {
      const [budget, cost] = [this.#budget, this.#cost].map(({ value }) => value.trim() || undefined);
      const cut = {
        of: this.#of.value === "nodes" ? "nodes" : undefined,
        budget: budget && fromText(budget),
        cost: cost?.startsWith("{") ? fromText(cost) : cost,
      };
      amend({ cut: Object.values(cut).some((part) => part !== undefined) ? cut : true });
    };
  }

  /** @param {Question} question @param {boolean} dropsDrafts */
  show(question, dropsDrafts) {
    const cut = isRecord(question.cut) ? question.cut : {};
    this.#check.checked = Boolean(question.cut);
    byId("cut-choice", HTMLElement).hidden = goalOf(question) === ":remove";
    byId("cut-fields", HTMLElement).hidden = !question.cut;
    offer(this.#of, ["relationships", "nodes"], String(cut.of ?? "relationships"));
    if (dropsDrafts || cut.budget !== this.#shown.budget) this.#budget.value = toText(cut.budget);
    if (dropsDrafts || cut.cost !== this.#shown.cost) this.#cost.value = toText(cut.cost);
    this.#shown = cut;
  }
}
