/** The relationships that an answer hangs on: the critical ones, and those of the cut. */

import { html, paged } from "../dom.js";
import { counted, format } from "../values.js";
import { closeButton, help, part, typeChip } from "./parts.js";

const ROWS_A_PAGE = 10;

/** @type {(reply: WeakPoints, view: View) => Child[]} */
export const weakPoints = ({ critical, cut }, view) => {
  const list = (/** @type {string} */ id, /** @type {Relationship[]} */ entries) =>
    paged(html("ul", { id, class: "rows" }), entries, ROWS_A_PAGE, ({ element_id: own, type }) => {
      const caption = html("span", {}, typeChip(type), " ", ...(view.network.captionOf(own) ?? [own]));
      return html("li", {}, caption, closeButton(own, view));
    });
  const ofCritical = critical?.length
    ? "Without any one of these, the value changes."
    : "No single relationship changes the value.";
  return [
    critical && part("Critical", help(ofCritical), list("critical-list", critical)),
    cut && part("The cut", help(cutSummary(cut)), list("cut-list", cut.relationships)),
  ];
};

/** @param {Cut} cut */
function cutSummary({ relationships, cost, lower_bound: least }) {
  if (!relationships.length) return "No path matches, so there is nothing to cut.";
  const proof = cost === least ? "No cut is cheaper." : `The least cut costs from ${format(least)} to ${format(cost)}.`;
  return `No path is left without ${relationships.length > 1 ? "these" : "this"} ${counted(relationships.length, "relationship")}. ${proof}`;
}
