// The live view in a panel. The panel may be on another machine than the server, so its requests come through here.

const { randomUUID } = require("node:crypto");
const vscode = require("vscode");

/** @typedef {{id: number, path: string, body?: string, command?: string}} Question */

/** The commands that the page may ask for. */
const COMMANDS = ["texkiln.openPdf", "texkiln.install"];
/** A panel that is out of sight does not load its page. */
const LONGEST_LOAD_MILLISECONDS = 5000;

/**
 * @param {URL} view The address of the live view, with its token.
 * @param {string} path
 * @param {string} [body] Makes it a POST.
 * @returns {Promise<{isOk: boolean, text: string}>}
 */
async function ask(view, path, body) {
  const options = { method: body === undefined ? "GET" : "POST", headers: { "X-Texkiln-Token": view.hash.slice(1) }, body };
  try {
    const response = await fetch(`${view.origin}/${path}`, options);
    return { isOk: response.ok, text: await response.text() };
  } catch (error) {
    return { isOk: false, text: String(error) };
  }
}

class Panel {
  /** @type {vscode.WebviewPanel | undefined} */
  #panel;
  /** @type {URL | undefined} */
  #view;
  /** Holds the server's own scripts and styles, so that the two always fit each other. */
  #folder;
  /** @type {Promise<unknown>} */
  #shown = Promise.resolve();
  /** Called when the page has had an answer, and so is loaded. */
  #onLoaded = () => {};

  /** @param {vscode.Uri} storage */
  constructor(storage) {
    this.#folder = vscode.Uri.joinPath(storage, "view");
  }

  /** @returns {boolean} */
  isOpen() {
    return Boolean(this.#panel);
  }

  /** @returns {boolean} */
  wasOpened() {
    return Boolean(this.#view);
  }

  /**
   * One after the other, or a server that has stopped could have the last word.
   * @param {string} url
   */
  show(url) {
    return (this.#shown = this.#shown.catch(() => undefined).then(() => this.#load(url)));
  }

  /** @param {string} url */
  async #load(url) {
    if (this.#panel && this.#view?.href === url) return this.#panel.reveal(undefined, true);
    const view = new URL(url);
    const { isOk, text } = await ask(view, "files");
    // It has been stopped meanwhile, and the next server will tell of itself.
    if (!isOk) return;
    /** @type {Map<string, string>} */
    const files = new Map(JSON.parse(text));
    for (const [name, content] of files) {
      const file = vscode.Uri.joinPath(this.#folder, name);
      const known = await vscode.workspace.fs.readFile(file).then((bytes) => Buffer.from(bytes).toString(), () => undefined);
      // A page in another window may be loading it.
      if (name !== "/" && known !== content) await vscode.workspace.fs.writeFile(file, Buffer.from(content));
    }
    this.#view = view;
    const { webview } = (this.#panel ??= this.#create());
    const policy = `default-src ${webview.cspSource}; img-src blob: data:`;
    // VS Code loads a page again only if its text is new, and a new server often has the old one's address.
    const head = `<head><!-- ${randomUUID()} --><meta http-equiv="Content-Security-Policy" content="${policy}">`;
    webview.html = (files.get("/") ?? "")
      .replace("<head>", head)
      .replace(/"(view\.\w+)"/g, (_, name) => `"${webview.asWebviewUri(vscode.Uri.joinPath(this.#folder, name))}"`);
    // If VS Code gets a page while it loads the one before, it may show neither.
    await new Promise((resolve) => {
      this.#onLoaded = () => resolve(undefined);
      setTimeout(resolve, LONGEST_LOAD_MILLISECONDS);
    });
  }

  /** @returns {vscode.WebviewPanel} */
  #create() {
    const place = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
    const options = { enableScripts: true, retainContextWhenHidden: true, localResourceRoots: [this.#folder] };
    const panel = vscode.window.createWebviewPanel("texkiln", "Pages", place, options);
    panel.onDidDispose(() => (this.#panel = undefined));
    panel.webview.onDidReceiveMessage(async (/** @type {Question} */ { id, path, body, command }) => {
      if (command) return void (COMMANDS.includes(command) && vscode.commands.executeCommand(command));
      // A page asks its second question once it has the answer to its first.
      if (id === 2) this.#onLoaded();
      const view = this.#view;
      const answer = view && (await ask(view, path, body));
      if (this.#panel === panel && this.#view === view) void panel.webview.postMessage({ id, ...answer });
    });
    return panel;
  }
}

module.exports = { Panel };
