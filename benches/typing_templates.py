#!/usr/bin/env python3
"""Times a keystroke in each kind of template of the basket paper, as a multiple of one in its prose.

Run `cargo build --package xtask --features live` first, then this from the project's root.
"""

import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from editor import Editor

XTASK = Path("target/debug/xtask").resolve()
SECONDS_PER_KEY = 0.16
WORD = "zqxwvrst"
# Each file, with the text before which the word is typed.
PLACES = {
    "paper/sections/surplus.tex": " the ",
    "templates/table_rows.tex.tera": "<< <half_row n={left} /> >>",
    "templates/triangles.tex.tera": "$T_{",
    "templates/scatter_small.tex.tera": "Primes}",
    "templates/_basket.tex.tera": "<< apples >> apple",
    "templates/closing_baskets.tex.tera": "<% for one in baskets",
}


def median_wait(editor: Editor, file: Path, place: str) -> float:
    text = file.read_text()
    editor.open(file)
    time.sleep(3)
    waits = []
    for letters in range(1, len(WORD) + 1):
        typed = rf"\node{{{WORD[:letters]}}};" if place.startswith("<% for") else f" {WORD[:letters]} "
        waits.append(editor.type(file, text.replace(place, typed + place, 1))[0])
        time.sleep(max(0, SECONDS_PER_KEY - waits[-1]))
    editor.type(file, text)
    return statistics.median(waits)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for folder in ("paper", "templates"):
            shutil.copytree(folder, Path(scratch, folder))
        os.chdir(scratch)
        editor = Editor(XTASK, Path("paper/main.tex").resolve(), Path(scratch))
        waits = {name: median_wait(editor, Path(name).resolve(), place) for name, place in PLACES.items()}
        editor.close()
    prose = next(iter(waits.values()))
    for name, wait in waits.items():
        print(f"{name:38}{wait * 1000:6.0f} ms {wait / prose:5.1f} waits of prose")


if __name__ == "__main__":
    main()
