"""How true the interface of step 0 is to made-up images, with the default mesh.

python benchmarks/voxels.py      about half a minute
"""

import sekerka

# isort: split
import numpy as np

from common import print_head, print_row
from sekerka._results.labels import labels
from sekerka._setup.resolve import resolve

SHIFT = np.array([0.23, -0.41, 0.12])


def changed(mask: np.ndarray) -> str:
    problem = resolve(sekerka.Case(interface=mask, time={"end": 1}))
    back = labels(problem.front, problem.image["pixels"], np.array(problem.image["box"]))
    return f"{np.mean(back != mask):.2%}"


def main() -> None:
    print_head(["Image", "Area", "Mean of κ", "κ at the vertices, rms", "Pixels changed"])
    for dim, name in ((2, "Disc"), (3, "Ball")):
        for radius, side in ((5, 16), (10, 32)):
            places = np.indices((side,) * dim).T - side / 2 - SHIFT[:dim]
            mask = np.linalg.norm(places, axis=-1) <= radius
            first = next(sekerka.states(sekerka.Case(interface=mask, time={"end": 1})))
            area = first.area / (2 * (dim - 1) * np.pi * radius ** (dim - 1)) - 1
            errors = -first.curvature * radius / (dim - 1) - 1
            mean, rms = np.average(errors, weights=first._front.masses), np.mean(errors**2) ** 0.5
            row = f"{area:+.2%}", f"{mean:+.1%}", f"{rms:.1%}", changed(mask)
            print_row([f"{name} of radius {radius} in {side} pixels", *row])
    y, x = np.pi / 10 * np.indices((200, 200))
    stripes = np.sin(0.8 * y + 0.6 * x + np.sin(x / 4)) > 0
    print_row(["Wavy stripes, 10 pixels wide", "", "", "", changed(stripes)])
    angles = np.pi / 11.5 * (np.indices((48,) * 3) + 0.3)
    gyroid = (np.sin(angles) * np.roll(np.cos(angles), -1, axis=0)).sum(axis=0) > 0
    print_row(["Gyroid, struts 10 voxels thick", "", "", "", changed(gyroid)])


if __name__ == "__main__":
    main()
