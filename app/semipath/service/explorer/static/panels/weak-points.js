/** What an answer hangs on: the critical relationships, and what to remove. */

import { button, html, isolated, paged } from "../dom.js";
import { counted, format } from "../values.js";
import { closeButton, help, part, relationshipCaption } from "./parts.js";

const ROWS_A_PAGE = 10;

/** @type {(reply: WeakPoints, view: View) => Child[]} */
export const weakPoints = ({ critical, cut }, view) => {
  const ofCritical = critical?.length
    ? "Without any one of these, the value changes."
    : "No single relationship changes the value.";
  return [
    critical && part("Critical", help(ofCritical), relationshipList("critical-list", critical, view)),
    cut && removals(cut, view),
  ];
};

/** @param {string} id @param {Relationship[]} entries @param {View} view */
const relationshipList = (id, entries, view) =>
  paged(html("ul", { id, class: "rows" }), entries, ROWS_A_PAGE, ({ element_id: own }) =>
    html("li", {}, html("span", {}, ...relationshipCaption(own, view)), closeButton(own, view)),
  );

/** @param {Cut} cut @param {View} view */
function removals(cut, view) {
  const { relationships = [], nodes = [] } = cut;
  const count = relationships.length + nodes.length;
  const [ids, nodeIds] = [relationships, nodes].map((all) => all.map(({ element_id: id }) => id));
  const ofNodes = paged(html("ul", { id: "cut-list", class: "rows" }), nodes, ROWS_A_PAGE, (node) =>
    html("li", {}, isolated(view.network.nameOf(node))),
  );
  const apply = { class: "more", "data-focus": "apply", click: () => view.actions.close(ids, nodeIds) };
  return part(
    view.question.what_if?.remove ? "What to remove next" : "What to remove",
    Object.assign(help(cutSummary(cut, count)), { id: "cut-summary" }),
    cut.nodes ? ofNodes : relationshipList("cut-list", relationships, view),
    count > 0 && button(apply, `Try the answer without ${count > 1 ? "these" : "it"}`),
  );
}

/** @param {Cut} cut @param {number} count */
function cutSummary({ nodes, cost, lower_bound: least, cut_off: gain, upper_bound: most }, count) {
  const these = `${count > 1 ? "these" : "this"} ${counted(count, nodes ? "node" : "relationship")}`;
  const price = cost === count ? "" : `, at a cost of ${format(cost)}`;
  if (gain !== undefined) {
    const proof = gain === most ? "No other choice does better." : `No choice cuts off more than ${format(most)}.`;
    if (!count) return most ? `No removal was found. ${proof}` : "Nothing within the budget cuts off a start.";
    return `Removing ${these} leaves ${counted(gain, "start")} with no path${price}. ${proof}`;
  }
  if (!count) return "No path matches, so there is nothing to remove.";
  const proof = cost === least ? "No choice is cheaper." : `The cheapest choice costs at least ${format(least)}.`;
  return `No path is left without ${these}${price}. ${proof}`;
}
