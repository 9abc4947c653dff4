#!/usr/bin/env python3
"""Times the live view in Chromium: following a new PDF against loading afresh, and its memory over many saves.

Usage: live_view.py TEXKILN MAIN.tex FILE WORDS PAGE
It edits WORDS in FILE, which are printed on PAGE, and puts them back. Needs chromedriver.
"""

import json
import os
import statistics
import subprocess
import sys
import time
import urllib.request
from pathlib import Path
from typing import Any

SAVES = 200
LOADS = 9
# Runs before the page's own scripts. It notes when the page hears of a new PDF, and when a picture is swapped in.
PROBE = """
const read = Response.prototype.text;
Response.prototype.text = async function () {
  const text = await read.call(this);
  const version = text.match(/"pdf_version":"(\\w+)"/)?.[1];
  if (version && version !== window.version) [window.version, window.heard] = [version, performance.now()];
  return text;
};
window.waitFor = (words, page, done) => {
  const look = () => {
    const sheet = document.querySelectorAll(".page")[page - 1];
    sheet?.scrollIntoView();
    if (!sheet?.textContent.includes(words)) return;
    observer.disconnect();
    done([performance.now(), window.heard]);
  };
  const observer = new MutationObserver(look);
  observer.observe(document, {subtree: true, childList: true});
  look();
};
"""


class Browser:
    def __init__(self) -> None:
        self.driver = subprocess.Popen(["chromedriver", "--port=0"], stdout=subprocess.PIPE, text=True)
        started = next(line for line in self.driver.stdout or [] if "successfully on port" in line)
        self.url = f"http://127.0.0.1:{started.split()[-1].rstrip('.')}/session"
        flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--window-size=1000,900"]
        options = {"args": flags + ["--no-sandbox"] * (os.geteuid() == 0)}
        self.url += "/" + self.call("", capabilities={"alwaysMatch": {"goog:chromeOptions": options}})["sessionId"]

    def call(self, path: str, method: str = "POST", **body: object) -> Any:
        request = urllib.request.Request(self.url + path, json.dumps(body).encode(), method=method)
        return json.load(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request))["value"]

    def devtools(self, command: str, **params: object) -> Any:
        return self.call("/goog/cdp/execute", cmd=command, params=params)

    def megabytes(self) -> float:
        """What the page's process holds, once its garbage is collected."""
        self.devtools("HeapProfiler.collectGarbage")
        usage = self.devtools("Runtime.getHeapUsage")
        return float(usage["usedSize"] + usage["embedderHeapUsedSize"] + usage["backingStorageSize"]) / 1e6

    def close(self) -> None:
        self.call("", "DELETE")
        self.driver.terminate()


def measure(browser: Browser, server: subprocess.Popen[str], file: Path, words: str, page: int) -> None:
    printed = iter(server.stdout or [])
    url, original = next(printed).strip(), file.read_text()
    next(printed)
    follows, loads, memory = [], [], []
    for _ in range(LOADS):
        browser.call("/url", url="about:blank")
        probe = f"{PROBE} window.loaded = new Promise((done) => waitFor({json.dumps(words)}, {page}, done));"
        added = browser.devtools("Page.addScriptToEvaluateOnNewDocument", source=probe)
        browser.call("/url", url=url)
        loads.append(browser.call("/execute/async", script="loaded.then(arguments[0])", args=[])[0])
        browser.devtools("Page.removeScriptToEvaluateOnNewDocument", **added)
    try:
        for save in range(1, SAVES + 1):
            file.write_text(original.replace(words, f"{words} v{save}", 1))
            shown, heard = browser.call("/execute/async", script="waitFor(...arguments)", args=[f"v{save}", page])
            follows.append(shown - heard)
            if save in (SAVES // 10, SAVES):
                resident = int(Path(f"/proc/{server.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
                memory.append(f"after {save} saves: page {browser.megabytes():.1f} MB, texkiln {resident / 1e6:.0f} MB")
            time.sleep(0.3)
    finally:
        file.write_text(original)
    follow, load = statistics.median(follows), statistics.median(loads)
    print(f"follow {follow:.0f} ms, load afresh {load:.0f} ms, ratio {follow / load:.2f}", *memory, sep="\n")


def main(program: str, main_file: str, file: str, words: str, page: str) -> None:
    command = [program, "watch", main_file, "--serve", "--port", "0", "--message-format", "short"]
    server, browser = subprocess.Popen(command, stdout=subprocess.PIPE, text=True), Browser()
    try:
        measure(browser, server, Path(file), words, int(page))
    finally:
        browser.close()
        server.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
