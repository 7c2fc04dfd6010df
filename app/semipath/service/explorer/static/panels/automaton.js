/** The automaton, with its states in a row: moves ahead arch above it, and moves back below. */

import { typeColour } from "../colours.js";
import { html, svg } from "../dom.js";
import { chevron, pathThrough } from "../map/geometry.js";
import { textWidth } from "../map/labels.js";
import { counted, shortened } from "../values.js";
import { help, table } from "./parts.js";

const RADIUS = 15;
const START_ARROW = 44;
const LOOP_HEIGHT = 44;
/** With more, a table is easier to read. */
const MOST_ARCHES = 7;
const MOST_LABELS = 4;
const LONGEST_LABEL = 28;

/** @param {Automaton} automaton @returns {Child[]} */
export function automatonView({ states, accepting, moves }) {
  const size = counted(states, "state");
  if (!moves) return [help(`The automaton has ${size}, too many to draw.`)];
  if (!accepting.length)
    return [help("No walk in this graph can match the pattern, so the automaton accepts nothing.")];
  const order = inOrder(states, moves);
  const renumbered = moves.map((move) => ({ ...move, from: order.indexOf(move.from), to: order.indexOf(move.to) }));
  const ends = accepting.map((state) => order.indexOf(state)).sort((a, b) => a - b);
  if (renumbered.filter(({ from, to }) => Math.abs(to - from) > 1).length > MOST_ARCHES) {
    const rows = renumbered.map((move) => [`${move.from} → ${move.to}`, wording(move)]);
    return [
      help(`${size}. A walk starts in 0, and matches if it ends in ${ends.join(", ")}.`),
      table(["Move", "Steps"], ...rows),
    ];
  }
  const caption = help(`${size}. A walk matches if it ends in a double ring.`);
  return [caption, html("div", { class: "diagram" }, diagram(states, ends, renumbered))];
}

/** Reverse postorder from the start, in which only the moves that close a cycle lead back. */
function inOrder(/** @type {number} */ states, /** @type {Move[]} */ moves) {
  /** @type {number[]} */
  const finished = [];
  const seen = new Set();
  const visit = (/** @type {number} */ state) => {
    if (seen.has(state)) return;
    seen.add(state);
    for (const move of moves) if (move.from === state) visit(move.to);
    finished.unshift(state);
  };
  visit(0);
  return [...new Set([...finished, ...Array(states).keys()])];
}

/** @param {Move} move */
const wording = ({ labels }) => labels.map((label) => label.text).join(" | ");

/** @param {Move} move */
function shownLabels({ labels }) {
  const shown = labels.slice(0, MOST_LABELS).map(({ text, type }) => ({ text: shortened(text, LONGEST_LABEL), type }));
  return labels.length > MOST_LABELS ? [...shown, { text: `${labels.length - MOST_LABELS} more`, type: null }] : shown;
}

/** @type {(states: number, accepting: number[], moves: Move[]) => SVGElement} */
const diagram = (states, accepting, moves) => {
  const widths = moves.map((move) => textWidth(wording({ ...move, labels: shownLabels(move) })));
  const gap = Math.max(50, ...widths) + 2 * RADIUS + 56;
  const curves = moves.map(({ from, to }) => curve(from * gap, to * gap, to - from));
  const heights = curves.map(({ label }) => label.y);
  const margin = Math.max(START_ARROW + RADIUS, gap / 2);
  const [top, bottom] = [Math.min(-RADIUS, ...heights) - 16, Math.max(RADIUS, ...heights) + 8];
  const [width, height] = [(states - 1) * gap + 2 * margin, bottom - top];
  const rings = Array.from({ length: states }, (_, state) =>
    svg(
      "g",
      { class: accepting.includes(state) ? "state accepting" : "state", transform: `translate(${state * gap} 0)` },
      svg("circle", { r: RADIUS }),
      accepting.includes(state) && svg("circle", { r: RADIUS - 3.5 }),
      svg("text", { y: 4 }, String(state)),
    ),
  );
  const start = [-RADIUS - START_ARROW + 10, -RADIUS - 2].map((x) => ({ x, y: 0 }));
  const said = moves.map((move) => `${move.from} to ${move.to} on ${wording(move)}`);
  return svg(
    "svg",
    {
      role: "img",
      viewBox: `${-margin} ${top} ${width} ${height}`,
      "--width": `${width}px`,
      "--height": `${height}px`,
    },
    svg("title", {}, `${said.join("; ")}. Accepting: ${accepting.join(", ")}.`),
    svg("path", { d: pathThrough(start) + pathThrough(chevron(start[0], start[1], start[1], 6)) }),
    ...curves.map(({ d }) => svg("path", { d })),
    ...rings,
    ...moves.map((move, at) => caption(move, curves[at].label)),
  );
};

/** From the state at `p` to the one at `q`, which is `span` places on. @type {(p: number, q: number, span: number) => {d: string, label: Point}} */
const curve = (p, q, span) => {
  const way = Math.sign(span);
  const rise = span > 1 ? -(LOOP_HEIGHT - 12 + 24 * span) : span < 0 ? 16 - 20 * span : 0;
  const angle = span === 0 ? 2.05 : span === 1 ? 0 : 0.6 * (span > 0 ? 1 : -1);
  /** @type {(x: number, side: number) => Point} */
  const rim = (x, side) => ({ x: x + side * (RADIUS + 2) * Math.cos(angle), y: -(RADIUS + 2) * Math.sin(angle) });
  const [start, end] = [rim(p, way || 1), rim(q, -way || -1)];
  const lift = start.y + ((span ? rise : -LOOP_HEIGHT) - start.y) / 0.75;
  const lean = span ? (end.x - start.x) / 2.7 : -14;
  const [first, second] = [
    { x: start.x + lean, y: lift },
    { x: end.x - lean, y: lift },
  ];
  const d = `M${start.x} ${start.y}C${first.x} ${first.y} ${second.x} ${second.y} ${end.x} ${end.y}`;
  const y = span ? rise + (span < 0 ? 14 : -6) : -LOOP_HEIGHT - 5;
  return { d: d + pathThrough(chevron(second, end, end, 6)), label: { x: (p + q) / 2, y } };
};

/** @type {(move: Move, place: Point) => SVGElement} */
const caption = (move, { x, y }) => {
  const spans = shownLabels(move).flatMap(({ text, type }, at) => [
    at > 0 && " | ",
    svg("tspan", { "--colour": type === null ? undefined : typeColour(type) }, text),
  ]);
  return svg("text", { class: "move", x, y }, ...spans);
};
