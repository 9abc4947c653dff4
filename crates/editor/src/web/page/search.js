// Searches all pages. The browser's own search would see only those that are drawn.

import { part, request } from "./common.js";
import { mark } from "./pages.js";

const field = /** @type {HTMLInputElement} */ (part("phrase"));
/** @type {[number, import("./common.js").Area[]][]} */
let hits = [];
let sought = "";
let current = 0;

/** @param {number} step */
async function advance(step) {
  if (sought === field.value) {
    current = (current + step + hits.length) % (hits.length || 1);
  } else {
    [sought, current] = [field.value, 0];
    hits = JSON.parse(await request("search", sought).catch(() => "[]"));
  }
  part("hits").textContent = sought && (hits.length ? `${current + 1} of ${hits.length}` : "not found");
  mark(hits, current);
}

/** The places of the hits do not hold in a new PDF. */
export function forgetHits() {
  [hits, sought] = [[], ""];
  part("hits").textContent = "";
  mark([], 0);
}

export function startSearch() {
  field.focus();
  field.select();
}

field.addEventListener("input", () => field.value || forgetHits());
field.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  void advance(event.shiftKey ? -1 : 1);
});
