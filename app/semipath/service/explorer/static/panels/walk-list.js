/** The ranked walks, with the chosen one step by step; and the terms of a symbolic value. */

import { typeColour } from "../colours.js";
import { button, html, isolated, paged } from "../dom.js";
import { closedIds } from "../question.js";
import { columnFormat, counted, format } from "../values.js";
import { legsOf } from "../walks.js";
import { closeButton, help, part, typeChip } from "./parts.js";

const ENTRIES_A_PAGE = 10;
const STEPS_A_PAGE = 150;
const MOST_LEGS_DRAWN = 60;

/**
 * A list in which the chosen entry is open.
 * @template T
 * @param {string} id
 * @param {T[]} entries
 * @param {View} view
 * @param {(entry: T) => Child[]} summary
 * @param {(entry: T) => Child} body
 */
function choices(id, entries, { chosen, actions }, summary, body) {
  const size = ENTRIES_A_PAGE * Math.ceil((chosen + 1) / ENTRIES_A_PAGE);
  return paged(html("ol", { id, class: "choices" }), entries, size, (entry, index) => {
    const look = { "aria-pressed": String(index === chosen), "data-focus": `choice-${index}` };
    const rank = html("span", { class: "rank" }, String(index + 1));
    const head = button({ ...look, click: () => actions.choose(index) }, rank, ...summary(entry));
    return html("li", {}, head, index === chosen && body(entry));
  });
}

/** @type {(title: string, walks: Walk[], view: View) => Child} */
export const walkList = (title, walks, view) => {
  if (!walks.length) return undefined;
  const formatted = columnFormat(walks.map(({ value }) => value));
  const heads = choices(
    "walks",
    walks,
    view,
    (walk) => summaryOf(walk, formatted(walk.value)),
    () => undefined,
  );
  const chosen = walks[view.chosen];
  const heading = walks.length > 1 ? `Steps of number ${view.chosen + 1}` : "Steps";
  return html("div", {}, part(title, heads), chosen.relationships.length > 0 && part(heading, itinerary(chosen, view)));
};

/** @param {Walk} walk @param {string} value */
function summaryOf(walk, value) {
  const legs = legsOf(walk).slice(0, MOST_LEGS_DRAWN);
  const bars = legs.map(({ type, count }) =>
    html("i", { "--colour": typeColour(type), "--count": count, title: type }),
  );
  const remark = walk.dimension === undefined ? walk.remark : `for feature ${walk.dimension + 1}`;
  return [
    html("strong", {}, walk.value !== undefined && value),
    html("small", {}, [remark, counted(walk.relationships.length, "step")].filter(Boolean).join(" · ")),
    html("span", { class: "legs" }, ...bars),
  ];
}

/** @type {(walk: Walk, view: View) => HTMLElement} */
export const itinerary = ({ nodes, relationships: steps }, view) => {
  const formatted = columnFormat(steps.map((step) => step.running));
  const isClosed = (/** @type {Step} */ step) => closedIds(view.question).includes(step.element_id);
  return paged(html("ol", { id: "steps" }), nodes, STEPS_A_PAGE, (node, at) => {
    const name = html("span", { class: "name" }, isolated(view.network.nameOf(node)));
    const step = steps[at - 1];
    if (!step) return html("li", { class: "major" }, name);
    const isNewLeg = step.type !== steps[at - 2]?.type || step.reversed !== steps[at - 2].reversed;
    return html(
      "li",
      { "--colour": typeColour(step.type), class: step.type !== steps[at]?.type && "major" },
      isNewLeg && html("span", { class: "leg" }, typeChip(step.type), step.reversed && " backwards"),
      step.fails && html("span", { class: "leg fault" }, "Fails ", html("code", {}, step.fails)),
      isClosed(step) && html("span", { class: "leg fault" }, "Closed"),
      name,
      html("span", { class: "running" }, step.running !== undefined && formatted(step.running)),
      !step.added && !isClosed(step) && closeButton(step.element_id, view),
    );
  });
};

/** @type {(terms: Term[], view: View) => Child} */
export const termList = (terms, view) => {
  if (!terms.length) return undefined;
  const summary = (/** @type {Term} */ { coefficient, variables }) => [
    html("strong", {}, counted(variables.length, view.question.weight ? "variable" : "relationship")),
    coefficient !== 1 && html("small", {}, `${format(coefficient)} times`),
  ];
  const body = (/** @type {Term} */ { variables }) =>
    paged(html("ul", { class: "rows" }), variables, STEPS_A_PAGE, (id) => {
      const caption = view.question.weight ? undefined : view.network.captionOf(id);
      return html("li", {}, html("span", {}, ...(caption ?? [id])), caption && closeButton(id, view));
    });
  return part("Terms", help("Each is one way to get there."), choices("terms", terms, view, summary, body));
};
