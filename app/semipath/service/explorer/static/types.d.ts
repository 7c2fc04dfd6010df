// The shapes that the modules share. Only the type checker reads this file.

type Json = null | boolean | number | string | Json[] | { [name: string]: Json | undefined };
type Fields = { [name: string]: Json | undefined };
type Point = { x: number; y: number };
type Box = { left: number; top: number; right: number; bottom: number };
type Child = Node | string | false | null | undefined;

// What is asked.

type Route = "provenance" | "probability";
type Change = { element_id?: string; step?: string; node?: Json; source?: Json; target?: Json; value?: Json };
type WhatIf = { remove?: Change[]; set?: Change[]; add?: Change[] };
/** A request's fields, and the route that takes them. */
type Question = Fields & { route: Route; pattern: string; match?: string; what_if?: WhatIf };
type Listing = { sort: "source" | "target" | "value"; descending?: boolean; first?: number };
type Vocabulary = { types: string[]; labels: string[]; properties: string[] };
type Amend = (fields: Partial<Question>) => void;

// What the service sends.

type GraphFacts = {
  nodes: number;
  relationships: number;
  types: Record<string, number>;
  relationship_properties: string[];
};
type SemiringFacts = {
  name: string;
  summary: string;
  parameters: Record<string, string>;
  example: Fields;
  zero: Json;
  several_weights: boolean;
};
type Schema = {
  labels: { name: string | null; count: number }[];
  links: { type: string; tail: number; head: number; count: number; busiest: Json }[];
  links_left_out: number;
  is_sampled: boolean;
};
type Opening = {
  request: Fields;
  schema: Schema | null;
  ready: [string, Fields][];
  weight: string | null;
  probability: string | null;
  properties: string[];
  labels: string[];
  algorithms: string[];
};
type Found = {
  name: string | null;
  key?: string | null;
  label?: string | null;
  count: number;
  selector: Json;
  is_likely: boolean;
};
type CompactIds = { prefix: string; endings: string[] };
type Drawing = {
  whole: boolean;
  name_property: string | null;
  keys_are_unique: boolean;
  node_ids: CompactIds;
  names: (string | null)[];
  keys: (string | null)[];
  captions: (string | null)[] | null;
  distinctions: (string | null)[];
  labels: (string | null)[] | null;
  places: [(number | null)[], (number | null)[]] | null;
  edge_ids: CompactIds;
  tails: number[];
  heads: number[];
  types: number[];
  type_names: string[];
};
type NetworkReply = { version: string; ends: [string[], string[]]; drawing: Drawing | null };
type NodeEntry = { id: Json; element_id: string };
type Step = {
  element_id: string;
  type: string;
  reversed: boolean;
  value?: Json;
  running?: Json;
  added?: boolean;
  fails?: string;
};
type Walk = { value?: Json; nodes: NodeEntry[]; relationships: Step[]; dimension?: number; remark?: string };
type Plan = { algorithm: string; reason: string };
type Reply = { warnings: string[]; timings_ms: { pull: number; compute: number } };
type Relationship = { element_id: string; type: string; source: NodeEntry; target: NodeEntry };
type Cut = {
  relationships?: Relationship[];
  nodes?: NodeEntry[];
  cost: Json;
  lower_bound?: Json;
  cut_off?: number;
  upper_bound?: number;
};
type WhyNot = { cause: string; detail: string; path: Walk | null };
type WatchState = { version: number; state?: "current" | "behind" | "failed" };
type WeakPoints = { critical?: Relationship[] | null; cut?: Cut | null };
/** A row of one node has it at both ends. A row of a `relationship`, given by its element id, has its ends. */
type Row = Record<"source" | "target", { element_id: string; name: string }> & {
  relationship?: string;
  value: Json;
  former?: Json;
  paths: Walk[];
};
/** `ends` counts the different sources of the rows, and the different targets. */
type Totals = { count: number; truncated: boolean; value: Json; ends: [number, number] };
type RowsReply = Reply &
  WeakPoints &
  Totals & {
    subject: "pair" | "node" | "relationship";
    rows: Row[];
    /** The element ids and the values of the best rows, where those lie along the paths. */
    carriers: [string, Json][];
    name_properties: string[];
    first: number;
    page_size: number;
    order: string | null;
    former: Totals | null;
    plan: Plan;
  };
type PairReply = Reply &
  WeakPoints & {
    value: Json;
    results: { value: Json; paths?: Walk[] }[];
    truncated: boolean;
    plan: Plan;
  };
type ReachReply = { node_ids: CompactIds; values: Json[] };
type Chance = { probability: number; method: string; interval: [number, number] };
type Important = { importance: number; if_present: number; if_absent: number } & (
  | { element_id: string; type: string; source: NodeEntry; target: NodeEntry }
  | { node: NodeEntry }
);
type ChanceReply = Reply &
  Chance & {
    samples: number;
    reason: string;
    quantiles?: { quantile: number; time: Json }[];
    routes?: (Chance & Omit<Walk, "value"> & { mean_time: Json })[];
    importance?: Important[];
  };
type Move = { from: number; to: number; labels: { text: string; type: string | null }[] };
type Automaton = { states: number; accepting: number[]; moves: Move[] | null };
type Snippets = { curl: string; python: string; cypher: string; browser: string | null };

// What the page makes of it.

/** A relationship or a node to pick out. `strength` is from 0 to 1, and `label` is a condition that it fails. */
type Mark = {
  id: string;
  strength: number;
  rank?: number;
  kind?: "critical" | "cut" | "carries" | "fails";
  value?: Json;
  label?: string;
};
/** A button's text, and what it does about a problem. */
type Mend = [string, () => void];
type Band = { label: string; colour: string; count: number };
/** `values` and `former` go by the network's rows, and leave out the nodes whose value is zero. */
type Colouring = {
  title: string;
  bands: Band[];
  bandOf: Map<number, Band>;
  values: Map<number, Json>;
  changed: Set<number>;
  former?: Map<number, Json>;
  zero: Json;
};
/** `former` is the reply without the what-if. `terms` are the parts of a symbolic value. */
type Outcome = {
  walks: Walk[];
  terms: Term[];
  marks: Mark[];
  nodeMarks: Mark[];
  witnesses: Walk[];
  formerWalk?: Walk;
  isEmpty: boolean;
  whyNot?: WhyNot;
} & (
  | { kind: "none" }
  | { kind: "pair"; reply: PairReply; former?: PairReply }
  | { kind: "rows"; reply: RowsReply; colouring?: Colouring }
  | { kind: "chance"; reply: ChanceReply; former?: ChanceReply }
);
type Term = { coefficient: Json; variables: string[] };
/** All that the drawing shows besides the network. `ends` are rows of nodes. */
type Scene = {
  ends: number[][];
  walks: Walk[];
  chosen: number;
  otherWalks: Walk[];
  witnesses: Walk[];
  nodeValues: Map<string, Json>;
  formerWalk?: Walk;
  marks: Mark[];
  nodeMarks: Mark[];
  closed: string[];
  details: Map<string, string>;
  /** What the drawing leaves out. */
  notes: string[];
  colouring?: Colouring;
};
/** `looks` are classes of the style sheet. `title` names it in full, or says what `act` does. */
type Item = {
  id: string;
  lines: string[];
  looks: string[];
  colour?: string;
  strength?: number;
  title: string;
  act?: () => void;
};
type Arrow = Item & { from: string; to: string; isReversed: boolean };
type Picture = { boxes: Item[]; arrows: Arrow[]; legend: [string, string][]; note?: string; leastScale?: number };
/** What a click does, and what the tip says of it. */
type Target =
  | { kind: "node"; node: number }
  | { kind: "close" | "reopen"; ids: string[]; link: import("./map/network.js").Link; step?: Step }
  | { kind: "walk"; index: number };
type Actions = {
  amend: Amend;
  replace: (fields: Fields) => void;
  list: (listing: Listing, fields?: Fields) => void;
  chooseRow: (row: number) => void;
  close: (ids: string[], nodeIds?: string[]) => void;
  undo: (isUndone: (change: Change) => boolean) => void;
  choose: (index: number) => void;
};
/** What the answer's panels are drawn from. */
type View = {
  question: Question;
  network: import("./map/network.js").Network;
  ends: number[][];
  details: Map<string, string>;
  semiring?: SemiringFacts;
  opening: Opening;
  chosen: number;
  row: number;
  listing: Listing;
  actions: Actions;
};
