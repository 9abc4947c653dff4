#!/usr/bin/env python3
"""Times the sweep against numpy, point layers against matplotlib, and data files as they grow.

Needs numpy, matplotlib and GNU time. Run `cargo build` first, then this from the project's root.
"""

import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

XTASK = Path("target/debug/xtask").resolve()
TEXKILN = Path("target/debug/texkiln").resolve()
ROUNDS = 5
DPI = 400
AXIS = r"\begin{tikzpicture}\begin{axis}[width=16cm, height=8cm, xmin=0, xmax=1, ymin=0, ymax=1]"
LAYER = '<< points(data="cloud", x="x", y="y", size=0.2, line_width=0, opacity=0.3) >>'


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


def make_paper(folder: Path, rows: int, template: str) -> Path:
    (folder / "templates").mkdir(parents=True)
    points = np.random.default_rng(1).random((rows, 2))
    np.savetxt(folder / "cloud.csv", points, fmt="%.6f", delimiter=",", header="x,y", comments="")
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
    """The seconds from the CSV file to the layer's PDF, and the peak memory of that in MB.

    With all that was cached of the data deleted, a build checks and reads the file and draws the
    layer again. It finds the result unchanged, so no TeX runs.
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
        compare_sizes(Path(temporary))
