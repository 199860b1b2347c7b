"""The resistance that linear elements miss round a small body, as they can't follow its field.

The error of interpolating that field has the energy h² ∫|D²u|². On a ball of radius R, it is worth

    β = b (d − 1) h² R / (R² + h² / 2),

where the last term limits it for a ball within one cell. The constant b is fitted to the flux from
one ball in a box, for R from 0.5 h to 4 h; the same fits in 2d and in 3d. It is smaller without
enrichment, since the kink's resistance then has most of it.
"""

from sekerka_forms.kernel import Floats

_PLAIN, _ENRICHED = 0.043, 0.15


def bend_resistances(dim: int, radii: Floats, cell_size: float, is_enriched: bool) -> Floats:
    """β for balls of these radii, in a conductivity of 1."""
    strength = (_ENRICHED if is_enriched else _PLAIN) * (dim - 1)
    return strength * cell_size**2 * radii / (radii**2 + cell_size**2 / 2)
