"""Where the bulk mesh is fine. Set-up reads this too, so it must not load DOLFINx."""

from dataclasses import dataclass

# ℓ of a graded mesh, by dimension, as a fraction of the domain's size.
GRADING_LENGTH = {2: 0.04, 3: 0.025}


@dataclass(frozen=True)
class Band:
    """Cells are fine within `width` of the interface. Beyond that they may grow at once, or, if
    `grading` is a length ℓ > 0, like h_f · distance / ℓ."""

    width: float
    grading: float = 0.0
