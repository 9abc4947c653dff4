// The pages: their sizes and zoom, and the picture, words and links of those in view.

import { keep, kept, make, part, placed, request } from "./common.js";
import { Layer, pictureOf } from "./layer.js";

/**
 * @typedef {import("./common.js").Area} Area
 * @typedef {{element: HTMLElement, width: number, height: number, isNear: boolean, turn: number, sheet: string, layer: ?Layer}} Page
 */

const PIXELS_PER_POINT = 96 / 72;
const WIDEST_FIT = 1.5;
const MARGINS = 26;
const WORDS_OF_A_BOOKMARK = 8;
/** Data can change without a new PDF, and a verdict with it. */
const MILLISECONDS_BETWEEN_MARKS = 2000;
const scroller = part("pages");
/** @type {Page[]} */
const pages = [];
/** @type {?number} `null` fits the width. */
let chosenZoom = kept().zoom ?? null;
let zoom = 1;
let marksNumbers = false;

const lookout = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      const page = pages.find((one) => one.element === target);
      if (!page) continue;
      page.isNear = isIntersecting;
      if (isIntersecting) void draw(page);
      else release(page);
    }
  },
  { root: scroller, rootMargin: "25% 0px" },
);

/** @param {import("./layer.js").Link} link */
function linkElement({ area, url, place }) {
  const element = placed(make("a", ""), area);
  Object.assign(element, { href: url ?? location.hash, rel: "noreferrer", target: "_blank" });
  element.title = url ?? `Page ${place?.[0]}`;
  if (place) {
    element.onclick = (event) => {
      event.preventDefault();
      // VS Code would open the link as well.
      event.stopPropagation();
      scrollTo(place[0], place[1], 0.1);
    };
  }
  return element;
}

/** @param {Page} page */
function release(page) {
  Object.assign(page, { turn: page.turn + 1, sheet: "", layer: null });
  page.element.querySelectorAll(".layer, .known").forEach((old) => old.remove());
}

/** @param {Page} page */
async function markNumbers(page) {
  const turn = page.turn;
  const answer = marksNumbers ? await request("numbers", pages.indexOf(page) + 1).catch(() => "[]") : "[]";
  if (turn !== page.turn) return;
  page.element.querySelectorAll(".known").forEach((old) => old.remove());
  /** @type {{area: Area, kind: string, title: string}[]} */
  const marks = marksNumbers ? JSON.parse(answer) : [];
  page.element.append(...marks.map(({ area, kind, title }) => Object.assign(placed(make("div", `known ${kind}`), area), { title })));
}

async function markAllNumbers() {
  await Promise.all(pages.filter((page) => page.isNear).map(markNumbers));
}

export function toggleNumbers() {
  marksNumbers = !marksNumbers;
  part("numbers-switch").ariaPressed = String(marksNumbers);
  void markAllNumbers();
}

async function keepMarksTrue() {
  if (marksNumbers && !document.hidden) await markAllNumbers();
  setTimeout(keepMarksTrue, MILLISECONDS_BETWEEN_MARKS);
}

/**
 * The old picture stays until the new one is ready, so nothing flashes.
 * @param {Page} page
 */
async function drawOnce(page) {
  const turn = ++page.turn;
  // If the server has gone, the page is drawn when it is back.
  const sheet = await request(`page?${pages.indexOf(page) + 1}&${page.layer?.base ?? ""}`).catch(() => page.sheet);
  if (turn !== page.turn) return;
  if (sheet === page.sheet) return markNumbers(page);
  /** @type {import("./layer.js").Sheet} */
  const content = JSON.parse(sheet);
  const picture = await pictureOf(content);
  if (turn !== page.turn) return;
  page.sheet = sheet;
  page.element.querySelectorAll(".known").forEach((old) => old.remove());
  page.layer ??= new Layer();
  page.layer.show(content, picture, linkElement);
  if (!page.layer.element.isConnected) page.element.append(page.layer.element);
  void markNumbers(page);
}

/** @type {Map<Page, boolean>} The pages that are being drawn, and whether each has changed again meanwhile. */
const busy = new Map();

/**
 * A drawing is never given up for a newer one, or fast typing would show nothing.
 * @param {Page} page
 */
async function draw(page) {
  if (busy.has(page)) return void busy.set(page, true);
  try {
    do {
      busy.set(page, false);
      await drawOnce(page);
    } while (busy.get(page) && page.isNear);
  } finally {
    busy.delete(page);
  }
}

/**
 * The pages in the window come first, so that they do not wait for a heavy neighbour.
 * @param {Page[]} changed
 */
async function redraw(changed) {
  const { scrollTop, clientHeight } = scroller;
  const near = changed.filter((page) => page.isNear);
  const seen = near.filter(({ element }) => element.offsetTop < scrollTop + clientHeight && element.offsetTop + element.offsetHeight > scrollTop);
  await Promise.all(seen.map(draw));
  for (const page of near) if (page.isNear && !seen.includes(page)) void draw(page);
}

/**
 * Follows a new PDF.
 * @param {[number, number][]} sizes
 * @param {number[]} [numbers] The pages that are new, if not all are.
 */
export function update(sizes, numbers) {
  for (const page of pages.splice(sizes.length)) {
    page.isNear = false;
    release(page);
    lookout.unobserve(page.element);
    page.element.remove();
  }
  void redraw(numbers ? numbers.flatMap((number) => pages[number - 1] ?? []) : pages);
  if (numbers && sizes.every(([width, height], index) => pages[index]?.width === width && pages[index].height === height)) return;
  sizes.forEach(([width, height], index) => {
    const page = (pages[index] ??= { element: make("div", "page"), width: 0, height: 0, isNear: false, turn: 0, sheet: "", layer: null });
    if (page.width !== width || page.height !== height) page.element.style.cssText = `--width:${width};--height:${height}`;
    Object.assign(page, { width, height });
    if (page.element.isConnected) return;
    scroller.append(page.element);
    lookout.observe(page.element);
  });
  applyZoom();
}

/** The point in the middle of the window stays there. */
function applyZoom() {
  const widest = Math.max(1, ...pages.map((page) => page.width));
  const fit = Math.min(WIDEST_FIT, (scroller.clientWidth - MARGINS) / widest / PIXELS_PER_POINT);
  const { scrollTop, scrollLeft, clientHeight, clientWidth, scrollHeight, scrollWidth } = scroller;
  if (zoom !== (chosenZoom ?? fit) || !scroller.style.length) {
    zoom = chosenZoom ?? fit;
    scroller.style.setProperty("--point", `${zoom * PIXELS_PER_POINT}px`);
    const top = ((scrollTop + clientHeight / 2) / scrollHeight) * scroller.scrollHeight - clientHeight / 2;
    scroller.scrollTo(((scrollLeft + clientWidth / 2) / scrollWidth) * scroller.scrollWidth - clientWidth / 2, scrollTop && top);
  }
  part("fit").textContent = `${Math.round(zoom * 100)}%`;
  showPosition();
}

/** @param {?number} factor `null` fits the width. */
export function zoomBy(factor) {
  chosenZoom = factor && Math.min(8, Math.max(0.2, zoom * factor));
  keep({ zoom: chosenZoom });
  applyZoom();
}

/** @returns {number} The index of the page in the middle of the window. */
function indexInView() {
  const middle = scroller.scrollTop + scroller.clientHeight / 2;
  return pages.findLastIndex((page) => page.element.offsetTop <= middle);
}

function showPosition() {
  part("position").textContent = pages.length ? `${indexInView() + 1} / ${pages.length}` : "";
}

/** @returns {?import("./bookmark.js").Bookmark} The words in the middle of the window. */
export function placeInView() {
  const index = indexInView();
  if (index < 0) return null;
  const { element, layer } = pages[index];
  const scale = zoom * PIXELS_PER_POINT;
  const middle = (scroller.scrollTop + scroller.clientHeight / 2 - element.offsetTop) / scale;
  const words = layer?.wordsBelow(middle, WORDS_OF_A_BOOKMARK) ?? [];
  // The last word may be the number of the page, which changes.
  const phrase = words.slice(0, -1).map(({ text }) => text).join(" ");
  const top = words[0]?.area[1] ?? middle;
  return { page: index + 1, phrase, top, share: (element.offsetTop + top * scale - scroller.scrollTop) / scroller.clientHeight };
}

/**
 * @param {number} number
 * @param {number} top In points.
 * @param {number} share How far down the window that place is to be.
 */
export function scrollTo(number, top, share) {
  const start = pages[number - 1]?.element.offsetTop ?? 0;
  scroller.scrollTop = start + top * zoom * PIXELS_PER_POINT - share * scroller.clientHeight;
}

/**
 * Scrolls to a place only if it is out of sight, so that the page stands still while a line is typed.
 * @param {number} number
 * @param {number} top In points.
 */
export function keepInSight(number, top) {
  const y = (pages[number - 1]?.element.offsetTop ?? 0) + top * zoom * PIXELS_PER_POINT - scroller.scrollTop;
  if (y < MARGINS || y > scroller.clientHeight - MARGINS) scrollTo(number, top, 0.4);
}

/**
 * Replaces the highlights.
 * @param {[number, Area[]][]} places Each with its page.
 * @param {number} current The index of the one to scroll to.
 */
export function mark(places, current) {
  scroller.querySelectorAll(".mark").forEach((old) => old.remove());
  places.forEach(([number, areas], index) => {
    const marks = areas.map((area) => placed(make("div", index === current ? "mark current" : "mark"), area));
    pages[number - 1]?.element.append(...marks);
  });
  scroller.querySelector(".current")?.scrollIntoView({ block: "center", inline: "nearest" });
}

/**
 * Marks the line of each problem that has a place on a page.
 * @param {import("./common.js").Problem[]} problems
 */
export function markErrors(problems) {
  scroller.querySelectorAll(".fault").forEach((old) => old.remove());
  for (const { place, message } of problems) {
    if (!place) continue;
    const sign = make("span", "", "!");
    sign.title = message;
    pages[place[0] - 1]?.element.append(placed(make("div", "fault", sign), place[1]));
  }
}

/**
 * The place on a page that lies at a point of the window.
 * @param {number} x
 * @param {number} y
 * @returns {?import("./common.js").Click}
 */
export function pointAt(x, y) {
  const under = document.elementsFromPoint(x, y);
  const index = pages.findIndex((page) => under.includes(page.element));
  if (index < 0) return null;
  const { left, top } = pages[index].element.getBoundingClientRect();
  const scale = zoom * PIXELS_PER_POINT;
  return { page: index + 1, x: (x - left) / scale, y: (y - top) / scale };
}

scroller.addEventListener("scroll", showPosition);
new ResizeObserver(applyZoom).observe(scroller);
void keepMarksTrue();
