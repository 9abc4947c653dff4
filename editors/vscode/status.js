// The paper's state, pages and words in the status bar.

const vscode = require("vscode");

/** @typedef {{name: string, state: string, pages: ?number, words: ?number}} PaperStatus */

/** @type {Record<string, [string, string]>} The icon and the words for each state. */
const STATES = {
  building: ["sync~spin", "is being typeset"],
  compiling: ["sync~spin", "waits for its program to compile"],
  ready: ["check", "is up to date"],
  failed: ["error", "has errors"],
  waiting: ["shield", "waits until you trust this folder"],
};

/**
 * @param {?number} count
 * @param {string} noun
 * @returns {string[]}
 */
function counted(count, noun) {
  return count === null ? [] : [`${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`];
}

class StatusBar {
  #item = vscode.window.createStatusBarItem("texkiln", vscode.StatusBarAlignment.Left);

  /** @param {PaperStatus} status */
  show({ name, state, pages, words }) {
    const [icon, meaning] = STATES[state];
    const text = [`$(${icon}) ${name}`, ...counted(pages, "page"), ...counted(words, "word")].join(" · ");
    Object.assign(this.#item, { name: "texkiln", text, tooltip: `${name} ${meaning}`, command: "texkiln.showView" });
    this.#item.show();
  }

  dispose() {
    this.#item.dispose();
  }
}

module.exports = { StatusBar };
