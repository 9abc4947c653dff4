#!/usr/bin/env python3
"""Measures the time and the peak memory for tables of one and three million rows, under a cap of 2 GB.

Run `cargo build --release` first, then this from the project's root.
"""

import os
import random
import resource
import subprocess
import tempfile
import time
from pathlib import Path

TEXKILN = Path("target/release/texkiln").resolve()
CAP = 2 << 30
WORK = {
    "mean": "<< d | mean(column='acc') >>",
    "filter": "<< [r for r in d if r.model == 'a'] | mean(column='acc') >>",
    "sort": "<< (d | sort(column='acc'))[0].id >>",
    "pivot": "<< pivot_table(data=d, rows='model', columns='seed', value='acc') >>",
    "plot": "<< plot(data=d, x='seed', y='acc', group='model') >>",
}


def write_project(root: Path, rows: int) -> int:
    """Returns the size of the table in bytes."""
    chance = random.Random(1)
    with (root / "d.csv").open("w") as table:
        table.write("id,model,seed,acc\n")
        for row in range(rows):
            table.write(f"{row},{chance.choice('abc')},{row % 5},{chance.random():.5f}\n")
    (root / "main.tex").touch()
    (root / "templates").mkdir()
    (root / "paper.toml").write_text('[paper]\nname = "p"\nmain = "main.tex"\n[data.d]\nfile = "d.csv"\n')
    return (root / "d.csv").stat().st_size


def measure(root: Path) -> tuple[float, int]:
    """Seconds and peak bytes."""
    start = time.perf_counter()
    process = subprocess.Popen([TEXKILN, "data"], cwd=root, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    resource.prlimit(process.pid, resource.RLIMIT_AS, (CAP, CAP))
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RuntimeError(f"texkiln failed in {root}")
    return time.perf_counter() - start, usage.ru_maxrss * 1024


def main() -> None:
    for rows in [1_000_000, 3_000_000]:
        with tempfile.TemporaryDirectory() as folder:
            root = Path(folder)
            size = write_project(root, rows)
            for name, template in WORK.items():
                (root / "templates/t.tex.tera").write_text(template)
                seconds, peak = measure(root)
                table = f"{rows:>9} rows, {size / 1e6:.0f} MB"
                print(f"{table}, {name:<6} {seconds:5.1f} s {peak / size:4.1f} times the file")


if __name__ == "__main__":
    main()
