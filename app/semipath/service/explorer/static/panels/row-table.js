/** An answer of many rows, as a table that the service sorts and pages. */

import { button, html, isolated } from "../dom.js";
import { plainWords } from "../problems.js";
import { rowsRequestOf } from "../question.js";
import { download, Problem } from "../service.js";
import { columnFormat, same, shortened } from "../values.js";
import { help, part, relationshipCaption } from "./parts.js";

const LONGEST_VALUE = 60;
const LONGEST_NAME = 200;

/** @type {(reply: RowsReply, view: View) => Child} */
export const rowTable = (reply, view) => {
  const { rows, first, count, page_size: size } = reply;
  const { actions, listing } = view;
  if (!rows.length) return undefined;
  const columns = columnsOf(reply);
  const format = columnFormat(rows.flatMap((row) => [row.value, row.former ?? row.value]));

  const heading = (/** @type {Listing["sort"]} */ column, /** @type {string} */ text) => {
    const isDescending = column === "value" ? reply.order === "descending" : listing.descending;
    const isSorted = listing.sort === column && (column !== "value" || reply.order !== null);
    const click = () =>
      column === "value"
        ? actions.list({ sort: column }, isSorted ? { order: isDescending ? "ascending" : "descending" } : {})
        : actions.list({ sort: column, descending: isSorted && !isDescending });
    const sorting = isSorted && (isDescending ? "descending" : "ascending");
    const look = { class: "quiet small", "data-focus": `sort-${column}`, "aria-label": `Sort by ${column}` };
    return html("th", { scope: "col", "aria-sort": sorting }, button({ ...look, click }, text));
  };

  const line = (/** @type {Row} */ row, /** @type {number} */ at) => {
    const look = { class: "quiet", "aria-pressed": String(at === view.row), "data-focus": `row-${at}` };
    const names = columns.map(([end], place) => {
      const name = row.relationship
        ? relationshipCaption(row.relationship, view)
        : [isolated(shortened(row[end].name, LONGEST_NAME))];
      return html("td", {}, ...(place ? name : [button({ ...look, click: () => actions.chooseRow(at) }, ...name)]));
    });
    const was = reply.former && !same(row.former, row.value) && `was ${shortened(format(row.former), LONGEST_VALUE)}`;
    const value = html("td", {}, shortened(format(row.value), LONGEST_VALUE), was && html("small", {}, was));
    return html("tr", { class: at === view.row && "chosen" }, ...names, value);
  };

  const turn = (/** @type {string} */ text, /** @type {number} */ to) =>
    to >= 0 &&
    to < count &&
    button({ class: "quiet small", "data-focus": text, click: () => actions.list({ ...listing, first: to }) }, text);
  const [from, to, all] = [first + 1, first + rows.length, count].map((number) => number.toLocaleString("en"));
  const headings = columns.map(([column, text]) => heading(column, text));
  return part(
    "Rows",
    html(
      "table",
      { id: "rows" },
      html("thead", {}, html("tr", {}, ...headings, heading("value", "Value"))),
      html("tbody", {}, ...rows.map(line)),
    ),
    count > size && help(`${from} to ${to} of ${all} `, turn("Previous", first - size), turn("Next", first + size)),
    ...saving(reply, view),
  );
};

/** A row of a node or a relationship has it as its `source`. @param {RowsReply} reply @returns {["source" | "target", string][]} */
function columnsOf({ subject, ends }) {
  if (subject !== "pair") return [["source", subject === "node" ? "Node" : "Relationship"]];
  const both = /** @type {["source" | "target", string][]} */ (Object.entries({ source: "From", target: "To" }));
  const varying = both.filter((_, side) => ends[side] > 1);
  return varying.length ? varying : both;
}

/** Every row, by value, with the nodes' names. @param {RowsReply} reply @param {View} view */
function saving({ order, name_properties: names }, { question }) {
  const fault = html("p", { class: "fault", role: "alert" });
  const properties = [...new Set([...names, ...[question.properties ?? []].flat()])];
  const request = { ...rowsRequestOf(question), order, properties: properties.length ? properties : undefined };
  const click = () =>
    download("provenance?format=csv", request, "semipath.csv").then(
      () => fault.replaceChildren(),
      (error) => {
        if (!(error instanceof Problem)) throw error;
        fault.replaceChildren(html("span", {}, ...plainWords(error.message)));
      },
    );
  return [button({ class: "more", "data-focus": "save", click }, "Save as CSV"), fault];
}
