"""Compile Sekerka's loops and forms now, so that later runs find them in the caches.

The tiny cases below take the paths of 2d and 3d runs, at both orders and in both variants.
"""

import logging
import tempfile
from pathlib import Path

import sekerka

SPHERE = {"shape": "sphere", "radius": 1.9, "vertices": 194}
PARTICLES = {"shape": "random_particles", "count": 2, "fraction": 0.1}
CLOSE_CIRCLES = [
    {"shape": "circle", "radius": radius, "center": [x, 0], "vertices": 24}
    for radius, x in ((1.2, -1.3), (1.1, 1.3))
]
CLOSE_SPHERES = [
    {"shape": "sphere", "radius": 1.4, "center": [x, 0, 0], "vertices": 162} for x in (-1.6, 1.6)
]
HEAT = {"material": {"heat_capacity": 1}, "initial": {"value": -0.5, "value_inside": 0}}
CASES = [
    (2, CLOSE_CIRCLES, {"scheme": {"variant": "fast"}}),
    (2, [PARTICLES], {"scheme": {"order": 2}}),
    (2, [PARTICLES], {"scheme": {"coupling": "lumped"}, "solver": {"preset": "schur"}}),
    (2, [PARTICLES], {"material": {"conductivity_inside": 0}}),
    (3, [SPHERE], {"material": {"conductivity_inside": 0}}),
    (2, [PARTICLES], HEAT),
    (3, [SPHERE], HEAT),
    (3, CLOSE_SPHERES, {"scheme": {"variant": "fast"}}),
    (3, [SPHERE], {"scheme": {"order": 2}}),
    (3, [SPHERE], {"scheme": {"coupling": "lumped"}, "solver": {"preset": "schur"}}),
]


def main() -> None:
    print("Warming the compile caches", flush=True)
    logging.getLogger("sekerka").setLevel(logging.ERROR)  # the meshes are coarse on purpose
    with tempfile.TemporaryDirectory() as folder:
        for i, (dim, interface, tables) in enumerate(CASES):
            case = sekerka.Case(
                domain={"box": [[-4] * dim, [4] * dim], "coarse": 4, "fine": 16 if dim == 2 else 8},
                interface=interface,
                time={"end": 3e-3, "step": 1e-3},
                **tables,
            )
            sekerka.run(case, out=Path(folder) / str(i))


if __name__ == "__main__":
    main()
