// The list of headings beside the pages. A long paper shows it from the start, if the window has room.

import { make, part, request } from "./common.js";
import { scrollTo } from "./pages.js";

const FEWEST_PAGES = 20;
const NARROWEST_WINDOW = 1000;
/** @type {?boolean} What the reader has chosen. */
let isWanted = null;
let listed = "";

async function fill() {
  const answer = await request("outline").catch(() => listed);
  if (answer === listed) return;
  listed = answer;
  /** @type {{title: string, level: number, page: number, y: number}[]} */
  const headings = JSON.parse(answer);
  const entries = headings.map(({ title, level, page, y }) => {
    const entry = make("button", "", make("span", "", title), make("span", "number", String(page)));
    entry.style.setProperty("--level", String(level));
    entry.onclick = () => scrollTo(page, y, 0.1);
    return entry;
  });
  part("outline").replaceChildren(...(entries.length ? entries : ["This paper has no headings."]));
}

/** @param {boolean} isOpen */
function show(isOpen) {
  part("outline").hidden = !isOpen;
  part("outline-switch").ariaPressed = String(isOpen);
  if (isOpen) void fill();
}

/** @param {number} pageCount Of a new PDF. */
export function updateOutline(pageCount) {
  show(isWanted ?? (pageCount >= FEWEST_PAGES && innerWidth >= NARROWEST_WINDOW));
}

export function toggleOutline() {
  isWanted = Boolean(part("outline").hidden);
  show(isWanted);
}
