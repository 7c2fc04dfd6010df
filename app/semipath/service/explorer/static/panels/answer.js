/** The answer's column: the value, what a what-if changed, the walks and the plan. */

import { button, byId, fill, html } from "../dom.js";
import { Problem } from "../service.js";
import { capitalised, counted, format, same, shortened } from "../values.js";
import { chanceFindings, chanceHeadline } from "./chance.js";
import { change, figure, help, part, plan, table, typeChip } from "./parts.js";
import { rowTable } from "./row-table.js";
import { termList, walkList } from "./walk-list.js";
import { weakPoints } from "./weak-points.js";

const MEMOS = new Map([
  ["hit", "read from a memo"],
  ["queued", "kept as a memo"],
]);

export const isBusy = () => byId("answer", HTMLElement).ariaBusy === "true";

export function showBusy() {
  byId("answer", HTMLElement).ariaBusy = "true";
}

/** @param {Outcome} outcome @param {View} view */
export function showAnswer(outcome, view) {
  if (outcome.kind === "none") return show(invitation(view), [changes(view), readyQuestions(view)]);
  const notes = [changes(view), ...outcome.reply.warnings.map((text) => warning(text, view))];
  if (outcome.kind === "chance") {
    const findings = chanceFindings(outcome.reply, outcome.walks, view);
    return show(chanceHeadline(outcome.reply, outcome.former, view), [...notes, ...findings]);
  }
  const { algorithm, reason } = outcome.reply.plan;
  const how = plan(
    algorithm,
    reason,
    outcome.reply,
    outcome.kind === "pair" && (MEMOS.get(outcome.reply.memo) ?? false),
  );
  if (outcome.kind === "rows") {
    const { reply, colouring } = outcome;
    const walks = reply.rows[view.row]?.paths ?? [];
    const lists = [
      colouring && bands(colouring, view),
      (reply.count > 1 || reply.value === null) && rowTable(reply, view),
      walkList(reply.count > 1 ? "Paths of the chosen row" : "Paths", walks, view),
    ];
    return show(rowsHeadline(reply, colouring, view), [...notes, ...weakPoints(reply, view), ...lists, how]);
  }
  const lists = [
    walkList(outcome.walks.length > 1 ? "Ranked walks" : "The walk", outcome.walks, view),
    termList(outcome.terms, view),
  ];
  return show(pairHeadline(outcome, view), [...notes, ...weakPoints(outcome.reply, view), ...lists, how]);
}

/** No older answer stays beside it. @param {unknown} error @param {() => void} retry @param {View} [view] */
export function showProblem(error, retry, view) {
  const detail = error instanceof Problem ? error.message : `The page failed (${error}). Reload it.`;
  const headline = [html("h2", {}, "No answer"), html("p", { id: "problem", class: "fault", role: "alert" }, detail)];
  show(headline, [button({ click: retry, "data-focus": "retry" }, "Try again"), view && changes(view)]);
  if (!(error instanceof Problem)) reportError(error);
}

/** Keeps the keyboard's place, though the buttons are new. @param {Child[]} headline @param {Child[]} findings */
function show(headline, findings) {
  const [panel, focused] = [byId("answer", HTMLElement), document.activeElement];
  const hadFocus = panel.contains(focused);
  fill(byId("headline", HTMLElement), headline);
  fill(byId("findings", HTMLElement), findings);
  panel.ariaBusy = "false";
  if (!hadFocus) return;
  const place = focused?.getAttribute("data-focus");
  const heir = [...panel.querySelectorAll("button")].find((each) => place && each.dataset.focus === place);
  (heir ?? panel).focus({ preventScroll: !heir });
}

/** The service quotes a relationship's element id, and a person knows it by its ends. @param {string} text @param {View} view */
function warning(text, { network }) {
  const [, id = "", rest] = /^what_if: '(.+?)'(.*)$/.exec(text) ?? [];
  const caption = network.captionOf(id);
  return html("p", { class: "warning" }, ...(caption ? [...caption, rest] : [text]));
}

/** @param {View} view */
function invitation({ question, network, opening }) {
  if (opening.schema ? !opening.schema.labels.some(({ count }) => count) : !network.size)
    return [html("h2", {}, "The graph is empty"), help("Load one with semipath load FILE, and reload this page.")];
  if (question.match !== undefined) {
    return [html("h2", {}, "Write a pattern"), help("Write one path as you would after MATCH, and press Enter.")];
  }
  const wanted =
    question.route === "probability"
      ? "A probability needs a start and an end."
      : "A start alone gives the value of every node that it reaches. With an end too, you see the paths between them.";
  const ways = opening.schema
    ? "Search for its name or key, or click a relationship in the schema."
    : "Search for its name, or click it.";
  return [html("h2", {}, "Pick a node"), help(`${ways} ${wanted}`)];
}

/** @param {View} view */
function readyQuestions({ opening: { ready }, actions }) {
  const entries = ready.map(([title, fields]) =>
    html("li", {}, button({ click: () => actions.replace(fields) }, title)),
  );
  return ready.length > 0 && part("Or try one of these", html("ol", { id: "ready" }, ...entries));
}

/** @param {Outcome & {kind: "pair"}} outcome @param {View} view */
function pairHeadline({ reply, former, terms }, { semiring, question }) {
  const isZero = !reply.results.length && !reply.truncated;
  const formerTerms = Array.isArray(former?.value) && !same(former.value, reply.value) && former.value.length;
  const limit = question.within === undefined ? "" : " well enough";
  return [
    ...figure(
      capitalised(semiring?.summary || "value"),
      terms.length ? counted(terms.length, "term") : format(reply.value, 12),
    ),
    isZero && help(`No ${question.what_if ? "open " : ""}walk between these nodes matches the pattern${limit}.`),
    reply.results.length > 1 &&
      help(`Over ${reply.truncated ? "more than " : ""}${counted(reply.results.length, "pair")} of nodes`),
    terms.length && formerTerms !== false
      ? html("p", { id: "change", class: "changed" }, `Was ${counted(formerTerms, "term")}`)
      : change(reply.value, former?.value, 12),
  ];
}

/** @type {(reply: RowsReply, colouring: Colouring | undefined, view: View) => Child[]} */
const rowsHeadline = ({ count, truncated, value, ends, former }, colouring, { question, network, semiring }) => {
  const isOutward = question.source !== undefined;
  const [farSide, more] = [isOutward ? 1 : 0, truncated ? "more than " : ""];
  const rows = more + (value === null ? counted(ends[farSide], "node") : counted(count, "pair"));
  if (value !== null && count > 1 && question.match !== undefined) {
    return [
      ...figure("Joined by a matching path", rows),
      help(`${capitalised(semiring?.summary || "value")}. Over all pairs together: ${shortened(format(value), 200)}`),
      former && html("p", { id: "change" }, `Without the changes, ${counted(former.count, "pair")}`),
    ];
  }
  if (value !== null) {
    return [
      ...figure(capitalised(semiring?.summary || "value"), format(value, 12)),
      count === 0 && help("No path matches."),
      count > 1 && help(`Over ${rows} of nodes`),
      change(value, former?.value, 12),
    ];
  }
  const moved =
    colouring && `${counted(colouring.changed.size, network.isWhole ? "node" : "drawn node")} changed in value`;
  const was = former && (moved ?? `Without the changes, ${counted(former.ends[farSide], "node")}`);
  return [
    ...figure(isOutward ? "Reached by a matching walk" : "With a matching walk to the end", rows),
    help(
      `${capitalised(semiring?.summary || "value")}. Click a node to see the walks ${isOutward ? "to" : "from"} it.`,
    ),
    was &&
      html("p", { id: "change", class: Boolean(colouring?.changed.size ?? former.count - count) && "changed" }, was),
  ];
};

/** @type {(colouring: Colouring, view: View) => Child} */
const bands = (colouring, { network }) => {
  const rows = colouring.bands.map(({ label, colour, count }) => [
    html("span", { class: "dot", "--colour": colour }, label),
    count.toLocaleString("en"),
  ]);
  const counts = Object.assign(table(["Value", network.isWhole ? "Nodes" : "Drawn nodes"], ...rows), { id: "bands" });
  return rows.length > 0 && part(colouring.title, counts);
};

/** The what-if's entries, each with the way back. @param {View} view */
function changes({ question, network, actions }) {
  const { remove = [], set = [], add = [] } = question.what_if ?? {};
  const entries = [...remove, ...set, ...add];
  if (!entries.length) return undefined;
  const rows = entries.map((entry) => {
    const isAdded = add.includes(entry);
    const named = isAdded
      ? `New, from ${JSON.stringify(entry.source)} to ${JSON.stringify(entry.target)}`
      : `Node ${JSON.stringify(entry.node)}`;
    const id = String(entry.element_id ?? entry.step ?? named);
    const link = network.linkOf(id);
    const newValue = "value" in entry && ` = ${format(entry.value)}`;
    const caption = html("span", {}, link && typeChip(link.type), " ", ...(network.captionOf(id) ?? [id]), newValue);
    const [verb, click] = [
      newValue || isAdded ? "Undo" : "Reopen",
      () => actions.undo((other) => JSON.stringify(other) === JSON.stringify(entry)),
    ];
    const look = { class: "quiet small", "aria-label": `${verb} ${caption.textContent?.trim()}`, "data-focus": id };
    return html("li", {}, caption, button({ ...look, click }, verb));
  });
  const all = entries.length > 1 && button({ class: "more", click: () => actions.undo(() => true) }, "Reopen all");
  const title = add.length ? "What if" : "What if these are closed";
  return part(title, html("ul", { id: "closed", class: "rows" }, ...rows), all);
}
