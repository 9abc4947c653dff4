// What all parts of the view share: the server's types, requests, and elements that hold text as text.

/**
 * @typedef {[number, number, number, number]} Area Left, top, width and height, in points.
 * @typedef {{message: string, file: ?string, line: ?number, source: ?string, details: ?string, hint: ?string, place: ?[number, Area]}} Problem
 * @typedef {{file: string, line: number, source: string, reports: string[]}} Origin
 * @typedef {{page: number, x: number, y: number, word: string}} Click
 * @typedef {object} State
 * @property {string} version
 * @property {string} name
 * @property {?string} stage
 * @property {Problem[]} errors
 * @property {Problem[]} warnings
 * @property {string} pdf_version
 * @property {boolean} is_outdated
 * @property {[number, number][]} pages
 * @property {?[string, number, Area]} shown
 */

/**
 * @param {string} path
 * @param {unknown} [body] Makes it a POST.
 * @returns {Promise<string>}
 */
export async function request(path, body) {
  const post = { method: "POST", headers: { "X-Texkiln-Token": location.hash.slice(1) }, body: JSON.stringify(body) };
  const response = await fetch(path, body === undefined ? {} : post);
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text;
}

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function part(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}
