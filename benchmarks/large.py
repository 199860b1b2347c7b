"""Whole tomograms and long runs, with the defaults: their time and memory, and what ranks gain.

    python benchmarks/large.py [MEASURE ...] --images FOLDER

All measures take about half an hour on two free cores, and need 16 GB. `samples.py` says what the
folder must hold. The commands are timed whole, with Python's start.
"""

import argparse
import csv
import json
import re
import time
from pathlib import Path
from typing import Any

import numpy as np

import samples
from common import HERE, demo, phases, print_row, python, run_methods
from samples import Tables

TINY = demo("rod", time={"end": 1e-3}, domain={"fine": 8})


class Measures:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options

    def whole(self) -> None:
        case = samples.electrode(self._options, None) | {"time": {"end": 30}}
        run = self._run(case, 2)
        print_row(["All of the electrode, two ranks", f"{run['wall'] / 60:.1f} min", _told(run)])
        for command in ("plot",), ("export", self._options.out / "electrode.tif"):
            wall, _ = _timed(command[0], self._options.out / "large", *command[1:])
            print_row([f"Then {command[0]}", f"{wall:.0f} s", ""])

    def check(self) -> None:
        path = self._file(samples.electrode(self._options, 128))
        _timed("check", self._file(samples.electrode(self._options, 32), "warm"))
        one, two = (_timed("check", path, ranks=ranks)[0] for ranks in (1, 2))
        print_row(
            ["check at 128³: one rank / two", f"{one / two:.1f}", f"{one:.1f} s, {two:.1f} s"]
        )

    def crops(self) -> None:
        """And one rank against two."""
        base = self._run(TINY, 2)["peak_memory_bytes"]
        small, large = (self._run(samples.electrode(self._options, side), 2) for side in (64, 128))
        alone = self._run(samples.electrode(self._options, 128), 1)
        beyond = [run["peak_memory_bytes"] - base for run in (small, large)]
        print_row(["128³ / 64³, time", f"{large['wall'] / small['wall']:.1f}", _told(small)])
        print_row(["128³ / 64³, memory", f"{beyond[1] / beyond[0]:.1f}", _told(large)])
        print_row(["128³, one rank / two", f"{alone['wall'] / large['wall']:.2f}", _told(alone)])

    def estimates(self) -> None:
        """The memory that `check` prints, over the peak of a run on one rank."""
        options, few = self._options, {"time": {"end": 0.002}}
        cases = {f"Electrode, {n}³": samples.electrode(options, n) for n in (64, 128)}
        cases |= {"Superalloy": samples.superalloy(options), "Sponge": samples.sponge(options)}
        cases |= {"Labyrinth": samples.noise(options, (1024, 1024), 4) | {"time": {"end": 1}}}
        cases |= {name: demo(name) | few for name in ("ripening_3d", "ripening_3000")}
        for name, case in cases.items():
            found = re.search(r"memory +about ([\d.]+) (.)B", _timed("check", self._file(case))[1])
            estimate, run = float(found[1]) * {"M": 1e6, "G": 1e9}[found[2]], self._run(case, 1)
            print_row(
                [
                    f"{name}: estimate / peak",
                    f"{estimate / run['peak_memory_bytes']:.2f}",
                    _told(run),
                ]
            )

    def follow(self) -> None:
        """The rate is that of (1/S_v)³, while 1/S_v goes from two to four times its first value."""
        for name, shape, width in ("Sponge", (96,) * 3, 2.5), ("Labyrinth", (1024,) * 2, 4):
            case, marks = samples.noise(self._options, shape, width) | {"time": {"end": 1e9}}, []
            for follow in (True, False):
                run = _steps(case | {"domain": {"follow": follow}}, 10_000, 4, 2)
                lengths = run["area"][0] / np.array(run["area"])
                marks.append([np.interp([2, 4], lengths, run[key]) for key in ("seconds", "time")])
            (seconds, times), (fixed, right) = marks
            costs = f"{seconds[0]:.0f} s and {seconds[1]:.0f} s; without, {fixed[1]:.0f} s"
            print_row([f"{name}: fourfold / twofold", f"{seconds[1] / seconds[0]:.2f}", costs])
            off = np.diff(right)[0] / np.diff(times)[0] - 1
            print_row(
                [
                    f"{name}: its rate",
                    f"{off:+.1%}",
                    f"at times {times.round()} and {right.round()}",
                ]
            )

    def repeated(self) -> None:
        """What a step on one rank spends outside the solver and the shared jobs of surgery."""
        case = samples.electrode(self._options, 128)
        one, two = (_steps(case, 8, 9, ranks) for ranks in (1, 2))
        whole, shared = (np.diff(one[key][2:]).mean() for key in ("seconds", "shared"))
        halved = np.diff(two["seconds"][2:]).mean()
        sizes = f"{one['vertices'][-1]:,} vertices and {one['bulk_dofs'][-1]:,} unknowns"
        print_row(
            ["Repeated share of a step", f"{1 - shared / whole:.0%}", f"of {whole:.2f} s, {sizes}"]
        )
        print_row(
            ["The same, from 2 T₂ − T₁", f"{2 * halved / whole - 1:.0%}", f"T₂ = {halved:.2f} s"]
        )

    def memory(self) -> None:
        """The peaks over two steps, fitted by a / P + b. More ranks than cores are only slower."""
        counts, base = np.array([1, 2, 4, 8]), _steps(TINY, 2, 9, 2)["peaks"][1]
        runs = [_steps(samples.electrode(self._options, 128), 2, 9, ranks) for ranks in counts]
        for ranks, run in zip(counts, runs, strict=True):
            rest = f"{np.mean(run['peaks'][1:] or run['peaks']) / 1e6:.0f} MB"
            print_row(
                [f"Memory on each of {ranks}", rest, f"{run['peaks'][0] / 1e6:.0f} MB on rank 0"]
            )
        kept = np.polyfit(1 / counts[1:], [np.mean(run["peaks"][1:]) for run in runs[1:]], 1)[1]
        each = (kept - base) / runs[0]["vertices"][-1]
        print_row(
            ["Repeated bytes a vertex", f"{each:.0f}", f"beyond a base of {base / 1e6:.0f} MB"]
        )

    def _file(self, case: Tables, name: str = "large") -> Path:
        path = self._options.out / f"{name}.toml"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f"{key} = {_toml(table)}\n" for key, table in case.items()))
        return path

    def _run(self, case: Tables, ranks: int) -> dict[str, Any]:
        out = self._options.out / "large"
        wall, _ = _timed("run", self._file(case), "--out", out, "--overwrite", ranks=ranks)
        with (out / "history.csv").open() as file:
            rows = list(csv.DictReader(file))
        return json.loads((out / "summary.json").read_text()) | {"wall": wall, "rows": rows}


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(own)}" for key, own in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def _timed(*arguments: object, **options: Any) -> tuple[float, str]:
    began = time.perf_counter()
    text = python("-m", "sekerka", *arguments, **options)
    return time.perf_counter() - began, text


def _steps(case: Tables, steps: int, growth: float, ranks: int) -> dict[str, Any]:
    script = HERE / "one_large_run.py"
    return dict(json.loads(python(script, json.dumps(case), steps, growth, ranks=ranks)))


def _told(run: dict[str, Any]) -> str:
    first, last = run["rows"][0], run["rows"][-1]
    seconds = {name: value for name, value in run["seconds"].items() if name != "total"}
    return (
        f"{run['wall']:.1f} s, {run['peak_memory_bytes'] / 1e9:.2f} GB, {last['step']} steps, "
        f"{first['vertices']} vertices, {last['bulk_dofs']} unknowns, "
        f"{1 - float(last['area']) / float(first['area']):.1%} of the area gone, "
        f"drift {float(last['volume_loss']):.0e} ({phases(seconds)})"
    )


if __name__ == "__main__":
    run_methods(Measures, __doc__, ["Measure", "Result", "Details"], samples.add_options)
