"""The steady distribution of radii after Lifshitz, Slyozov and Wagner, and its analogue in 2d.

In both, a radius grows like (1 / R_c − 1 / R) / R. With u = R / R_c, the share above u is

    ((3 / (3 + u))^(4/3) (3 / (3 − 2u))^(5/3) exp(−2u / (3 − 2u)))^(d/3).
"""

import numpy as np

from sekerka_forms.kernel import Floats

_SAMPLES = 4000


def shares_below(dim: int) -> tuple[Floats, Floats]:
    """Radii over their mean, and the share of the particles that are smaller than each."""
    u = np.linspace(0, 1.5, _SAMPLES, endpoint=False)
    logs = 4 / 3 * np.log(3 / (3 + u)) + 5 / 3 * np.log(3 / (3 - 2 * u)) - 2 * u / (3 - 2 * u)
    above = np.exp(dim / 3 * logs)
    return u / np.trapezoid(above, u), 1 - above
