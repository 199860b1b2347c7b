"""The gradient of a field that is known at the corners of cells."""

from typing import NamedTuple

import numpy as np

from sekerka._files.meshes.filling import Blocks, Flags, facets
from sekerka_forms.kernel import Floats, Ints


class Slopes(NamedTuple):
    """On an even grid, `rough` is the central difference of second order, and `fine` of fourth."""

    rough: Floats
    fine: Floats
    is_highest: Flags
    is_lowest: Flags


def slopes_at(wanted: Ints, points: Floats, blocks: Blocks, values: Floats) -> Slopes:
    """By least squares over the edges at each point, with whether no neighbour exceeds it."""
    own, other = _edges(_edges(wanted, blocks, values)[1], blocks, values)
    centres, firsts = np.unique(own, return_index=True)
    arms, rises = points[other] - points[own], values[other] - values[own]
    # With these weights the fit is exact for a quadratic on a grid, even an uneven one.
    weighted = arms / np.linalg.norm(arms, axis=1, keepdims=True) ** 3
    inverses = np.linalg.pinv(np.add.reduceat(weighted[:, :, None] * arms[:, None, :], firsts))

    def fitted(differences: Floats) -> Floats:
        gradients, loads = np.zeros_like(points), weighted * differences[:, None]
        gradients[centres] = np.einsum("kij,kj->ki", inverses, np.add.reduceat(loads, firsts))
        return gradients

    rough = fitted(rises)
    fine = fitted(rises - ((rough[other] - rough[own]) * arms).sum(axis=1) / 3)
    is_highest, is_lowest = (~np.isin(wanted, own[beats]) for beats in (rises > 0, rises < 0))
    return Slopes(rough[wanted], fine[wanted], is_highest, is_lowest)


def _edges(starts: Ints, blocks: Blocks, values: Floats) -> tuple[Ints, Ints]:
    """The edges from these points to others that have a value, sorted by their start."""
    count = len(values)
    is_start = np.isin(np.arange(count), starts)
    near = [(kind, cells[is_start[cells].any(axis=1)]) for kind, cells in blocks]
    names = [
        (rings * count + np.roll(rings, turn, axis=1))[is_start[rings]]
        for rings, _ in facets(near)
        for turn in (1, -1)
    ]
    own, other = np.divmod(np.unique(np.concatenate(names)), count)
    is_known = np.isfinite(values[other]) & (own != other)
    return own[is_known], other[is_known]
