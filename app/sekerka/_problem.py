"""A case with its files read and its defaults chosen: all that a simulation needs."""

from dataclasses import dataclass

from sekerka._bulk.domain import Domain
from sekerka._case.schema import Case
from sekerka._interface.front import Front
from sekerka_forms.kernel import Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """In the user's units, and the same on every rank.

    In `case`, the domain, `domain.coarse`, `domain.fine` and `time.step` are all set. `front` is
    the valid, oriented initial interface, with its components labelled from 0. `matrices`, of
    shape (L, d, d), and `exponent` are the G_ℓ and r of γ. `notes` say what was chosen or mended,
    and `warnings` what may make the result poor.
    """

    case: Case
    domain: Domain
    front: Front
    matrices: Floats
    exponent: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
