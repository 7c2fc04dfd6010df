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
type Question = Fields & { route: Route; pattern: string; what_if?: WhatIf };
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
type Opening = { request: Fields; weight: string | null; probability: string | null; algorithms: string[] };
type Found = { name: string | null; key?: string | null; count: number; selector: Json };
type CompactIds = { prefix: string; endings: (string | number)[] };
type Drawing = {
  whole: boolean;
  name_property: string | null;
  keys_are_unique: boolean;
  node_ids: CompactIds;
  names: (string | null)[];
  keys: (string | null)[];
  places: [(number | null)[], (number | null)[]] | null;
  edge_ids: CompactIds;
  tails: number[];
  heads: number[];
  types: number[];
  type_names: string[];
};
type NetworkReply = { version: string; ends: [string[], string[]]; drawing: Drawing | null };
type NodeEntry = { id: Json; element_id: string };
type Step = { element_id: string; type: string; reversed: boolean; value?: Json; running?: Json };
type Walk = { value: Json; nodes: NodeEntry[]; relationships: Step[]; dimension?: number; remark?: string };
type Plan = { algorithm: string; reason: string };
type Reply = { warnings: string[]; timings_ms: { pull: number; compute: number } };
type PairReply = Reply & {
  value: Json;
  results: { value: Json; paths?: Walk[] }[];
  truncated: boolean;
  plan: Plan;
  memo: string;
};
type ReachReply = Reply & { node_ids: CompactIds; values: Json[]; reached: number; plan: Plan };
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

/** A relationship to pick out. `strength` is from 0 to 1. */
type Mark = { id: string; strength: number; rank?: number };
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
type Outcome = { walks: Walk[]; terms: Term[]; marks: Mark[]; formerWalk?: Walk } & (
  | { kind: "none" }
  | { kind: "pair"; reply: PairReply; former?: PairReply }
  | { kind: "reach"; reply: ReachReply; colouring: Colouring }
  | { kind: "chance"; reply: ChanceReply; former?: ChanceReply }
);
type Term = { coefficient: Json; variables: string[] };
/** All that the drawing shows besides the network. `ends` are rows of nodes. */
type Scene = {
  ends: number[][];
  walks: Walk[];
  chosen: number;
  formerWalk?: Walk;
  marks: Mark[];
  closed: string[];
  colouring?: Colouring;
};
/** What a click does, and what the tip says of it. */
type Target =
  | { kind: "node"; node: number }
  | { kind: "close" | "reopen"; ids: string[]; link: import("./map/network.js").Link; step?: Step }
  | { kind: "walk"; index: number };
type Actions = {
  amend: Amend;
  close: (ids: string[]) => void;
  undo: (isUndone: (change: Change) => boolean) => void;
  choose: (index: number) => void;
};
/** What the answer's panels are drawn from. */
type View = {
  question: Question;
  network: import("./map/network.js").Network;
  semiring?: SemiringFacts;
  chosen: number;
  actions: Actions;
};
