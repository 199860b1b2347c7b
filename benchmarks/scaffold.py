"""A scaffold with the defaults: against exact drops, the box's own side, and finer runs.

python benchmarks/scaffold.py [rest] [spreading] [crop] [anode] [section] [rock] --images FOLDER

`anode_slice.tif` is data/SOFC_hr_input.tif of tldr-group/SuperRes on GitHub, and `rock.tif` is
MW_fw0.tif of ImperialCollegeLondon/geometricContactAngle. docs/performance.md has the anode.
"""

import argparse
import json
import logging
from typing import Any

import sekerka

# isort: split
import numpy as np

import samples
from common import print_row, python, run_methods
from periodic import ends
from sekerka._verification.drops import Drop, resting_tables, spread, spreading_tables
from sekerka._verification.mullins import ALONG_SURFACE

_RUN = "import json, sys, sekerka; sekerka.run(sekerka.Case(**json.loads(sys.argv[1])), "
_RUN += "out=sys.argv[2], overwrite=True)"


class Checks:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        logging.getLogger("sekerka").setLevel(logging.ERROR)

    def rest(self) -> None:
        for dim in 2, 3:
            for angle in 45, 70, 120, 140:
                found = Drop.measured(ends(resting_tables(dim, angle))[1])
                errors = np.divide(found, Drop.at_rest(dim, angle, found.volume))[2:] - 1
                said = "{:+.2f}°; area {:+.2%}, wetted {:+.2%}, line {:+.2%}"
                print_row([f"{angle}° in {dim}d", said.format(found.angle - angle, *errors)])

    def spreading(self) -> None:
        for dim in 2, 3:
            for angle, material in (60, {}), (120, {}), (60, ALONG_SURFACE), (120, ALONG_SURFACE):
                cases = (spreading_tables(dim, angle, on_wall=x) for x in (False, True))
                errors = np.divide(*(spread(*ends(c | {"material": material})[:2]) for c in cases))
                name = f"{angle}° in {dim}d, by {'surface' if material else 'bulk'} diffusion"
                print_row([name, "height {:+.1%}, foot {:+.1%}".format(*errors - 1)])

    def crop(self) -> None:
        """The defaults, then a quarter of their tolerance, then that on a mesh twice as fine."""
        tables = self._tables("anode.tif", 127, 254, 120, 100, crop=[[40] * 3, [72] * 3])
        case = self._run("A crop of 32³", tables, 1).case
        time = {"tolerance": case["time"]["tolerance"] / 4, "measure": "typical"}
        tables["time"] |= time
        self._run("With shorter steps", tables, 1)
        self._run("And twice as fine", tables | {"domain": {"fine": 2 * case["domain"]["fine"]}}, 1)

    def anode(self) -> None:
        self._run("The whole anode", self._tables("anode.tif", 127, 254, 120, 200))

    def section(self) -> None:
        self._run("Its section", self._tables("anode_slice.tif", 1, 2, 120, 1e4), 1)

    def rock(self) -> None:
        tables = self._tables("rock.tif", 0, 2, 60, 100, crop=[[100] * 3, [196] * 3])
        self._run("Brine in a rock, by bulk diffusion", tables | {"material": {}}, 1)

    def _tables(
        self, name: str, phase: int, scaffold: int, angle: float, end: float, **keys: Any
    ) -> dict[str, Any]:
        return {
            "interface": {"file": str(self._options.images / name), "phase": phase, **keys},
            "scaffold": {"phase": scaffold, "contact_angle": angle},
            "material": ALONG_SURFACE,
            "time": {"end": end},
            "output": {"bulk": False},
        }

    def _run(self, name: str, tables: dict[str, Any], ranks: int = 2) -> Any:
        folder = self._options.out / "scaffold" / name.lower().replace(" ", "_")
        python("-c", _RUN, json.dumps(tables), folder, ranks=ranks)
        run, cost = sekerka.load(folder), json.loads((folder / "summary.json").read_text())
        history, label = run.history, tables["interface"]["phase"]
        counts = [
            np.count_nonzero(run.at(time).mask() == label)
            for time in run.times[:: len(run.times) - 1]
        ]
        said = [f"{k} {history[k][0]:.5g} to {history[k][-1]:.5g}" for k in _MEASURES]
        said += [
            f"{len(history['time']) - 1} steps with h_f = {history['h_f'][0]:.3g}",
            f"{cost['seconds']['total']:.0f} s on {ranks} ranks",
            f"{cost['peak_memory_bytes'] / 1e9:.1f} GB",
            f"volume off by {abs(history['volume_loss']).max():.1e}",
            "voxels by {:+.1%} and {:+.1%}".format(*np.divide(counts, history["volume"][0]) - 1),
            f"the free energy rose in {np.count_nonzero(np.diff(history['free_energy']) > 0)}",
        ]
        print_row([name, "; ".join(said)])
        return run


_MEASURES = "area", "wetted_area", "contact_line"

if __name__ == "__main__":
    run_methods(Checks, __doc__, ["Case", "Result"], samples.add_options)
