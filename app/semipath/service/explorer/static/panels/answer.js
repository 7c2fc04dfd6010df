/** The answer's column: the value, what a what-if changed, the walks and the plan. */

import { button, byId, fill, html } from "../dom.js";
import { goalOf, isCount, valueCaption } from "../goals.js";
import { explained, plainWords } from "../problems.js";
import { isCypher } from "../question.js";
import { Problem } from "../service.js";
import { counted, format, same, shortened } from "../values.js";
import { chanceFindings, chanceHeadline } from "./chance.js";
import { changes, optionsInForce } from "./conditions.js";
import { change, figure, help, mendButtons, part, plan, table } from "./parts.js";
import { rowTable } from "./row-table.js";
import { termList, walkList } from "./walk-list.js";
import { weakPoints } from "./weak-points.js";
import { whyNot } from "./why-not.js";

const PER_TITLES = new Map([
  ["source", "With a matching path to the end"],
  ["target", "Reached by a matching path"],
  ["cut_off", "Choke points"],
]);

export const isBusy = () => byId("answer", HTMLElement).ariaBusy === "true";

export function showBusy() {
  byId("answer", HTMLElement).ariaBusy = "true";
}

/** Goes back to the top of the answer. If `isAsked`, a narrow page scrolls there too. @param {boolean} isAsked */
export function revealHeadline(isAsked) {
  const headline = byId("headline", HTMLElement);
  byId("answer", HTMLElement).scrollTop = 0;
  const { top, bottom } = headline.getBoundingClientRect();
  if (top < 0 || (isAsked && bottom > innerHeight / 2)) headline.scrollIntoView({ block: "start" });
}

/** @param {Outcome} outcome @param {View} view */
export function showAnswer(outcome, view) {
  if (outcome.kind === "none") return show(invitation(view), [changes(view), readyQuestions(view)]);
  const warnings = outcome.reply.warnings.map((text) => warning(text, view));
  const notes = [whyNot(outcome, view), optionsInForce(view), changes(view), ...warnings];
  if (outcome.kind === "chance") {
    const findings = chanceFindings(outcome.reply, outcome.walks, view);
    return show(chanceHeadline(outcome.reply, outcome.former, view), [...notes, ...findings]);
  }
  const { algorithm, reason } = outcome.reply.plan;
  const how = plan(algorithm, reason, outcome.reply);
  notes.push(subgraphOffer(outcome, view));
  if (outcome.kind === "rows") {
    const { reply, colouring } = outcome;
    const walks = reply.rows[view.row]?.paths ?? [];
    const lists = [
      colouring && bands(colouring, view),
      (reply.count > 1 || reply.value === null || reply.subject !== "pair") && rowTable(reply, view),
      walkList(reply.count > 1 ? "Paths of the chosen row" : "Paths", walks, view),
    ];
    return show(rowsHeadline(reply, colouring, view), [...notes, ...weakPoints(reply, view), ...lists, how]);
  }
  const lists = [
    walkList(outcome.walks.length > 1 ? "Ranked paths" : "The path", outcome.walks, view),
    termList(outcome.terms, view),
  ];
  return show(pairHeadline(outcome, view), [...notes, ...weakPoints(outcome.reply, view), ...lists, how]);
}

/** No older answer stays beside it. @param {unknown} error @param {() => void} retry @param {View} [view] */
export function showProblem(error, retry, view) {
  const { words, mends } = explained(error, retry, view);
  const problem = html("p", { id: "problem", class: "fault", role: "alert" }, ...words);
  show([html("h2", {}, "No answer"), problem, mendButtons(mends)], view ? [optionsInForce(view), changes(view)] : []);
  if (!(error instanceof Problem)) reportError(error);
}

/** Keeps the reader's place and the keyboard's, though all is new. @param {Child[]} headline @param {Child[]} findings */
function show(headline, findings) {
  const [panel, focused] = [byId("answer", HTMLElement), document.activeElement];
  const [hadFocus, usesKeys] = [panel.contains(focused), focused?.matches(":focus-visible")];
  const tableTop = () => panel.querySelector("#rows, #steps")?.getBoundingClientRect().top;
  const [scrolled, before] = [panel.scrollTop, tableTop()];
  fill(byId("headline", HTMLElement), headline);
  fill(byId("findings", HTMLElement), findings);
  panel.ariaBusy = "false";
  panel.scrollTop = scrolled;
  const after = tableTop();
  if (scrolled && before !== undefined && after !== undefined) panel.scrollTop += after - before;
  if (!hadFocus || focused?.isConnected) return;
  const place = focused?.getAttribute("data-focus");
  const heir = [...panel.querySelectorAll("button")].find((each) => place && each.dataset.focus === place);
  (heir ?? panel).focus({ preventScroll: !heir || !usesKeys });
}

/** The service quotes a relationship's element id, and a person knows it by its ends. @param {string} text @param {View} view */
function warning(text, { network }) {
  const [, id, rest] = /^what_if: '(.+?)'(.*)$/.exec(text) ?? [];
  const subject = id && (network.captionOf(id) ?? [/^[\w:-]*\d$/.test(id) ? "One of the closures" : id]);
  return html("p", { class: "warning" }, ...(subject ? [...subject, rest] : plainWords(text)));
}

/** For a value that is one number, of which each relationship can carry a part. @param {Outcome} outcome @param {View} view */
function subgraphOffer({ isEmpty }, { question, semiring, actions }) {
  const isNumber = ["number", "boolean"].includes(typeof semiring?.zero) || /Infinity$/.test(String(semiring?.zero));
  const click = () => actions.amend({ per: "relationship", having: undefined, within: undefined, critical: undefined });
  const isOffered = isNumber && !isEmpty && !Array.isArray(semiring?.zero) && question.per === undefined;
  return isOffered && button({ class: "more", "data-focus": "subgraph", click }, "Show what carries this answer");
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
function pairHeadline({ reply, former, terms, isEmpty }, { semiring, question }) {
  const formerTerms = Array.isArray(former?.value) && !same(former.value, reply.value) && former.value.length;
  return [
    ...figure(valueCaption(question, semiring), terms.length ? counted(terms.length, "term") : format(reply.value, 12)),
    isEmpty && emptiness(question),
    reply.results.length > 1 &&
      help(`Over ${reply.truncated ? "more than " : ""}${counted(reply.results.length, "pair")} of nodes`),
    terms.length && formerTerms !== false
      ? html("p", { id: "change", class: "changed" }, `Was ${counted(formerTerms, "term")}`)
      : change(reply.value, former?.value, 12),
  ];
}

/** @param {Question} question */
function emptiness({ having, within, measure, what_if: whatIf }) {
  if (having !== undefined || within !== undefined) return help("No row passes the filter that is in force.");
  return help(
    measure === "cut_off" ? "Nothing cuts off a start by itself." : `No ${whatIf ? "open " : ""}path matches.`,
  );
}

/** @type {(reply: RowsReply, colouring: Colouring | undefined, view: View) => Child[]} */
const rowsHeadline = (reply, colouring, { question, network, semiring }) => {
  const { count, truncated, value, former, subject } = reply;
  const [caption, more] = [valueCaption(question, semiring), truncated ? "more than " : ""];
  const isOutward = question.source !== undefined;
  const farSide = isOutward ? 1 : 0;
  const tally = (/** @type {Totals} */ own) =>
    subject === "pair" && value === null ? counted(own.ends[farSide], "node") : counted(own.count, subject);
  const moved =
    colouring && `${counted(colouring.changed.size, network.isWhole ? "node" : "drawn node")} changed in value`;
  const hasMoved = Boolean(colouring?.changed.size ?? (former && former.count - count));
  const was =
    former &&
    html("p", { id: "change", class: hasMoved && "changed" }, moved ?? `Without the changes, ${tally(former)}`);
  if (reply.cut && goalOf(question) === ":remove" && count) {
    const { relationships, nodes = [], cut_off: gain = count } = reply.cut;
    const removals = relationships ? counted(relationships.length, "relationship") : counted(nodes.length, "node");
    const exposed = `Of ${more}${counted(count, "node")} with a path to the end, that cuts off ${format(gain)}.`;
    return [...figure("The best removals", removals), help(exposed), was];
  }
  if (subject !== "pair") {
    const title = PER_TITLES.get(question.measure === "cut_off" ? "cut_off" : String(question.per));
    const whole = isCount(question)
      ? `In all, ${counted(Number(value), question.measure === "targets" ? "end" : "start")} with a path.`
      : `Over all paths: ${shortened(format(value), 200)}.`;
    const through =
      isCount(question) || ["source", "target"].includes(String(question.per)) ? "" : ", over the paths through it";
    return [
      ...figure(title ?? "On a matching path", more + tally(reply)),
      count ? help(`Each value: ${caption}${through}. ${whole}`) : emptiness(question),
      was,
    ];
  }
  if (value !== null && count > 1 && isCypher(question)) {
    const kept = question.having === undefined && question.within === undefined ? "all" : "these";
    return [
      ...figure("Joined by a matching path", more + tally(reply)),
      help(`Each value: ${caption}. Over ${kept} pairs together: ${shortened(format(value), 200)}`),
      was,
    ];
  }
  if (value !== null) {
    return [
      ...figure(caption, format(value, 12)),
      count === 0 && emptiness(question),
      count > 1 && help(`Over ${more}${tally(reply)} of nodes`),
      change(value, former?.value, 12),
    ];
  }
  return [
    ...figure(isOutward ? "Reached by a matching path" : "With a matching path to the end", more + tally(reply)),
    count
      ? help(`Each value: ${caption}. Click a node to see the paths ${isOutward ? "to" : "from"} it.`)
      : emptiness(question),
    was,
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
