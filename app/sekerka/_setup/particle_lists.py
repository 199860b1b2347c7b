"""Tables of centres and radii, whose particles are meshed as random ones are."""

import math
from typing import TYPE_CHECKING

import numpy as np

from sekerka._case.entries import File
from sekerka._case.schema import Case, dimensions
from sekerka._errors import InputError
from sekerka._setup.limits import check_vertices
from sekerka._setup.particles import FEWEST_VERTICES, Packing, particle_body

if TYPE_CHECKING:
    from sekerka._files.tables.read import Particles


def listed_packing(case: Case, entry: File, particles: "Particles", name: str) -> Packing:
    centres, radii = particles.centres, particles.radii
    if centres.shape[1] == 3 and not np.ptp(centres[:, 2]):
        # Programs for 3d write discs with a z of 0.
        dims = [dim for _, dim in dimensions(case)]
        if not dims and (centres[0, 2] or case.domain.mesh):
            raise InputError(
                f"{name} has the same z in every row. For discs, remove that column; for balls, "
                "give a domain.box in 3d, or translate = [0, 0, 0]"
            )
        centres = centres if 3 in dims else centres[:, :2]
    dim = centres.shape[1]
    check_vertices(dim, len(radii) * FEWEST_VERTICES[dim], name)
    # A mesh with the volume of its ball reaches outside that, and most of all the coarsest.
    unit = particle_body(Packing(name, File(file=name), np.zeros((1, dim)), np.ones(1), 0.0))
    overhang = np.linalg.norm(unit.front.points, axis=1).max()
    gap = _least_gap(particles._replace(centres=centres), overhang, name)
    entry = entry.model_copy(update={"remesh": entry.remesh is True})
    return Packing(name, entry, centres, radii, gap if len(radii) > 1 else 0.0)


def _least_gap(particles: "Particles", overhang: float, name: str) -> float:
    """Between the meshes, which must not meet."""
    from scipy.spatial import KDTree

    centres, radii, lines, column = particles
    tree, reaches, least = KDTree(centres), overhang * radii, math.inf
    for k, reach in enumerate(reaches):  # the larger of a pair finds the other
        near = np.setdiff1d(tree.query_ball_point(centres[k], 2 * reach + least), k)
        distances = np.linalg.norm(centres[near] - centres[k], axis=1)
        gaps = distances - reach - reaches[near]
        if (least := gaps.min(initial=least)) <= 0:
            other, distance = near[gaps.argmin()], distances[gaps.argmin()]
            both = radii[k] + radii[other]
            raise InputError(
                f"{name} lists particles, by its column {column!r}, and those in lines {lines[k]} "
                f"and {lines[other]} {'overlap' if distance < both else 'all but touch'}: their "
                f"centres are {distance:.6g} apart, and their radii add up to {both:.6g}. Leave a "
                f"gap of over {overhang - 1:.1%} of that. If it is an outline, rename that column"
            )
    return float(least)
