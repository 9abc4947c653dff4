// Starts `texkiln lsp`, and connects it to the commands, the cursor and the panel.

const { existsSync } = require("node:fs");
const { delimiter } = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");
const { prepareCommand } = require("./commands.js");
const { Panel } = require("./panel.js");
const { StatusBar } = require("./status.js");

/** @type {{scheme: string, pattern: string}[]} */
const SOURCES = [
  { scheme: "file", pattern: "**/*.{tex,ltx,sty,cls,bib,tikz,pgf,tera}" },
  { scheme: "file", pattern: "**/paper.toml" },
];

/** @type {LanguageClient | undefined} */
let client;

/** Tells the server that the pages are shown here, so that it offers no browser on each line. */
const PANEL_FEATURE = {
  /** @param {import("vscode-languageclient").ClientCapabilities} capabilities */
  fillClientCapabilities(capabilities) {
    capabilities.experimental = { texkilnPanel: true };
  },
  initialize() {},
  getState: () => /** @type {const} */ ({ kind: "static" }),
  clear() {},
};

function settings() {
  return vscode.workspace.getConfiguration("texkiln");
}

/**
 * @param {vscode.ExtensionContext} context
 * @returns {string}
 */
function program(context) {
  const packed = context.asAbsolutePath(process.platform === "win32" ? "bin/texkiln.exe" : "bin/texkiln");
  return settings().get("program") || (existsSync(packed) ? packed : "texkiln");
}

/**
 * The pages have a column of their own, so a source must not open over them.
 * @param {import("vscode-languageclient").ShowDocumentParams} params
 * @returns {Promise<{success: boolean}>}
 */
async function showSource({ uri, selection, external }) {
  const file = vscode.Uri.parse(uri);
  // Over SSH or WSL, this forwards the server's port.
  if (external) return { success: await vscode.env.openExternal(await vscode.env.asExternalUri(file)) };
  const editors = vscode.window.visibleTextEditors;
  const editor = editors.find(({ document }) => document.uri.fsPath === file.fsPath) ?? editors[0];
  await vscode.window.showTextDocument(file, {
    viewColumn: editor?.viewColumn ?? vscode.ViewColumn.One,
    selection: client?.protocol2CodeConverter.asRange(selection),
  });
  return { success: true };
}

/** @returns {Promise<string | undefined>} The address of the live view, once the server has found a paper. */
async function viewAddress() {
  /** @type {?{url: string} | undefined} */
  const view = client?.isRunning() ? await client.sendRequest("texkiln/view") : undefined;
  return view?.url;
}

/**
 * Starts the server, in place of any that runs.
 * @param {vscode.ExtensionContext} context
 * @param {Panel} panel
 * @param {StatusBar} statusBar
 */
async function start(context, panel, statusBar) {
  const file = vscode.window.activeTextEditor?.document.uri.fsPath;
  await deactivate();
  const command = program(context);
  client = new LanguageClient(
    "texkiln",
    { command, args: ["lsp"] },
    {
      documentSelector: SOURCES,
      initializationOptions: { main: settings().get("main"), file, trusted: vscode.workspace.isTrusted },
      middleware: { window: { showDocument: showSource }, executeCommand: prepareCommand },
    },
  );
  client.registerFeature(PANEL_FEATURE);
  client.onNotification("texkiln/started", (/** @type {{url: string}} */ { url }) => {
    // A panel that the user has closed stays closed when another document is followed.
    if (panel.isOpen() || (settings().get("showPages") && !panel.wasOpened())) void panel.show(url);
  });
  client.onNotification("texkiln/status", (status) => statusBar.show(status));
  try {
    await client.start();
    sendCursor(vscode.window.activeTextEditor);
  } catch {
    void vscode.window.showErrorMessage(`Cannot start ${command}. Install texkiln, or put its path in the setting texkiln.program.`);
  }
}

/** @param {vscode.TextEditor} [editor] */
function sendCursor(editor) {
  if (!client?.isRunning() || !editor || !vscode.languages.match(SOURCES, editor.document)) return;
  const convert = client.code2ProtocolConverter;
  void client.sendNotification("texkiln/cursor", convert.asTextDocumentPositionParams(editor.document, editor.selection.active));
}

/** @param {vscode.ExtensionContext} context */
async function activate(context) {
  const panel = new Panel(context.globalStorageUri);
  const statusBar = new StatusBar();
  const packed = context.asAbsolutePath("bin");
  if (existsSync(packed)) context.environmentVariableCollection.prepend("PATH", packed + delimiter);
  let started = Promise.resolve();
  // A server that is still starting cannot be stopped, so each start waits for the one before.
  const restart = () => (started = started.then(() => start(context, panel, statusBar)));
  const showView = async () => {
    const url = await viewAddress();
    if (url) await panel.show(url);
    else void vscode.window.showWarningMessage("texkiln follows no paper yet. Open the main file of one.");
  };
  context.subscriptions.push(
    vscode.commands.registerCommand("texkiln.showView", showView),
    vscode.commands.registerCommand("texkiln.follow", restart),
    statusBar,
    vscode.window.onDidChangeTextEditorSelection(({ textEditor }) => textEditor === vscode.window.activeTextEditor && sendCursor(textEditor)),
    vscode.window.onDidChangeActiveTextEditor(sendCursor),
    vscode.workspace.onDidChangeWorkspaceFolders(restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration("texkiln") && restart()),
  );
  await restart();
}

async function deactivate() {
  if (client?.isRunning()) await client.stop().catch(() => undefined);
}

module.exports = { activate, deactivate };
