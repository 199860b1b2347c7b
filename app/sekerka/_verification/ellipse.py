"""A reference solution with no radial symmetry: the ellipse with half-axes 2 and 1, at t = 0.25.

The wall is the insulated square (−4, 4)². The radii are from a spectral boundary integral solver
that shares nothing with our method, and are good to about 1e-8 under Fourier interpolation.
"""

from typing import Any

import numpy as np
from scipy.fft import dct

from sekerka_forms.kernel import Floats

# At 33 equal angles from 0 to π/2. The other quadrants are mirror images.
_RADII = (
    1.609857052, 1.608723129, 1.605337859, 1.599750479, 1.592042142, 1.582324533, 1.570737869,
    1.557448246, 1.542644336, 1.526533447, 1.509337021, 1.491285719, 1.472614272, 1.453556344,
    1.434339658, 1.415181638, 1.396285765, 1.377838803, 1.360008945, 1.342944886, 1.326775732,
    1.311611624, 1.297544907, 1.284651701, 1.272993684, 1.262619989, 1.253569064, 1.245870433,
    1.239546286, 1.234612862, 1.231081594, 1.228960003, 1.228252348,
)  # fmt: skip


def ellipse_tables(fine: int, steps: int) -> dict[str, Any]:
    return {
        "domain": {"box": [[-4, -4], [4, 4]], "coarse": fine // 4, "fine": fine},
        "interface": [{"shape": "ellipse", "size": [4, 2], "vertices": 2 * fine}],
        "time": {"end": 0.25, "step": 0.25 / steps},
    }


def ellipse_error(points: Floats) -> float:
    """The largest radial distance of the points from the reference curve."""
    radii = _radii(np.arctan2(points[:, 1], points[:, 0]))
    return float(abs(np.linalg.norm(points, axis=1) - radii).max())


def ellipse_length() -> float:
    """Of the reference curve, to about 1e-8."""
    angles = np.linspace(0, 2 * np.pi, 50_000)
    return float(abs(np.diff(_radii(angles) * np.exp(1j * angles))).sum())


def _radii(angles: Floats) -> Floats:
    cosines = dct(_RADII, type=1) / (len(_RADII) - 1)
    cosines[[0, -1]] /= 2
    return np.cos(2 * np.outer(angles, np.arange(len(cosines)))) @ cosines
