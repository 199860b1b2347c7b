"""The `[anisotropy]` table."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import model_validator

from sekerka._case.values import (
    KeyFault,
    Number,
    Positive,
    Table,
    at_least,
    list_of,
    one_of,
    whole,
)

DEFAULT_DELTA = {
    "ellipsoidal": 0.5,
    "polygon": 1e-4,
    "cubic": 0.1,
    "octahedral": 0.1,
    "hexagonal_prism": 0.1,
}
PRESETS = (*DEFAULT_DELTA, "harmonic")
DEFAULT_FOLDS = 4
PRESET_DIM = {"polygon": 2, "octahedral": 3, "hexagonal_prism": 3}
# A matrix holds δ² beside 1, and rounding must leave a few digits of it.
SMALLEST_DELTA = 1e-6

Row = Annotated[tuple[Number, ...], list_of("numbers (a row of a matrix)")]
Matrix = Annotated[tuple[Row, ...], list_of("rows (a matrix)")]


class AnisotropyTable(Table):
    synonyms: ClassVar = {
        "exponent": "r",
        "angle": "rotation",
        "g": "matrices",
        "epsilon": "strength",
        "eps": "strength",
        "k": "folds",
        "fold": "folds",
    }

    matrices: Annotated[tuple[Matrix, ...], list_of("matrices")] | None = None
    r: Annotated[float, at_least(1)] | None = None
    preset: Annotated[str, one_of(*PRESETS)] | None = None
    delta: Positive | None = None
    sides: Annotated[int, whole(4, 360)] | None = None
    strength: Number | None = None
    folds: Annotated[int, whole(2, 360)] | None = None
    rotation: Number | None = None
    axis: Annotated[tuple[Number, ...], list_of("3 numbers", 3, 3)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _check_depth(cls, keys: object) -> object:
        match keys:
            case {"matrices": [[int() | float(), *_], *_]}:
                raise KeyFault(
                    "matrices", "is a list of matrices: write [[[1, 0], [0, 1]]] for one"
                )
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.matrices is None and self.preset is None:
            raise ValueError(f"needs matrices or a preset ({', '.join(PRESETS)})")
        if self.matrices is not None and self.preset is not None:
            raise KeyFault("matrices", "and anisotropy.preset exclude each other: give one")
        for index, matrix in enumerate(self.matrices or ()):
            if fault := _matrix_fault(matrix):
                raise KeyFault(f"matrices.{index}", f"= {[list(row) for row in matrix]} {fault}")
        self._check_harmonic()
        if self.delta is not None and self.preset is None:
            raise KeyFault("delta", "belongs to a preset, and has no effect on matrices")
        if self.delta is not None:
            most = 1 / SMALLEST_DELTA if self.preset == "ellipsoidal" else 1
            if not SMALLEST_DELTA <= self.delta <= most:
                raise KeyFault("delta", f"must lie between {SMALLEST_DELTA:g} and {most:g}")
        if self.sides is not None and self.preset != "polygon":
            raise KeyFault("sides", 'belongs to preset = "polygon"')
        if self.sides is not None and self.sides % 2:
            raise KeyFault("sides", f"must be even, because γ(-p) = γ(p), not {self.sides}")
        if self.axis is not None and self.rotation is None:
            raise KeyFault("axis", "is the axis of a rotation, and needs anisotropy.rotation")
        if self.axis is not None and not any(self.axis):
            raise KeyFault("axis", "must not be zero")
        return self

    def _check_harmonic(self) -> None:
        is_harmonic, folds = self.preset == "harmonic", self.folds or DEFAULT_FOLDS
        for key in ("delta", "r") if is_harmonic else ("strength", "folds"):
            if getattr(self, key) is not None:
                how = "has no effect on" if is_harmonic else "belongs to"
                raise KeyFault(key, f'{how} preset = "harmonic"')
        if not is_harmonic:
            return
        if self.strength is None:
            raise KeyFault("strength", 'is required with preset = "harmonic", as in 0.05')
        if folds % 2:
            raise KeyFault("folds", f"must be even, because γ(-p) = γ(p), not {folds}")
        if abs(self.strength) * (folds**2 - 1) >= 1:  # the cubic γ of 3d has this bound too
            raise KeyFault(
                "strength",
                f"= {self.strength:g} makes γ non-convex, and the problem ill-posed: its size must "
                f"be below 1/{folds**2 - 1}. The other presets give corners and facets",
            )

    def dimensions(self) -> list[tuple[str, int]]:
        """Each key that implies a dimension, with that dimension."""
        found = [(f"matrices.{k}", len(matrix)) for k, matrix in enumerate(self.matrices or ())]
        if self.preset in PRESET_DIM:
            found.append(("preset", PRESET_DIM[self.preset]))
        found += [("folds", 2)] * (self.folds is not None)
        return found + ([("axis", 3)] if self.axis else [])


def _matrix_fault(rows: tuple[tuple[float, ...], ...]) -> str | None:
    if len(rows) not in (2, 3) or any(len(row) != len(rows) for row in rows):
        return "has the wrong size: it must be 2 × 2 in 2d and 3 × 3 in 3d"
    matrix = np.array(rows)
    if np.abs(matrix - matrix.T).max() > 1e-12 * np.abs(matrix).max():
        return "is not symmetric"
    least, *_, most = np.linalg.eigvalsh(matrix)
    if least <= 1e-14 * abs(most):
        return f"is not positive definite: its eigenvalues run from {least:.3g} to {most:.3g}"
    return None
