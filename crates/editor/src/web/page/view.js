// Follows the server, and connects the keys and the mouse to the parts of the view.

import { foundAgain, goTo, keptBookmark, notePlace } from "./bookmark.js";
import { isInEditor, keep, kept, part, request, runInEditor } from "./common.js";
import { toggleOutline, updateOutline } from "./outline.js";
import { keepInSight, mark, markErrors, placeInView, pointAt, toggleNumbers, update, zoomBy } from "./pages.js";
import { closePanels, refreshOrigin, showOrigin, showProblems, toggleWarnings } from "./panels.js";
import { forgetHits, startSearch } from "./search.js";

const RETRY_MILLISECONDS = 500;
const ZOOM_STEP = 1.2;

/**
 * @param {string} kind
 * @param {string} text
 */
function showStatus(kind, text) {
  Object.assign(part("status"), { className: kind, textContent: text });
}

/** @param {?number} over By how many lines the paper is over its limit of pages. */
function showLength(over) {
  const count = Math.abs(over ?? 0);
  const isOver = (over ?? 0) > 0;
  const textContent = `${count} line${count === 1 ? "" : "s"} ${isOver ? "over" : "under"} the limit`;
  Object.assign(part("length"), { hidden: over === null, className: isOver ? "over" : "", textContent });
}

/** @param {import("./common.js").State} state Has a new PDF. */
async function showPdf(state) {
  const inView = placeInView();
  const before = inView ?? keptBookmark(state.paper);
  const after = await foundAgain(before);
  update(state.pages);
  if (after && (!inView || after !== before)) goTo(after);
  keep({ paper: state.paper });
  notePlace();
  updateOutline(state.pages.length);
  forgetHits();
  void refreshOrigin();
}

/** @param {import("./common.js").State} state */
async function followCursor({ cursor, pdf_version }) {
  // After a reload, the cursor has been followed already.
  if (!cursor || !pdf_version || cursor === kept().cursor) return;
  keep({ cursor });
  /** @type {?[number, import("./common.js").Area]} */
  const place = JSON.parse(await request("cursor").catch(() => "null"));
  if (place && cursor === kept().cursor) keepInSight(place[0], place[1][1]);
}

/** @param {import("./common.js").State} state */
function showState(state) {
  const hasErrors = [...state.errors, ...state.saved_problems].some(({ severity }) => severity === "error");
  if (state.activity) showStatus("building", `${state.activity}…`);
  else if (state.is_outdated) showStatus("failed", state.pdf_version ? "Failed: this is the last good PDF" : "Failed");
  else if (hasErrors) showStatus("failed", "Built with errors");
  else showStatus("ready", "Up to date");
}

/** @param {boolean} isDark */
function darkenPages(isDark) {
  part("pages").classList.toggle("dark", isDark);
  part("dark-switch").ariaPressed = String(isDark);
  keep({ isDark });
}

async function follow() {
  /** @type {import("./common.js").State | undefined} */
  let last;
  for (let version = ""; ; ) {
    const answer = await request(`state?${version}`).catch(() => null);
    if (answer === null) {
      showStatus("lost", "texkiln has stopped. Waiting…");
      version = "";
      await new Promise((wake) => setTimeout(wake, RETRY_MILLISECONDS));
      continue;
    }
    /** @type {import("./common.js").State} */
    const state = JSON.parse(answer);
    if (last && state.paper !== last.paper) update([]);
    if (state.pdf_version && state.pdf_version !== last?.pdf_version) {
      await showPdf(state);
    } else {
      const typed = Object.keys(state.typed_versions).filter((page) => state.typed_versions[page] !== last?.typed_versions[page]);
      if (typed.length) update(state.pages, typed.map(Number));
    }
    void followCursor(state);
    if (last && state.shown && state.shown[0] !== last.shown?.[0]) mark([[state.shown[1], [state.shown[2]]]], 0);
    showState(state);
    document.title = part("name").textContent = state.name;
    showProblems(state);
    showLength(state.lines_over);
    markErrors([...state.errors, ...state.warnings]);
    [last, version] = [state, state.version];
  }
}

/** For the keyboard: traces the selection, or else the hit of a search, or else the middle of the window. */
function traceFocus() {
  const selection = getSelection();
  const selected = selection && !selection.isCollapsed ? selection.getRangeAt(0).getClientRects()[0] : undefined;
  const { x, y, width, height } = selected ?? (document.querySelector(".current") ?? part("pages")).getBoundingClientRect();
  const click = pointAt(x + width / 2, y + height / 2);
  if (click) void showOrigin(click, y + height / 2, false);
}

/** @type {Record<string, () => void>} */
const KEYS = {
  "+": () => zoomBy(ZOOM_STEP),
  "=": () => zoomBy(ZOOM_STEP),
  "-": () => zoomBy(1 / ZOOM_STEP),
  0: () => zoomBy(null),
  "/": startSearch,
  d: () => darkenPages(!kept().isDark),
  n: toggleNumbers,
  o: toggleOutline,
  s: traceFocus,
  w: () => toggleWarnings(),
};

addEventListener("keydown", (event) => {
  const isModified = event.ctrlKey || event.metaKey || event.altKey;
  let action = isModified || event.target instanceof HTMLInputElement ? undefined : KEYS[event.key];
  if (event.key === "Escape") action = closePanels;
  if (event.key === "f" && (event.ctrlKey || event.metaKey)) action = startSearch;
  if (!action) return;
  event.preventDefault();
  action();
});
part("pages").addEventListener("click", (event) => {
  if (event.target instanceof HTMLAnchorElement || !getSelection()?.isCollapsed) return;
  const click = pointAt(event.clientX, event.clientY);
  if (click) void showOrigin(click, event.clientY, event.ctrlKey || event.metaKey);
});
part("larger").onclick = KEYS["+"];
part("smaller").onclick = KEYS["-"];
part("fit").onclick = KEYS[0];
part("warning-count").onclick = KEYS.w;
part("numbers-switch").onclick = KEYS.n;
part("outline-switch").onclick = KEYS.o;
part("dark-switch").onclick = KEYS.d;
darkenPages(Boolean(kept().isDark));
if (isInEditor) {
  part("name").removeAttribute("href");
  part("name").onclick = () => runInEditor("texkiln.openPdf");
} else {
  // In an editor, the keyboard stays with the text.
  part("pages").focus();
}
void follow();
