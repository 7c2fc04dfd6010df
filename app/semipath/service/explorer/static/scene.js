/** What the drawing shows of an outcome, and what it must say that it leaves out. */

import { closedIds, isSum } from "./question.js";
import { counted } from "./values.js";

/** @param {Outcome} outcome @param {View} view @returns {Scene} */
export function sceneOf(outcome, view) {
  const { ends, chosen, details, question } = view;
  const { walks, witnesses, formerWalk, marks, nodeMarks, terms } = outcome;
  const term = terms[chosen]?.variables.map((id) => ({ id, strength: 0.4 }));
  const notes = terms.length > 1 ? [`Only the chosen term is drawn, of ${terms.length}.`] : [];
  if (outcome.kind === "chance" && !outcome.isEmpty) {
    notes.push("The chance counts every matching path. The picture has only what matters most.");
  }
  const scene = { ends, walks, chosen, otherWalks: [], witnesses, formerWalk, marks: term ?? marks, nodeMarks };
  const rest = { closed: closedIds(question), nodeValues: new Map(), details, notes };
  return { ...scene, ...rest, ...(outcome.kind === "rows" && ofRows(outcome, view)) };
}

/** @param {Outcome & {kind: "rows"}} outcome @param {View} view */
function ofRows({ reply, colouring }, { row: chosen, question, network }) {
  const { rows, ends, subject, count, carriers } = reply;
  const farEnd = subject === "pair" && ends[0] === 1 ? "target" : "source";
  const hasValueByNode = subject === "pair" ? Math.min(...ends) === 1 && rows.length > 1 : subject === "node";
  // A subgraph needs no more paths, unless its relationships are choke points, which would lie adrift.
  const needsPaths = subject !== "relationship" || question.measure === "cut_off";
  const drawn = carriers.length || (network.isMap ? 1 : rows.length);
  const notes = [
    !colouring && drawn < count && `The picture is of ${drawn.toLocaleString("en")} of the ${counted(count, "row")}.`,
    isSum(question) && !carriers.length && count > 0 && "A value adds up all its paths, and at most a few are drawn.",
  ];
  return {
    colouring,
    walks: rows[chosen]?.paths ?? [],
    otherWalks: needsPaths ? rows.filter((_, at) => at !== chosen).flatMap((row) => row.paths.slice(0, 1)) : [],
    nodeValues: new Map(hasValueByNode ? rows.map((row) => [row[farEnd].element_id, row.value]) : []),
    notes: notes.filter((note) => note !== false),
  };
}
