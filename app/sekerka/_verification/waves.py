"""Small waves on an endless plane and an endless rod, in a periodic box, with α = λ = 1."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import i0, k0

from sekerka._simulation.state import State

_EDGES = 48  # along a wave
_ROOM = 11.0  # a rod's distance from its images, in radii: they change its rate by under 1%


class Wave(NamedTuple):
    """Along x, with the wave `number`. A plane lies across the last axis, and a rod has radius 1.

    The bulk conducts by `c`, and the interface by `B`.
    """

    dim: int
    is_rod: bool
    number: float
    c: float = 1.0
    B: float = 0.0

    @property
    def rate(self) -> float:
        """Of growth, by linear theory."""
        k = self.number
        conductance = self.c / (i0(k) * k0(k)) if self.is_rod else 2 * self.c * k
        return float((self.is_rod - k**2) * (conductance + self.B * k**2))

    def tables(self, folder: Path, amplitude: float = 0.02) -> dict[str, Any]:
        """For the time in which it changes by a factor of e. The mesh is written to the folder."""
        length = 2 * np.pi / self.number
        half = np.array([length, *[_ROOM if self.is_rod else length] * (self.dim - 1)]) / 2
        x = np.linspace(-half[0], half[0], _EDGES + 1)
        heights = amplitude * np.cos(self.number * x)
        if self.dim == 2:
            outline = [[-length, -length], [-length, heights[0]], *zip(x, heights, strict=True)]
            outline += [[length, heights[0]], [length, -length]]
            np.savetxt(path := folder / "wave.csv", outline, delimiter=",")
        else:
            turns = np.linspace(0, 2 * np.pi, round(_EDGES * self.number) + 1)[:, None]
            y, z = (1 + heights) * np.cos(turns), -(1 + heights) * np.sin(turns)
            y, z = (y, z) if self.is_rod else (x[:, None], heights)
            grid = np.stack(np.broadcast_arrays(x, y, z), axis=2)
            numbers = 1 + np.arange(grid.size // 3).reshape(grid.shape[:2])
            numbers[-1] = numbers[0 if self.is_rod else -1]
            quads = np.dstack(
                [numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]]
            )
            with (path := folder / "wave.obj").open("w") as file:
                np.savetxt(file, grid.reshape(-1, 3), "v %.17g %.17g %.17g")
                np.savetxt(file, quads.reshape(-1, 4), "f %d %d %d %d")
        axes = True if self.is_rod else ["x", "y"][: self.dim - 1]
        return {
            "domain": {"box": [(-half).tolist(), half.tolist()], "periodic": axes},
            "interface": {"file": str(path)},
            "material": {"conductivity": self.c, "surface_diffusion": self.B},
            "time": {"end": 1 / abs(self.rate)},
        }

    def heights(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """x, and the radius or the height there."""
        x, *others = state.points.T
        return x, np.hypot(*others) if self.is_rod else others[-1]

    def amplitude(self, state: State) -> float:
        x, heights = self.heights(state)
        basis = np.column_stack([0 * x + 1, np.cos(self.number * x), np.sin(self.number * x)])
        weights = np.sqrt(state._front.masses)
        return float(np.hypot(*np.linalg.lstsq(weights[:, None] * basis, weights * heights)[0][1:]))

    def error(self, first: State, last: State) -> float:
        """Of the rate between these states."""
        growth = np.log(self.amplitude(last) / self.amplitude(first))
        return float(growth / (last.time - first.time) / self.rate - 1)
