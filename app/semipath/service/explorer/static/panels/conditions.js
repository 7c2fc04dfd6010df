/** What changes an answer besides its ends and its pattern: options that the form folds away, and closures. */

import { button, html } from "../dom.js";
import { described } from "../form/node-field.js";
import { CONTROLS } from "../problems.js";
import { foldedAway } from "../question.js";
import { format, isRecord, shortened } from "../values.js";
import { part, relationshipCaption } from "./parts.js";

const LONGEST_VALUE = 80;

/** Each with a button that takes it out. @param {View} view */
export function optionsInForce({ question, actions }) {
  const rows = foldedAway(question).map((name) => {
    const [label] = CONTROLS[name];
    const value = name !== "paths" && html("code", {}, shortened(described(question[name]), LONGEST_VALUE));
    const look = { class: "quiet small", "aria-label": `Clear “${label}”`, "data-focus": name };
    const click = () => actions.amend({ [name]: undefined });
    return html("li", {}, html("span", {}, `${label} `, value), button({ ...look, click }, "Clear"));
  });
  return rows.length > 0 && part("Also in force", html("ul", { id: "in-force", class: "rows" }, ...rows));
}

/** The what-if's entries, each with the way back. @param {View} view */
export function changes(view) {
  const { remove = [], set = [], add = [] } = view.question.what_if ?? {};
  const entries = [...remove, ...set, ...add];
  if (!entries.length) return undefined;
  const rows = entries.map((entry) => {
    const newValue = "value" in entry && ` = ${format(entry.value)}`;
    const caption = html("span", {}, ...captionOf(entry, view), newValue);
    const verb = newValue || add.includes(entry) ? "Undo" : "Reopen";
    const click = () => view.actions.undo((other) => JSON.stringify(other) === JSON.stringify(entry));
    const place = entry.element_id ?? JSON.stringify(entry);
    const look = { class: "quiet small", "aria-label": `${verb} ${caption.textContent?.trim()}`, "data-focus": place };
    return html("li", {}, caption, button({ ...look, click }, verb));
  });
  const all = entries.length > 1 && button({ class: "more", click: () => view.actions.undo(() => true) }, "Reopen all");
  const title = add.length ? "What if" : "What if these are closed";
  return part(title, html("ul", { id: "closed", class: "rows" }, ...rows), all);
}

/** @param {Change} change @param {View} view @returns {Child[]} */
function captionOf({ element_id: id, step, node, source, target }, view) {
  if (id !== undefined) return relationshipCaption(id, view);
  if (step !== undefined) return [String(step)];
  if (source !== undefined) return [`New, from ${described(source)} to ${described(target)}`];
  const row = isRecord(node) ? (view.network?.nodeRow(String(node.element_id)) ?? -1) : -1;
  return [`Node ${row < 0 ? described(node) : view.network?.name(row)}`];
}
