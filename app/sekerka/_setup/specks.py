"""The specks in a file: components that are noise, and that the bulk mesh need not resolve."""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.front import Front
from sekerka._setup.bodies import Body

_NUDGE = 1.003  # outlines of pixels hit round ratios exactly
# A speck's diameter is below DUST of the typical one. Or it is below SMALL of that, and below
# FEW_EDGES of its own edges, so that the file itself hardly resolves it.
DUST, SMALL, FEW_EDGES = 0.02 * _NUDGE, 0.2 * _NUDGE, 4 * _NUDGE
MOST_VOLUME = 0.05 * _NUDGE  # the share of all specks together
# With so many specks, the other components are ragged too, on a scale of so many edges: that is
# two pixels, for the contour of an image.
MANY, RAGGED_EDGES = 10, 2.5 * _NUDGE
DRAFT_EDGES = 1.15  # the edges of a draft in 3d, over those of the full contour


class Specks(NamedTuple):
    """Which components are specks, and the length below which the file shows only noise, or 0."""

    flags: np.typing.NDArray[np.bool_]
    noise: float


def find_specks(front: Front, is_draft: bool = False) -> Specks:
    diameters, owners = 2 * front.radii, front.component_of_cell
    order = np.argsort(diameters, kind="stable")
    shares = np.empty(len(order))  # of the volume, in this component and all smaller ones
    shares[order] = np.cumsum(np.abs(front.volumes[order])) / np.abs(front.volumes).sum()
    typical = diameters[shares > 0.5 * _NUDGE].min()
    lengths = front.edge_lengths.mean(axis=1)
    if is_draft and front.dim == 3:  # one lattice has traced all components
        lengths = np.full_like(lengths, lengths.mean() / DRAFT_EDGES)
    edges = np.bincount(owners, lengths) / np.bincount(owners)
    flags = diameters < np.maximum(DUST * typical, np.minimum(SMALL * typical, FEW_EDGES * edges))
    # Equal components are all specks, or none is.
    flags &= diameters * _NUDGE < diameters[shares > MOST_VOLUME].min()
    if flags.sum() < MANY:
        return Specks(flags, 0.0)
    return Specks(flags, RAGGED_EDGES * float(min(lengths.mean(), edges[flags].mean())))


def joined_specks(bodies: list[Body], files: set[str]) -> Specks:
    """For the bodies joined in this order. A shape that was asked for by its size is no speck."""
    found = [
        find_specks(body.front, body.grid is not None and body.entry.remesh is not False)
        if body.name in files
        else Specks(np.zeros(len(body.front.identities), bool), 0.0)
        for body in bodies
    ]
    return Specks(np.concatenate([flags for flags, _ in found]), min(noise for _, noise in found))
