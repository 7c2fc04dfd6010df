/** What may be typed at the caret: a type, a label or a property, by what stands before it. */

const WORD_BEFORE = /[\p{L}\p{N}_]*$/u;
const QUOTED = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`/gu;
const CLOSERS = new Map([
  [")", "("],
  ["]", "["],
  ["}", "{"],
]);

/**
 * The names that go on from the word before the caret, if any do, and else all that fit there. `lead` must be
 * typed before one, and `replaced` is the length of the word that it completes.
 * @param {string} before The text up to the caret.
 * @param {boolean} isCypher
 * @param {Vocabulary} vocabulary
 */
export function completions(before, isCypher, vocabulary) {
  const word = WORD_BEFORE.exec(before.slice(-200))?.[0] ?? "";
  const bare = before.slice(0, before.length - word.length).replace(QUOTED, "x");
  const { kind, lead } = /['"`]|\$$/.test(bare) ? NOTHING : (isCypher ? inCypher : inPattern)(bare);
  const names = kind ? vocabulary[kind] : [];
  const isUnfinished = word && !names.includes(word) && !lead;
  const matching = isUnfinished ? names.filter((name) => name.toLowerCase().includes(word.toLowerCase())) : [];
  return { kind, lead, names: matching.length ? matching : names, replaced: matching.length ? word.length : 0 };
}

/** @typedef {{kind: keyof Vocabulary | undefined, lead: string}} Expected */

/** @type {Expected} */
const NOTHING = { kind: undefined, lead: "" };

/** @type {(text: string) => Expected} */
const inPattern = (text) => ({
  kind: openBrackets(text).some(([sign]) => sign === "[") ? "properties" : "types",
  lead: "",
});

/** @type {(text: string) => Expected} */
const inCypher = (text) => {
  const [sign, inside = ""] = openBrackets(text).at(-1) ?? [];
  if (/[\p{L}\p{N}_]\.$/u.test(text) && !/\d\.$/.test(text)) return { kind: "properties", lead: "" };
  if (sign === "{")
    return /(^|,)\s*$/.test(inside) && !/(->|-|\))\s*\{[\d\s,]*$/.test(text)
      ? { kind: "properties", lead: "" }
      : NOTHING;
  const kind = sign === "[" ? "types" : "labels";
  if (/[:|&!]\s*$/.test(text)) return { kind, lead: "" };
  return sign && !inside.trim() ? { kind, lead: ":" } : NOTHING;
};

/** Each with the text that follows it, the innermost last. @param {string} text */
function openBrackets(text) {
  /** @type {number[]} */
  const open = [];
  for (let at = 0; at < text.length; at++) {
    if ("([{".includes(text[at])) open.push(at);
    else if (open.length && CLOSERS.get(text[at]) === text[open[open.length - 1]]) open.pop();
  }
  return open.map((at) => [text[at], text.slice(at + 1)]);
}
