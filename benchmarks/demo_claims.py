"""Check what the paper claims of its experiments, on the folders of finished demos.

python benchmarks/demo_claims.py results/cigar results/rod ...
"""

import json
import sys
from pathlib import Path

import numpy as np
import pyvista

from common import print_row
from sekerka._case.schema import Case
from sekerka._setup.resolve import resolve
from sekerka._verification.shapes import aligned_share, concavity, wulff_energy


def check(folder: Path) -> None:
    problem = resolve(Case.from_dict(json.loads((folder / "summary.json").read_text())["case"]))
    history = np.genfromtxt(folder / "history.csv", delimiter=",", names=True)
    reader, dim = pyvista.get_reader(folder / "interface.pvd"), problem.domain.dim
    shapes = []
    for time in reader.time_values:
        reader.set_active_time_value(time)
        shapes.append(np.asarray(reader.read()[0].points)[:, :dim])
    least = wulff_energy(problem.matrices, problem.exponent, history["volume"][-1])
    is_crystalline = dim == 2 and len(problem.matrices) > 1
    aligned = [aligned_share(points, problem.front.cells, 8) for points in shapes if is_crystalline]
    print_row(
        [
            folder.name,
            f"{concavity(shapes[0]):.3f}, {max(map(concavity, shapes)):.3f}, "
            f"{abs(concavity(shapes[-1])):.3f}",
            f"{history['energy'][-1] / least - 1:+.2%}",
            f"{min(aligned):.1%}" if aligned else "",
            f"{abs(history['volume_loss']).max():.0e}",
        ]
    )


if __name__ == "__main__":
    names = ["Demo", "Concavity: first, most, last", "Over Wulff energy", "Aligned", "Volume loss"]
    print_row(names)
    print_row(["---"] * len(names))
    for name in sys.argv[1:]:
        check(Path(name))
