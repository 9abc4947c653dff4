// What the server's commands need from the user before they run, and what is offered after them.

const vscode = require("vscode");

/** @type {Record<string, () => Thenable<string | undefined>>} Each asks for a command's argument. */
const QUESTIONS = {
  "texkiln.exportPdf": async () => (await vscode.window.showSaveDialog({ filters: { PDF: ["pdf"] } }))?.fsPath,
  "texkiln.showChanges": () => vscode.window.showInputBox({ prompt: "Show the changes since this commit, tag or branch", value: "HEAD" }),
};
/** These do not read the saved files. */
const NEED_NO_SAVE = ["texkiln.openInBrowser", "texkiln.trust", "texkiln.count"];

/**
 * @param {string} command
 * @param {unknown[]} args
 * @param {import("vscode-languageclient").ExecuteCommandSignature} next
 * @returns {Promise<unknown>}
 */
async function prepareCommand(command, args, next) {
  // A menu passes the file that it was opened on, which is no argument of the server's.
  let given = args.filter((argument) => typeof argument === "string");
  if (command in QUESTIONS && !given.length) {
    const answer = await QUESTIONS[command]();
    if (!answer) return undefined;
    given = [answer];
  }
  if (!NEED_NO_SAVE.includes(command) && vscode.workspace.textDocuments.some(({ isDirty, isUntitled }) => isDirty && !isUntitled)) {
    const choice = await vscode.window.showWarningMessage("This works on the saved files.", { modal: true }, "Save All");
    if (!choice || !(await vscode.workspace.saveAll(false))) return undefined;
  }
  return next(command, given);
}

module.exports = { prepareCommand };
