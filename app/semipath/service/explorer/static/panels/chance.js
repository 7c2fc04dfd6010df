/** The view of a probability: its interval, the travel times, and what it hangs on. */

import { html, paged } from "../dom.js";
import { columnFormat, counted, format } from "../values.js";
import { change, closeButton, figure, help, part, plan, table, typeChip } from "./parts.js";
import { walkList } from "./walk-list.js";

const ROWS_A_PAGE = 10;

/** @type {(reply: ChanceReply, former: ChanceReply | undefined, view: View) => Child[]} */
export const chanceHeadline = ({ probability, method, interval }, former, { question }) => {
  const [isExact, isTimed] = [method === "exact" || interval[0] === interval[1], question.deadline !== undefined];
  const digits = isExact ? (probability > 0.9999 ? 12 : 8) : 4;
  const caption = isTimed
    ? `The chance of arriving within ${format(question.deadline)}`
    : "The chance that a route is open";
  const [low, high] = interval.map((bound) => format(bound, digits));
  // Samples that all agree show only that the chance lies beyond the other end of their interval.
  const bound = isExact ? "" : interval[1] === 1 ? `at least ${low}` : interval[0] === 0 ? `at most ${high}` : "";
  return [
    ...figure(caption, bound || format(probability, digits)),
    html("div", { class: "gauge", "--share": probability }),
    help(isExact ? "Exact" : `Sampled: 95% interval from ${low} to ${high}`),
    change(probability, former?.probability, digits),
  ];
};

/** @type {(reply: ChanceReply, routes: Walk[], view: View) => Child[]} */
export const chanceFindings = (reply, routes, view) => {
  const formatted = columnFormat(reply.quantiles?.map(({ time }) => time) ?? [], 4);
  const times = reply.quantiles?.map(({ quantile, time }) => [`${format(100 * quantile, 4)}%`, formatted(time)]);
  return [
    plan(reply.method, reply.reason, reply, reply.samples > 0 && counted(reply.samples, "sample")),
    times && part("The best travel time", table(["Chance", "At most"], ...times)),
    walkList("Fixed routes, by their own chance", routes, view),
    reply.importance && importance(reply.importance, view),
  ];
};

/** @type {(rows: Important[], view: View) => HTMLElement} */
const importance = (rows, view) => {
  if (!rows.length) return part("Importance", help("No single relationship changes the chance."));
  const { network, details } = view;
  const formatted = columnFormat(
    rows.slice(0, ROWS_A_PAGE).map((row) => row.importance),
    3,
  );
  const list = paged(html("ol", { id: "important" }), rows, ROWS_A_PAGE, (row, at) => {
    const name = "node" in row ? [network.nameOf(row.node)] : (network.captionOf(row.element_id) ?? [row.element_id]);
    const chances = ` ${format(row.if_present, 3)} open, ${format(row.if_absent, 3)} closed`;
    return html(
      "li",
      {},
      html("span", { class: "rank" }, String(at + 1)),
      html("span", { class: "name" }, ...name),
      html("strong", {}, at < ROWS_A_PAGE ? formatted(row.importance) : format(row.importance, 3)),
      html("div", { class: "gauge", "--share": row.importance }),
      html(
        "small",
        {},
        "node" in row ? "Node:" : typeChip(row.type),
        chances,
        "element_id" in row && details.has(row.element_id) && ` · ${details.get(row.element_id)}`,
      ),
      !("node" in row) && closeButton(row.element_id, view),
    );
  });
  return part("Importance", help("The chance with each open, less the chance with it closed."), list);
};
