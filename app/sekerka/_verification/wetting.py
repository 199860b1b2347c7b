"""Cases on the wall whose answers are known: parts of symmetric ones, drops, and a cylinder."""

from pathlib import Path
from typing import Any

import numpy as np

from sekerka._geometry.domain import BOX_SIDES
from sekerka._simulation.state import State
from sekerka._verification.shapes import fitted_ball
from sekerka._verification.waves import Wave
from sekerka_forms.kernel import Floats

FASTEST_WAVE = 0.5334  # k R, on a cylinder, for equal conductivities
FASTEST_RATE = Wave(3, True, FASTEST_WAVE).rate


def positive_part(tables: dict[str, Any]) -> dict[str, Any]:
    """The quarter or eighth of a case that is symmetric about the origin, with the same cells."""
    whole = tables["domain"]
    domain = {key: max(1, whole[key] // 2) for key in ("coarse", "fine")}
    domain["box"] = [[0] * len(whole["box"][1]), whole["box"][1]]
    return tables | {"domain": domain, "boundary": {"contact_angle": 90}}


def drop_tables(dim: int, angle: float, *, whole: bool = True) -> dict[str, Any]:
    """Half of a unit disc or ball on the floor, or else the half or quarter of that."""
    return {
        "domain": {"box": [[-3 * whole] * (dim - 1) + [0], [3] * dim]},
        "interface": [{"shape": "circle" if dim == 2 else "sphere", "radius": 1}],
        "boundary": {"contact_angle": {BOX_SIDES[2 * dim - 2]: angle}},
        "time": {"end": 10},
    }


def drop_angle(points: Floats) -> float:
    """In degrees: the angle at which the circle or sphere that fits best meets the floor."""
    centre, radius = fitted_ball(points)
    return float(np.degrees(np.arccos(-centre[-1] / radius)))


def cylinder_tables(path: Path, fine: int, segments: int) -> dict[str, Any]:
    """A quarter of that cylinder in the edge of a cube, with half of its fastest wave.

    The surface has so many `segments` round the quarter, and is written to the OBJ file `path`.
    """
    length = np.pi / FASTEST_WAVE
    rings = round(segments * length / (np.pi / 2)) + 1
    x, turn = np.meshgrid(np.linspace(0, length, rings), np.linspace(0, np.pi / 2, segments + 1))
    radius = 1 + 0.01 * np.cos(FASTEST_WAVE * x)
    points = np.column_stack([c.ravel() for c in (x, radius * np.cos(turn), radius * np.sin(turn))])
    first = 1 + np.arange(x.size).reshape(x.shape)[:-1, :-1].ravel()
    lines = [f"v {a!r} {b!r} {c!r}" for a, b, c in points.tolist()]
    lines += [f"f {k} {k + 1} {k + rings + 1} {k + rings}" for k in first.tolist()]
    path.write_text("\n".join(lines) + "\n")
    return {
        "domain": {"box": [[0, 0, 0], [length] * 3], "fine": fine},
        "interface": [{"file": str(path)}],
        "boundary": {"contact_angle": 90},
        "time": {"end": 0.6, "step": 0.1},
        "scheme": {"order": 2},
    }


def cylinder_amplitude(state: State) -> float:
    x, radii = state.points[:, 0], np.linalg.norm(state.points[:, 1:], axis=1)
    return float(np.polyfit(np.cos(FASTEST_WAVE * x), radii, 1, w=np.sqrt(state._front.masses))[0])
