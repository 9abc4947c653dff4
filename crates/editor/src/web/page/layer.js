// What one page shows: a drawing, a patch over it, and its words and links. A new version changes as little as it can.

import { make, placed } from "./common.js";

/**
 * @typedef {import("./common.js").Area} Area
 * @typedef {{text: string, area: Area, ends_line: boolean}} Word
 * @typedef {{area: Area, url: ?string, place: ?[number, number]}} Link
 * @typedef {{svg: string, base: string, patch: ?Area, words: Word[], links: Link[]}} Sheet
 */

const ruler = /** @type {CanvasRenderingContext2D} */ (make("canvas", "").getContext("2d"));
ruler.font = "100px monospace";
const letterWidth = ruler.measureText("0").width / 100;

/** @param {Word} word */
function wordElement({ text, area, ends_line }) {
  const element = placed(make("span", "", text + (ends_line ? "\n" : " ")), area);
  element.style.setProperty("--stretch", String(area[2] / (text.length * letterWidth * area[3] || 1)));
  return element;
}

/**
 * @param {Word} one
 * @param {Word} other
 */
function isSameWord(one, other) {
  return one.text === other.text && one.ends_line === other.ends_line && one.area.every((length, index) => length === other.area[index]);
}

/**
 * A patch has only outlines and colours, so it can stand in the page itself. An image would take a frame longer.
 * @param {Sheet} sheet
 * @returns {Promise<Element>} Ready to be shown at once.
 */
export async function pictureOf({ svg, patch }) {
  if (patch) return new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
  const image = make("img", "");
  Object.assign(image, { alt: "", src: URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" })) });
  await image.decode().catch(() => (image.alt = "This page cannot be drawn here. Open the PDF itself."));
  URL.revokeObjectURL(image.src);
  return image;
}

export class Layer {
  #whole = make("div", "whole");
  #patch = make("div", "patch");
  #text = make("div", "text");
  #links = make("div", "");
  /** @type {Word[]} */
  #words = [];
  element = make("div", "layer", this.#whole, this.#patch, this.#text, this.#links);
  /** The server's name for the whole drawing. */
  base = "";

  /**
   * @param {Sheet} sheet
   * @param {Element} picture
   * @param {(link: Link) => HTMLElement} linkElement
   */
  show({ base, patch, words, links }, picture, linkElement) {
    this.base = base;
    placed(this.#patch, patch ?? [0, 0, 0, 0]).replaceChildren(...(patch ? [picture] : []));
    if (!patch) this.#whole.replaceChildren(picture);
    this.#links.replaceChildren(...links.map(linkElement));
    this.#showWords(words);
  }

  /**
   * @param {number} top In points.
   * @param {number} count
   * @returns {Word[]} The first words below that height, or else the last of the page.
   */
  wordsBelow(top, count) {
    const first = this.#words.findIndex(({ area }) => area[1] >= top);
    const last = Math.max(0, this.#words.length - count);
    const start = first < 0 ? last : Math.min(first, last);
    return this.#words.slice(start, start + count);
  }

  /** @param {Word[]} words */
  #showWords(words) {
    const old = this.#words;
    const shared = Math.min(old.length, words.length);
    let start = 0;
    while (start < shared && isSameWord(old[start], words[start])) start++;
    let end = 0;
    while (end < shared - start && isSameWord(old[old.length - 1 - end], words[words.length - 1 - end])) end++;
    const elements = [...this.#text.children];
    const added = new DocumentFragment();
    added.append(...words.slice(start, words.length - end).map(wordElement));
    elements.slice(start, old.length - end).forEach((element) => element.remove());
    this.#text.insertBefore(added, elements[old.length - end] ?? null);
    this.#words = words;
  }
}
