"""Whole `sekerka` commands on large cases, timed with Python's start. They write into `out`."""

import csv
import json
import time
from pathlib import Path
from typing import Any

import numpy as np

from common import HERE, phases, python
from samples import Tables


def case_file(case: Tables, out: Path) -> Path:
    out.mkdir(parents=True, exist_ok=True)
    path = out / "large.toml"
    path.write_text("".join(f"{key} = {_toml(table)}\n" for key, table in case.items()))
    return path


def sources_of(checkout: Path) -> str:
    """The PYTHONPATH with which a command runs that one's code."""
    return f"{checkout.absolute()}/app:{checkout.absolute()}/forms"


def timed(*arguments: object, **options: Any) -> tuple[float, str]:
    began = time.perf_counter()
    text = python("-m", "sekerka", *arguments, **options)
    return time.perf_counter() - began, text


def run(case: Tables | Path, out: Path, **options: Any) -> dict[str, Any]:
    """Its summary, with its `wall` time and the `rows` of its history."""
    folder, path = out / "large", case if isinstance(case, Path) else case_file(case, out)
    wall, _ = timed("run", path, "--out", folder, "--overwrite", **options)
    with (folder / "history.csv").open() as file:
        rows = list(csv.DictReader(file))
    return json.loads((folder / "summary.json").read_text()) | {"wall": wall, "rows": rows}


def watched(case: Tables, out: Path, *flags: object, **options: Any) -> list[dict[str, Any]]:
    """What one_large_run.py measures on each rank."""
    script = HERE / "one_large_run.py"
    text = python(script, case_file(case, out), out / "large", *flags, **options)
    return list(json.loads(text.splitlines()[-1]))


def column(rank: dict[str, Any], name: str) -> np.ndarray:
    return np.array([row[name] for row in rank["rows"]])


def told(run: dict[str, Any]) -> str:
    first, last = run["rows"][0], run["rows"][-1]
    seconds = {name: value for name, value in run["seconds"].items() if name != "total"}
    return (
        f"{run['wall']:.1f} s, {run['peak_memory_bytes'] / 1e9:.2f} GB, {last['step']} steps, "
        f"{first['vertices']} vertices, {last['bulk_dofs']} unknowns, "
        f"{1 - float(last['area']) / float(first['area']):.1%} of the area gone, "
        f"drift {float(last['volume_loss']):.0e} ({phases(seconds)})"
    )


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(own)}" for key, own in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)
