// What all parts of the view share: the server's types, requests, and elements that hold text as text.

/**
 * @typedef {[number, number, number, number]} Area Left, top, width and height, in points.
 * @typedef {{severity: string, message: string, file: ?string, line: ?number, source: ?string, details: ?string, hint: ?string, rows?: string[][], place: ?[number, Area]}} Problem
 * @typedef {{labels: string[], value: ?string, reports: string[]}} Computed
 * @typedef {{file: string, line: number, source: string, computed: Computed}} Origin
 * @typedef {{page: number, x: number, y: number}} Click
 * @typedef {object} State
 * @property {string} version
 * @property {string} name
 * @property {string} paper
 * @property {?string} activity
 * @property {?string} notice
 * @property {Problem[]} errors
 * @property {Problem[]} warnings
 * @property {string} pdf_version
 * @property {boolean} is_outdated
 * @property {[number, number][]} pages
 * @property {?[string, number, Area]} shown
 * @property {?string} cursor
 * @property {?number} lines_over
 * @property {Problem[]} saved_problems
 * @property {Record<string, string>} typed_versions
 */

/** In a panel of VS Code, requests go through the extension, since the panel may be on another machine. */
const editor = Reflect.get(globalThis, "acquireVsCodeApi")?.();
/** @type {Map<number, (answer: {isOk: boolean, text: string}) => void>} */
const waiting = new Map();
let sent = 0;
export const isInEditor = Boolean(editor);
if (editor) {
  addEventListener("message", ({ data }) => {
    waiting.get(data.id)?.(data);
    waiting.delete(data.id);
  });
}

/**
 * @param {string} path
 * @param {string} [body]
 * @returns {Promise<{isOk: boolean, text: string}>}
 */
async function exchange(path, body) {
  if (editor) {
    const question = { id: ++sent, path, body };
    // VS Code may lose a message while one page takes another's place, so the first is sent until it is answered.
    const again = question.id === 1 ? setInterval(() => editor.postMessage(question), 1000) : undefined;
    editor.postMessage(question);
    return new Promise((resolve) => waiting.set(question.id, resolve)).finally(() => clearInterval(again));
  }
  // With the token, a server that has taken this one's port refuses, and does not show its own paper.
  const token = location.hash.slice(1);
  /** @type {Record<string, string>} */
  const headers = token ? { "X-Texkiln-Token": token } : {};
  const response = await fetch(path, { method: body === undefined ? "GET" : "POST", headers, body });
  return { isOk: response.ok, text: await response.text() };
}

/**
 * @param {string} path
 * @param {unknown} [body] Makes it a POST.
 * @returns {Promise<string>}
 */
export async function request(path, body) {
  const { isOk, text } = await exchange(path, JSON.stringify(body));
  if (!isOk) throw new Error(text);
  return text;
}

/** @param {string} command One of the editor's, which has the panel. */
export function runInEditor(command) {
  editor.postMessage({ command });
}

/**
 * What this tab has kept through a reload.
 * @returns {Record<string, any>}
 */
export function kept() {
  return (editor ? editor.getState() : JSON.parse(sessionStorage.getItem("texkiln") ?? "null")) ?? {};
}

/** @param {Record<string, unknown>} entries */
export function keep(entries) {
  const all = { ...kept(), ...entries };
  if (editor) editor.setState(all);
  else sessionStorage.setItem("texkiln", JSON.stringify(all));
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

/**
 * @template {HTMLElement} Placed
 * @param {Placed} element
 * @param {Area} area
 * @returns {Placed}
 */
export function placed(element, [x, y, w, h]) {
  element.style.cssText = `--x:${x};--y:${y};--w:${w};--h:${h}`;
  return element;
}
