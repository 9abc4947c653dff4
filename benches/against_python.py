#!/usr/bin/env python3
"""Times the sweep against numpy, point layers against matplotlib, and a pivot table against pandas.

Needs numpy, matplotlib, pandas and GNU time. Run `cargo build --release` first, then this from the project's root.
"""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

XTASK = Path("target/release/xtask").resolve()
TEXKILN = Path("target/release/texkiln").resolve()
ROUNDS = 5
DPI = 400
AXIS = r"\begin{tikzpicture}\begin{axis}[width=16cm, height=8cm, xmin=0, xmax=1, ymin=0, ymax=1]"
LAYER = '<< points(data="cloud", x="x", y="y", size=0.2, line_width=0, opacity=0.3) >>'
PIVOT = '<< pivot_table(data=runs, rows="model", columns="task", value="acc", digits=3) >>'


def medians(*tasks: Callable[[], object]) -> list[float]:
    """The tasks take turns, so that a slow spell of the machine hits them alike."""

    def seconds(task: Callable[[], object]) -> float:
        start = time.perf_counter()
        task()
        return time.perf_counter() - start

    rounds = [[seconds(task) for task in tasks] for _ in range(ROUNDS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def run(command: list[str | Path], folder: Path = Path()) -> tuple[str, float]:
    """What the command prints, and its peak memory in MB."""
    done = subprocess.run(["time", "-f", "%M", *command], cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout, int(done.stderr.split()[-1]) / 1000


def numpy_sum(last: int) -> int:
    baskets = np.zeros(last + 1, dtype=np.uint16)
    count = 1
    while count * (count - 1) // 2 <= last:
        baskets[count * max(count // 2, 1) :: count] = count
        count += 1
    return int(baskets.sum(dtype=np.uint64))


def sweep(last: int) -> tuple[str, float]:
    return run([XTASK, "sweep", "--to", str(last), "--summary"])


def compare_sweeps() -> None:
    summary, megabytes = sweep(10**8)
    if str(numpy_sum(10**8)) not in summary.split():
        raise SystemExit("the two sweeps disagree")
    theirs, ours, longer = medians(lambda: numpy_sum(10**8), lambda: sweep(10**8), lambda: sweep(10**9))
    print(f"sweep to 10^8: numpy {theirs:.2f} s, xtask {ours:.2f} s, {theirs / ours:.1f}x, {megabytes:.0f} MB")
    print(f"sweep to 10^9: xtask {longer:.2f} s, {sweep(10**9)[1]:.0f} MB")


def make_paper(folder: Path, rows: int, template: str, text: str = "", newline: str = "\n") -> Path:
    """`text` fills a third column."""
    (folder / "templates").mkdir(parents=True)
    points = np.random.default_rng(1).random((rows, 2))
    row, header = (f"%.6f,%.6f,{text}", "x,y,name") if text else ("%.6f,%.6f", "x,y")
    np.savetxt(folder / "cloud.csv", points, fmt=row, header=header, newline=newline, comments="")
    (folder / "paper.toml").write_text('[paper]\nname = "p"\nmain = "p.tex"\n[data.cloud]\nfile = "cloud.csv"\n')
    (folder / "templates/t.tex.tera").write_text(template)
    preamble = r"\documentclass{article}\usepackage{pgfplots,texkiln}"
    (folder / "p.tex").write_text(preamble + r"\begin{document}\cachedfigure{t}\end{document}")
    return folder


def matplotlib_layer(folder: Path) -> float:
    """The seconds from the CSV file to a PDF, with Python started and matplotlib imported."""
    start = time.perf_counter()
    points = np.loadtxt(folder / "cloud.csv", delimiter=",", skiprows=1)
    figure = Figure(figsize=(16 / 2.54, 8 / 2.54))
    figure.subplots().scatter(points[:, 0], points[:, 1], s=0.16, alpha=0.3, linewidths=0, rasterized=True)
    figure.savefig(folder / "matplotlib.pdf", dpi=DPI)
    return time.perf_counter() - start


def texkiln_layer(folder: Path) -> tuple[float, float]:
    """The seconds from the CSV file to the paper's PDF, and the peak memory of that in MB, TeX's included.

    With all that was cached of the data deleted, a build checks and reads the file and draws the
    layer again. TeX then makes one pass, with the axes from its cache.
    """
    shutil.rmtree(folder / "build/cache/data")
    shutil.rmtree(folder / "build/cache/points")
    layers = list(folder.glob("build/cache/paper/support/texkiln-points-*.pdf"))
    for layer in layers:
        layer.unlink()
    start = time.perf_counter()
    megabytes = run([TEXKILN, "build"], folder)[1]
    seconds = time.perf_counter() - start
    if not layers or not all(layer.exists() for layer in layers):
        raise SystemExit("the layer was not drawn")
    return seconds, megabytes


def compare_layers(scratch: Path) -> None:
    template = AXIS + LAYER + r"\end{axis}\end{tikzpicture}"
    million, ten_million = (make_paper(scratch / f"layer{rows}", rows, template) for rows in (10**6, 10**7))
    for folder in (million, ten_million):
        run([TEXKILN, "build"], folder)
    rounds = [(matplotlib_layer(million), *texkiln_layer(million)) for _ in range(ROUNDS)]
    theirs, ours, megabytes = (statistics.median(figures) for figures in zip(*rounds, strict=True))
    print(f"10^6 points: matplotlib {theirs:.2f} s, texkiln {ours:.2f} s, {theirs / ours:.1f}x, {megabytes:.0f} MB")
    seconds, megabytes = texkiln_layer(ten_million)
    print(f"10^7 points: texkiln {seconds:.2f} s, {megabytes:.0f} MB")


def compare_dialects(scratch: Path) -> None:
    template = AXIS + LAYER + r"\end{axis}\end{tikzpicture}"
    dialects = {"plain": ("", "\n"), "text": ("Adam", "\n"), "CRLF": ("", "\r\n")}
    papers = [make_paper(scratch / name, 10**6, template, *dialect) for name, dialect in dialects.items()]
    for paper in papers:
        run([TEXKILN, "build"], paper)
    plain, text, crlf = medians(*(partial(texkiln_layer, paper) for paper in papers))
    print(f"10^6 points, speed against plain numbers: text column {plain / text:.2f}, CRLF {plain / crlf:.2f}")


def make_runs(folder: Path, count: int) -> Path:
    for index, accuracy in enumerate(np.random.default_rng(1).random(count)):
        seed = folder / f"runs/model{index % 10}/task{index // 10 % 10}/seed{index // 100}"
        seed.mkdir(parents=True)
        (seed / "metrics.json").write_text(json.dumps({"acc": accuracy, "train": {"loss": 1 - accuracy, "steps": 9}}))
    files = 'files = "runs/{model}/{task}/seed{seed}/metrics.json"'
    (folder / "paper.toml").write_text(f'[paper]\nname = "p"\nmain = "p.tex"\n[data.runs]\n{files}\n')
    (folder / "p.tex").write_text(r"\documentclass{article}\begin{document}\input{t}\end{document}")
    (folder / "templates").mkdir()
    (folder / "templates/t.tex.tera").write_text(PIVOT)
    return folder


def compare_pivots(scratch: Path) -> None:
    few, many = (make_runs(scratch / f"runs{count}", count) for count in (10**4, 10**5))
    script: list[str | Path] = [sys.executable, Path("benches/pandas_pivot.py").resolve()]
    theirs, ours, unchanged, larger = medians(
        lambda: run(script, few),
        lambda: render_afresh(few),
        lambda: run([TEXKILN, "data"], few),
        lambda: render_afresh(many),
    )
    table = (few / "build/generated/t.tex").read_text().replace(" & .", ".").replace(r"${}\pm{}$", " ")
    if not all(cell in table for cell in run(script, few)[0].splitlines()):
        raise SystemExit("the two tables disagree")
    print(f"10^4 run files: pandas {theirs:.2f} s, texkiln {ours:.2f} s, {theirs / ours:.1f}x")
    print(f"  unchanged: {unchanged / theirs:.2f} of pandas; 10^5 files: {larger / ours:.1f}x the time")


def render_afresh(folder: Path) -> None:
    shutil.rmtree(folder / "build", ignore_errors=True)
    run([TEXKILN, "data"], folder)


def compare_sizes(scratch: Path) -> None:
    template = "<< cloud | stdev(column='x') >><% for row in cloud | sort(column='y') %><< row.x >>\n<% endfor %>"
    papers = [make_paper(scratch / f"rows{rows}", rows, template) for rows in (10**5, 10**6)]
    fewer, more = medians(*(partial(render_afresh, paper) for paper in papers))
    print(f"load, sort and print: 10^5 rows {fewer:.2f} s, 10^6 rows {more:.2f} s, {more / fewer:.1f}x the time")


if __name__ == "__main__":
    compare_sweeps()
    with tempfile.TemporaryDirectory() as temporary:
        compare_layers(Path(temporary))
        compare_dialects(Path(temporary))
        compare_sizes(Path(temporary))
        compare_pivots(Path(temporary))
