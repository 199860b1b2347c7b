"""Make tests/run/format_N and format_N_heat: small stopped runs in this version's format.

Run it once for each new format. The folders of released formats stay as they are: they show that
old runs can still be resumed.
"""

import shutil
import tempfile
from pathlib import Path

import sekerka
from sekerka._output.checkpoint import FORMAT

# Second order with adaptive steps has the most to remember.
CASE = sekerka.Case(
    domain={"box": [[-4, -4], [4, 4]], "coarse": 4, "fine": 16},
    interface=[{"shape": "ellipse", "size": [5, 2.6], "center": [0.1, 0.2], "vertices": 32}],
    time={"end": 0.1, "step": 1e-3, "tolerance": 2e-3},
    scheme={"order": 2},
    output={"every": 0.1, "bulk": False},
)

# A heat capacity adds u and its mesh.
WITH_HEAT = sekerka.Case.from_dict(
    CASE.to_dict(), ["material.heat_capacity=0.1", "initial.value=-2"]
)

for suffix, case in (("", CASE), ("_heat", WITH_HEAT)):
    fixture = Path(__file__).parents[1] / "tests" / "run" / f"format_{FORMAT}{suffix}"
    if fixture.exists():
        print(f"{fixture} exists. Remove it first, but only if no release wrote it.")
        continue
    with tempfile.TemporaryDirectory() as folder:
        result = sekerka.run(case, folder, max_wall=0)
        while result.state.step < 3:
            result = sekerka.resume(folder, max_wall=0)
        unneeded = shutil.ignore_patterns(".*", "*.previous.npz", "final.vtp", "summary.json")
        shutil.copytree(folder, fixture, ignore=unneeded)
        print(f"Wrote {fixture}")
