"""The usual script from a folder of runs to a table, for against_python.py to time."""

import json
from pathlib import Path

import pandas as pd

files = sorted(Path("runs").glob("*/*/seed*/metrics.json"))
rows = [{"model": file.parts[1], "task": file.parts[2], **json.loads(file.read_text())} for file in files]
table = pd.json_normalize(rows).groupby(["model", "task"])["acc"].agg(["mean", "std"])
for mean, deviation in table.itertuples(index=False):
    print(f"{mean:.3f} {deviation:.3f}")
