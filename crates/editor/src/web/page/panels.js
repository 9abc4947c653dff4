// What lies over the pages: errors, warnings, and where a clicked thing comes from.

import { isInEditor, make, part, request, runInEditor } from "./common.js";
import { scrollTo } from "./pages.js";

/** @typedef {import("./common.js").Problem} Problem */

/** In pixels: the panels' margin, and a line of the page. */
const CLEARANCE = 40;

/**
 * A button that opens a line in the editor, and beside it any reason why that failed.
 * @param {string} file
 * @param {?number} line
 */
function placeButton(file, line) {
  const button = make("button", "place", line ? `${file}:${line}` : file);
  const trouble = make("p", "");
  button.title = "Open in the editor";
  button.onclick = () => request("open", { file, line: line ?? 1 }).catch((error) => (trouble.textContent = error.message));
  return make("div", "", button, trouble);
}

/** @param {string[][]} rows The first is the header. */
function tableElement(rows) {
  const lines = rows.map((cells, index) => make("tr", "", ...cells.map((cell) => make(index ? "td" : "th", "", cell))));
  return make("table", "", ...lines);
}

/** @param {Problem} problem */
function problemElement({ message, file, line, source, details, hint, rows, place }) {
  const article = make("article", "", make("h2", "", message));
  if (file) article.append(placeButton(file, line));
  if (place) {
    const button = make("button", "", `Show on page ${place[0]}`);
    button.onclick = () => scrollTo(place[0], place[1][1], 0.2);
    article.append(button);
  }
  if (rows) article.append(tableElement(rows));
  article.append(...[source, details].flatMap((text) => (text ? [make("pre", "", text)] : [])));
  if (isInEditor && hint?.includes("`texkiln setup`")) {
    article.append(Object.assign(make("button", "install", "Install what is missing"), { onclick: () => runInEditor("texkiln.install") }));
  }
  if (hint) article.append(make("p", "", `Hint: ${hint}`));
  return article;
}

/** @type {Record<string, string>} */
const listed = {};

/**
 * An unchanged list is left alone, so that it keeps its focus and is not read aloud again.
 * @param {string} id
 * @param {Problem[]} problems
 */
function list(id, problems) {
  const text = JSON.stringify(problems);
  if (listed[id] !== text) part(id).replaceChildren(...problems.map(problemElement));
  listed[id] = text;
}

/** @param {import("./common.js").State} state */
export function showProblems(state) {
  const all = [...state.saved_problems, ...state.errors, ...state.warnings];
  const errors = all.filter(({ severity }) => severity === "error");
  const warnings = all.filter(({ severity }) => severity !== "error");
  part("notice").textContent = state.notice;
  part("notice").hidden = !state.notice;
  list("errors", errors);
  list("warnings", warnings);
  part("errors").hidden = !errors.length;
  part("warning-count").hidden = !warnings.length;
  part("warning-count").textContent = `${warnings.length} warning${warnings.length === 1 ? "" : "s"}`;
  if (!warnings.length) toggleWarnings(false);
}

/** @param {boolean} isOpen */
export function toggleWarnings(isOpen = Boolean(part("warnings").hidden && part("warnings").children.length)) {
  part("warnings").hidden = !isOpen;
  part("warning-count").ariaExpanded = String(isOpen);
  if (isOpen) part("warnings").focus();
}

export function closePanels() {
  toggleWarnings(false);
  part("origin").hidden = true;
  part("pages").focus();
}

/**
 * A line of a report, which keeps its indent where it wraps.
 * @param {string} text
 */
function reportLine(text) {
  const line = make("span", "line", text.trimStart());
  line.style.setProperty("--indent", `${text.search(/\S|$/)}ch`);
  return line;
}

/**
 * Puts the panels above or below a height in the window, whichever has more room.
 * @param {number} y
 */
function keepClearOf(y) {
  const { top, bottom } = part("stage").getBoundingClientRect();
  part("panels").classList.toggle("above", y - top > bottom - y);
  part("origin").style.maxHeight = `${Math.max(y - top, bottom - y) - CLEARANCE}px`;
}

/** @type {?import("./common.js").Origin} What the panel shows. */
let shownOrigin = null;

/** @param {(Node | string)[]} content */
function fillOrigin(content) {
  const close = make("button", "close", "✕");
  Object.assign(close, { onclick: closePanels, ariaLabel: "Close" });
  part("origin").replaceChildren(close, ...content);
}

/** @param {import("./common.js").Origin} origin */
function originElements({ file, line, source, computed: { value, reports } }) {
  const articles = reports.map((report) => {
    const [title, ...rest] = report.trimEnd().split("\n");
    return make("article", "", make("h2", "", title), make("pre", "", ...rest.map(reportLine)));
  });
  const place = [placeButton(file, line), make("pre", "", source.trim())];
  return value ? [make("p", "value", value), ...articles, ...place] : [...place, ...articles];
}

/** After a build, an open panel shows what its value is now. */
export async function refreshOrigin() {
  const origin = shownOrigin;
  if (!origin?.computed.labels.length || part("origin").hidden) return;
  const answer = await request("computed", origin.computed.labels).catch(() => null);
  if (answer && origin === shownOrigin) fillOrigin(originElements({ ...origin, computed: JSON.parse(answer) }));
}

/**
 * @param {import("./common.js").Click} click
 * @param {number} y Its height in the window.
 * @param {boolean} opensEditor
 */
export async function showOrigin(click, y, opensEditor) {
  try {
    /** @type {{origin: ?import("./common.js").Origin, is_opened: boolean}} */
    const { origin, is_opened } = JSON.parse(await request("origin", click));
    shownOrigin = origin;
    if (is_opened) return void (part("origin").hidden = true);
    fillOrigin(origin ? originElements(origin) : ["No line of the sources is known for this place."]);
  } catch (error) {
    fillOrigin([error instanceof Error ? error.message : String(error)]);
  }
  keepClearOf(y);
  part("origin").hidden = false;
  const button = part("origin").querySelector("button.place");
  if (!(button instanceof HTMLElement)) return;
  button.focus({ preventScroll: true });
  if (opensEditor) button.click();
}
