"""Compile Sekerka's loops and forms now, so that later runs find them in the caches.

The tiny cases below take the paths of 2d and 3d runs at both orders.
"""

import tempfile
from pathlib import Path

import sekerka

INTERFACES = {
    2: {"shape": "ellipse", "size": [5.2, 3.4], "vertices": 32},
    3: {"shape": "sphere", "radius": 2.2, "vertices": 194},
}
VARIANTS = [
    {},
    {"scheme": {"order": 2}},
    {"scheme": {"coupling": "lumped"}, "solver": {"preset": "schur"}},
]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for dim, interface in INTERFACES.items():
            for i, variant in enumerate(VARIANTS):
                case = sekerka.Case(
                    domain={"box": [[-4] * dim, [4] * dim], "coarse": 4, "fine": 8},
                    interface=[interface],
                    time={"end": 3e-3, "step": 1e-3},
                    **variant,
                )
                sekerka.run(case, out=Path(folder) / f"{dim}d-{i}")


if __name__ == "__main__":
    main()
