/** An answer of many rows, as a table that the service sorts and pages. */

import { button, html, isolated } from "../dom.js";
import { format, same, shortened } from "../values.js";
import { help, part } from "./parts.js";

const LONGEST_VALUE = 60;

/** @type {(reply: RowsReply, view: View) => Child} */
export const rowTable = (reply, view) => {
  const { rows, first, count, page_size: size } = reply;
  const { actions, listing } = view;
  if (!rows.length) return undefined;
  const varying = /** @type {const} */ (["source", "target"]).filter((_, side) => reply.ends[side] > 1);
  const ends = varying.length ? varying : /** @type {const} */ (["source", "target"]);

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
    const names = ends.map((end, place) => {
      const name = isolated(shortened(row[end].name, 200));
      return html("td", {}, place ? name : button({ ...look, click: () => actions.chooseRow(at) }, name));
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
  const headings = ends.map((end) => heading(end, end === "source" ? "From" : "To"));
  return part(
    "Rows",
    html(
      "table",
      { id: "rows" },
      html("thead", {}, html("tr", {}, ...headings, heading("value", "Value"))),
      html("tbody", {}, ...rows.map(line)),
    ),
    count > size && help(`${from} to ${to} of ${all} `, turn("Previous", first - size), turn("Next", first + size)),
  );
};
