#!/usr/bin/env python3
"""Times a key until its page exists, on a long thesis, against latexmk and against `typst watch` if that is there.

Run `cargo build --release` first, then this from the project's root. It needs pdftotext.
With --pixels it also times a key until Chromium has drawn it. With --keys 2000 it shows the memory over so many.
"""

import argparse
import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import thesis
from editor import Editor
from live_view import Browser

TEXKILN = Path("target/release/texkiln").resolve()
WORD = "zygomatic"
SECONDS_BETWEEN_KEYS = 0.15
SECONDS_BETWEEN_PLACES = 4
# Notes the frame in which each of our words is first drawn.
PROBE = """window.drawn = {};
new MutationObserver(() => {
  const words = document.querySelector("#pages").textContent.match(/zy\\w+/g) ?? [];
  requestAnimationFrame(() => words.forEach((word) => (drawn[word] ??= Date.now())));
}).observe(document.querySelector("#pages"), {subtree: true, childList: true});
"""


def with_word(text: str, word: str) -> str:
    """`text` with the word at the start of a paragraph of prose near its middle."""
    paragraphs = text.split("\n\n")
    index = next(at for at in range(len(paragraphs) // 2, len(paragraphs)) if paragraphs[at][0].isalpha())
    paragraphs[index] = f"{word} {paragraphs[index]}"
    return "\n\n".join(paragraphs)


def time_latexmk(folder: Path, chapters: list[Path]) -> Iterator[float]:
    command = ["latexmk", "-norc", "-pdf", "-interaction=batchmode", "main.tex"]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    for chapter in chapters:
        chapter.write_text(with_word(chapter.read_text(), WORD))
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        yield time.perf_counter() - start


def time_typst(folder: Path, chapter: Path) -> Iterator[float]:
    text = chapter.read_text()
    with subprocess.Popen(["typst", "watch", "main.typ", "typst.pdf"], cwd=folder, stderr=subprocess.PIPE) as typst:
        builds = (line for line in typst.stderr or [] if b"compiled" in line)
        next(builds)
        for length in range(1, len(WORD)):
            time.sleep(1)
            start = time.perf_counter()
            chapter.write_text(with_word(text, WORD[:length]))
            next(builds)
            yield time.perf_counter() - start
        typst.terminate()


def type_word(editor: Editor, chapter: Path, word: str) -> dict[str, tuple[float, float]]:
    """For each state of the word, when its key came and how long its page took."""
    times = {}
    for typed in (word[:length] for length in range(3, len(word) + 1)):
        sent = time.time()
        seconds, page = editor.type(chapter, with_word(chapter.read_text(), typed))
        times[typed] = (sent, seconds)
        time.sleep(SECONDS_BETWEEN_KEYS)
    number = str(page["page"])
    if word.encode() not in subprocess.check_output(["pdftotext", "-f", number, "-l", number, page["pdf"], "-"]):
        raise RuntimeError(f"{word} is not on its page")
    return times


def time_texkiln(editor: Editor, chapters: list[Path]) -> tuple[float, float]:
    """The medians for a further key, and for the first at a place."""
    places = []
    for chapter in chapters:
        time.sleep(SECONDS_BETWEEN_PLACES)
        places.append([seconds for _, seconds in type_word(editor, chapter, WORD).values()])
    return median(seconds for keys in places for seconds in keys[1:]), median(keys[0] for keys in places)


def report_pixels(editor: Editor, chapter: Path) -> None:
    browser = Browser()
    try:
        browser.call("/url", url=editor.view)
        browser.call("/execute/sync", script=PROBE, args=[])
        editor.type(chapter, with_word(chapter.read_text(), "z"))
        time.sleep(2 * SECONDS_BETWEEN_PLACES)
        times = type_word(editor, chapter, "zy" + "abcde" * 4)
        drawn = json.loads(browser.call("/execute/sync", script="return JSON.stringify(drawn)", args=[]))
    finally:
        browser.close()
    page = median(seconds for _, seconds in times.values())
    pixels = median(drawn.get(word, float("inf")) / 1000 - sent for word, (sent, _) in times.items())
    print(f"with the view: page {page * 1000:.0f} ms, pixels {pixels * 1000:.0f} ms, ratio {pixels / page:.2f}")


def report_memory(editor: Editor, chapters: list[Path], keys: int) -> None:
    for key in range(1, keys + 1):
        chapter = chapters[key // 50 % len(chapters)]
        editor.type(chapter, with_word(chapter.read_text(), f"zy{key}"))
        if key % (keys // 8) == 0:
            time.sleep(SECONDS_BETWEEN_PLACES)
            print(f"after {key} keys all processes hold {editor.megabytes():.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pixels", action="store_true")
    parser.add_argument("--keys", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        chapters = thesis.write(folder)
        edited = [chapters[index] for index in (5, 1, 8, 3, 7)]
        editor = Editor(TEXKILN, folder / "main.tex")
        try:
            for chapter in chapters:
                editor.open(chapter)
            key, first_key = time_texkiln(editor, edited)
            if options.pixels:
                report_pixels(editor, edited[0])
            report_memory(editor, chapters, options.keys)
        finally:
            editor.close()
        latexmk = median(time_latexmk(folder, edited[:3]))
        print(f"latexmk {latexmk:.1f} s")
        print(f"each key {key * 1000:.0f} ms, {latexmk / key:.0f} times faster")
        print(f"first key at a place {first_key * 1000:.0f} ms, {latexmk / first_key:.0f} times faster")
        if shutil.which("typst"):
            typst = median(time_typst(folder, edited[0].with_suffix(".typ")))
            print(f"typst watch {typst * 1000:.0f} ms, which is {typst / key:.1f} times a key")


if __name__ == "__main__":
    main()
