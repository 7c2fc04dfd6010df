/** Why an answer is empty: the cause in the form's words, the path that comes closest, and a way out. */

import { allowingRepeats, changing, plainWords } from "../problems.js";
import { isCypher } from "../question.js";
import { help, mendButtons, part } from "./parts.js";
import { itinerary } from "./walk-list.js";

/** @param {Outcome} outcome @param {View} view */
export function whyNot({ isEmpty, whyNot: found }, view) {
  if (!isEmpty) return undefined;
  if (!found) {
    const note = help("To tell why, the service reads every relationship of the pattern's types.");
    const ask = /** @type {Mend} */ (["Find out why", () => view.actions.amend({ why_not: true })]);
    return view.question.why_not ? undefined : part("Why there is nothing", note, mendButtons([ask]));
  }
  const words = found.detail.replaceAll("a source", "the start").replaceAll("a target", "the end");
  const section = part(
    "Why there is nothing",
    help(...plainWords(words.replace("the removals", "the closures").replace("The removals", "The closures"))),
    found.path && itinerary(found.path, view),
    mendButtons(mendsOf(found, view)),
  );
  return Object.assign(section, { id: "why-not" });
}

/** @param {WhyNot} found @param {View} view @returns {Mend[]} */
function mendsOf({ cause, detail }, view) {
  const { question, actions } = view;
  const { source, target } = question;
  if (cause === "mode") return [allowingRepeats(view)];
  if (cause === "what_if") return [["Reopen what is closed", () => actions.undo(() => true)]];
  if (cause === "dropped") {
    const isFiltered = question.having !== undefined || question.within !== undefined;
    return isFiltered ? [["Show every row", () => actions.amend({ having: undefined, within: undefined })]] : [];
  }
  if (isCypher(question)) return [changing("match")];
  if (cause === "condition") return [changing("pattern")];
  if (detail.includes("from a target")) {
    return [["Ask the other way round", () => actions.amend({ source: target, target: source })]];
  }
  if (/other direction|both ways/.test(detail))
    return [["Follow both ways", () => actions.amend({ undirected: true })]];
  return [changing(detail.includes("`via`") ? "via" : "pattern")];
}
