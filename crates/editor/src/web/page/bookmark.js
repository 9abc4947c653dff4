// Keeps the same text in view when pages come or go above it, and through a reload.

import { keep, kept, part, request } from "./common.js";
import { placeInView, scrollTo } from "./pages.js";

/** @typedef {{page: number, phrase: string, top: number, share: number}} Bookmark */

const REST_MILLISECONDS = 100;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;

/**
 * The same place in the PDF that the server has now.
 * @param {?Bookmark} bookmark
 * @returns {Promise<?Bookmark>}
 */
export async function foundAgain(bookmark) {
  if (!bookmark?.phrase) return bookmark;
  /** @type {?[number, import("./common.js").Area[]]} */
  const hit = JSON.parse(await request("nearest", [bookmark.phrase, bookmark.page]).catch(() => "null"));
  // Text that moves on its own page is being edited, and the page is to stand still.
  return hit && hit[0] !== bookmark.page ? { ...bookmark, page: hit[0], top: hit[1][0][1] } : bookmark;
}

/** @param {Bookmark} bookmark */
export function goTo({ page, top, share }) {
  scrollTo(page, top, share);
}

/**
 * @param {string} paper
 * @returns {?Bookmark} Where this tab was in that paper before it was reloaded.
 */
export function keptBookmark(paper) {
  return kept().paper === paper ? kept().bookmark : null;
}

/** Notes the place, and tells the server which page an edit of the preamble is to show first. */
export function notePlace() {
  clearTimeout(timer);
  timer = setTimeout(() => {
    const bookmark = placeInView();
    if (!bookmark) return;
    keep({ bookmark });
    request("in-view", bookmark.page).catch(() => undefined);
  }, REST_MILLISECONDS);
}

part("pages").addEventListener("scroll", notePlace);
addEventListener("pagehide", () => keep({ bookmark: placeInView() ?? kept().bookmark }));
