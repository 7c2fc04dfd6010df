/** Elements are built from nodes and text, never from markup, so a name from the graph stays a name. */

/** @typedef {Record<string, string | number | boolean | undefined | (() => void)>} Attributes */

/**
 * Functions become listeners, and names that start with "--" style variables.
 * @template {HTMLElement | SVGElement} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function furnished(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === false) continue;
    if (typeof value === "function") element.addEventListener(name, value);
    else if (name.startsWith("--")) element.style.setProperty(name, String(value));
    else element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return furnished(document.createElement(tag), attributes, children);
}

/** @type {(tag: keyof SVGElementTagNameMap, attributes?: Attributes, ...children: Child[]) => SVGElement} */
export const svg = (tag, attributes = {}, ...children) =>
  furnished(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(element: Element, children: Child[]) => void} */
export const fill = (element, children) => {
  element.replaceChildren();
  for (const child of children) if (child) element.append(child);
};

/**
 * @template {Element} E
 * @param {string} id
 * @param {new () => E} kind
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`The page has no ${kind.name} with the id ${id}.`);
  return element;
}

/** @type {(attributes: Attributes, ...children: Child[]) => HTMLButtonElement} */
export const button = (attributes, ...children) => html("button", { type: "button", ...attributes }, ...children);

/** Text from the graph, whose direction must not spread to what surrounds it. @param {string} text */
export const isolated = (text) => html("bdi", {}, text);

/**
 * Offers `names`, and `chosen` too where a link names something that the graph lacks.
 * @param {HTMLSelectElement} select
 * @param {string[]} names "" reads as "none".
 * @param {string} chosen
 */
export function offer(select, names, chosen) {
  const all = names.includes(chosen) ? names : [...names, chosen];
  const isSame = all.length === select.length && all.every((name, at) => select.options[at].value === name);
  if (!isSame) select.replaceChildren(...all.map((name) => new Option(name || "none", name)));
  select.value = chosen;
}

/**
 * The first `size` items in `list`, and a button that adds as many again.
 * @template T
 * @param {HTMLElement} list
 * @param {T[]} items
 * @param {number} size
 * @param {(item: T, index: number) => HTMLElement} render
 */
export function paged(list, items, size, render) {
  const more = button({ class: "more" });
  const extend = () => {
    const first = list.childElementCount;
    list.append(...items.slice(first, first + size).map((item, at) => render(item, first + at)));
    const left = items.length - list.childElementCount;
    more.textContent = `Show more (${left.toLocaleString("en")} left)`;
    if (!left && more === document.activeElement) list.children[first].querySelector("button")?.focus();
    more.hidden = !left;
  };
  more.addEventListener("click", extend);
  extend();
  return html("div", {}, list, more);
}
