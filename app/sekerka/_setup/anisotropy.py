"""The γ that an `[anisotropy]` table stands for."""

import math

import numpy as np

from sekerka._case.anisotropy import DEFAULT_DELTA, DEFAULT_FOLDS, AnisotropyTable
from sekerka_forms import anisotropy
from sekerka_forms.harmonic import Harmonic
from sekerka_forms.kernel import Floats

OCTAHEDRAL_EXPONENT = 9.0


def matrices_and_exponent(table: AnisotropyTable | None, dim: int) -> tuple[Floats, float]:
    """G_ℓ, of shape (L, d, d), and r. A rotation turns the Wulff shape anticlockwise."""
    if table is None or table.preset == "harmonic":
        return np.eye(dim)[None], 1.0
    matrices = np.array(table.matrices) if table.preset is None else _preset(table, dim)
    if table.rotation:
        turn = _rotation(table, dim)
        matrices = turn @ matrices @ turn.T
    exponent = table.r or (OCTAHEDRAL_EXPONENT if table.preset == "octahedral" else 1.0)
    return (matrices + matrices.transpose(0, 2, 1)) / 2, exponent


def gamma_of(
    table: AnisotropyTable | None, matrices: Floats, exponent: float
) -> anisotropy.Anisotropy:
    """γ, from the table and its `matrices_and_exponent`."""
    given = np.array(matrices, order="C"), float(exponent)
    if table is None or table.strength is None:
        return anisotropy.Anisotropy(*given)
    axes = _rotation(table, matrices.shape[1])
    return Harmonic(*given, table.strength, table.folds or DEFAULT_FOLDS, axes)


def _preset(table: AnisotropyTable, dim: int) -> Floats:
    """Each matrix has a needle as its Wulff shape; for r = 1, that of γ is the needles' sum."""
    assert table.preset is not None
    delta = table.delta or DEFAULT_DELTA[table.preset]
    match table.preset:
        case "ellipsoidal":
            return _needles(np.eye(dim)[:1], delta)
        case "polygon":
            count = (table.sides or 8) // 2
            return _needles(_fan(count)[:, :2], delta) / count**2
        case "hexagonal_prism":
            # Needles of length 1/√3 give the six sides the energy of the two ends.
            return np.concatenate([_needles(_fan(3), delta) / 3, _needles(np.eye(3)[2:], delta)])
        case _:
            return _needles(np.eye(dim), delta)


def _fan(count: int) -> Floats:
    angles = np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])


def _needles(directions: Floats, delta: float) -> Floats:
    """δ² I + (1 − δ²) e eᵀ for each direction e."""
    outer = directions[:, :, None] * directions[:, None, :]
    return outer + delta**2 * (np.eye(directions.shape[1]) - outer)


def _rotation(table: AnisotropyTable, dim: int) -> Floats:
    angle, axis = math.radians(table.rotation or 0), table.axis or (0, 0, 1)
    cross = np.cross(np.eye(3), np.array(axis) / math.hypot(*axis))
    return (np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross)[:dim, :dim]
