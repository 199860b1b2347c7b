"""A smooth function of place, as a cubic spline on a grid over the box."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from sekerka._geometry.torus import Torus, wrapped
from sekerka_forms.kernel import Floats
from sekerka_forms.layer import spline

_BLUR = 0.5  # in cells of the grid. It rounds off the kinks of a distance
_MARGIN = 2


@dataclass(frozen=True, eq=False)
class Field:
    coefficients: np.ndarray
    origin: Floats
    steps: Floats
    torus: Torus | None

    @classmethod
    def through(cls, values: np.ndarray, box: Floats, torus: Torus | None) -> Self:
        """For values in the middles of even cells. A wall mirrors them.

        The blur and the spline itself would shift a curved contour, and that is made good.
        """
        wraps = np.zeros(values.ndim, dtype=bool) if torus is None else torus.axes
        modes, steps = (
            np.where(wraps, "wrap", "reflect").tolist(),
            np.ptp(box, axis=0) / values.shape,
        )
        blurred = ndimage.gaussian_filter(values, _BLUR, mode=modes)
        found = 2 * blurred - ndimage.gaussian_filter(blurred, (_BLUR**2 + 0.3) ** 0.5, mode=modes)
        for axis, is_periodic in enumerate(wraps):
            widths = _MARGIN * np.outer(np.arange(values.ndim) == axis, [1, 1])
            found = np.pad(found, widths, "wrap" if is_periodic else "symmetric")
        coefficients = np.ascontiguousarray(np.atleast_3d(found), dtype=np.float32)
        return cls(coefficients, box[0] - (_MARGIN - 0.5) * steps, steps, torus)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """Its values, and its gradients."""
        places, found = (
            (wrapped(self.torus, points) - self.origin) / self.steps,
            np.empty((len(points), 4)),
        )
        spline(self.coefficients, places, np.empty((2, 3, 4)), found)
        return found[:, 0].copy(), found[:, 1 : 1 + points.shape[1]] / self.steps
