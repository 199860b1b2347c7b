"""Whole tomograms and long runs, with the defaults: their time and memory.

    python benchmarks/large.py [MEASURE ...] --images FOLDER

All measures take about half an hour on two free cores, and need 16 GB. `samples.py` says what the
folder must hold. The commands are timed whole, with Python's start.
"""

import argparse
import re
from pathlib import Path

import numpy as np

import samples
from commands import case_file, column, run, sources_of, timed, told, watched
from common import HERE, demo, print_row, run_methods

TINY = demo("rod", time={"end": 1e-3}, domain={"fine": 8})


class Measures:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self._out = options, options.out

    def whole(self) -> None:
        case = samples.electrode(self._options, None) | {"time": {"end": 30}}
        done = run(case, self._out, ranks=2)
        cost = f"{done['wall'] / 60:.1f} min, {done['peak_memory_bytes'] / 1e9:.1f} GB"
        print_row(["All of the electrode, two ranks", cost, told(done)])
        for command in ("plot",), ("export", self._out / "electrode.tif", "--overwrite"):
            wall, _ = timed(command[0], self._out / "large", *command[1:])
            print_row([f"Then {command[0]}", f"{wall:.0f} s", ""])

    def sponge(self) -> None:
        """On one rank. The finer run is kept, and by default has a cell for each voxel."""
        options, side, walls = self._options, self._options.side, []
        case, small = (
            samples.noise(options, (n,) * 3, 2.5) | {"time": {"end": 40}} for n in (side, 32)
        )
        fine = side if options.finer is None else options.finer
        right = samples.converged(case, fine, side, self._out)["area"] if fine else np.nan
        for root in filter(None, (HERE.parent, options.against)):
            path = sources_of(root)
            run(small, self._out, PYTHONPATH=path)  # compiles
            walls.append((done := run(case, self._out, PYTHONPATH=path))["wall"])
            area = float(done["rows"][-1]["area"])
            error = f"area {area:.6g}, off by {area / right - 1:+.2%}"
            print_row([f"Sponge, {side}³, by {root.name}", error, told(done)])
        if options.against:
            print_row(["Sooner by", f"{walls[1] / walls[0]:.2f}", ""])

    def crops(self) -> None:
        base = run(TINY, self._out, ranks=2)["peak_memory_bytes"]
        small, large = (
            run(samples.electrode(self._options, side), self._out, ranks=2) for side in (64, 128)
        )
        beyond = [done["peak_memory_bytes"] - base for done in (small, large)]
        print_row(["128³ / 64³, time", f"{large['wall'] / small['wall']:.1f}", told(small)])
        print_row(["128³ / 64³, memory", f"{beyond[1] / beyond[0]:.1f}", told(large)])

    def estimates(self) -> None:
        """The memory that `check` prints, over the peak of a run on one rank."""
        options, few = self._options, {"time": {"end": 0.002}}
        cases = {f"Electrode, {n}³": samples.electrode(options, n) for n in (64, 128)}
        cases |= {"Superalloy": samples.superalloy(options), "Sponge": samples.sponge(options)}
        cases |= {"Labyrinth": samples.noise(options, (1024, 1024), 4) | {"time": {"end": 1}}}
        cases |= {name: demo(name) | few for name in ("ripening_3d", "ripening_3000")}
        for name, case in cases.items():
            report = timed("check", case_file(case, self._out))[1]
            found = re.search(r"memory +about ([\d.]+) (.)B", report)
            estimate, done = float(found[1]) * {"M": 1e6, "G": 1e9}[found[2]], run(case, self._out)
            share = estimate / done["peak_memory_bytes"]
            print_row([f"{name}: estimate / peak", f"{share:.2f}", told(done)])

    def follow(self) -> None:
        """The rate is that of (1/S_v)³, while 1/S_v goes from two to four times its first value."""
        for name, shape, width in ("Sponge", (96,) * 3, 2.5), ("Labyrinth", (1024,) * 2, 4):
            case, marks = samples.noise(self._options, shape, width) | {"time": {"end": 1e9}}, []
            for follow in (True, False):
                tables = case | {"domain": {"follow": follow}}
                root = watched(tables, self._out, "--growth", 4, ranks=2)[0]
                area, *clocks = (column(root, name) for name in ("area", "seconds", "time"))
                marks.append([np.interp([2, 4], area[0] / area, clock) for clock in clocks])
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


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--against", type=Path, help="a checkout of another commit, for `sponge`")
    parser.add_argument("--side", type=int, default=96, help="of the sponge, in voxels")
    parser.add_argument("--finer", type=int, help="`fine` of its finer run; 0 for none")
    samples.add_options(parser)


if __name__ == "__main__":
    run_methods(Measures, __doc__, ["Measure", "Result", "Details"], add_options)
