"""Warnings about a case that can run, but whose result may be poor."""

import numpy as np

from sekerka._case.entries import Round
from sekerka._case.schema import Case
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._setup.growth import WALL_CELLS, Growth, growth_of, unstable_advance

SHORTEST_WAVE = 3.9  # in edges
# Times the cell size that a thermal layer calls for: it then errs by some percent.
TOO_COARSE = 1.31
NOISY_ADVANCE = 12.1  # in stability lengths: the noise has then outgrown the anisotropy
# The rounding of a coordinate, in h_f, from which it shows in the results.
ROUNDING = 1e-7


def wall_cautions(case: Case) -> list[str]:
    """For a box that the case has left to us."""
    if case.boundary is None or case.boundary.value is None:
        return []
    return [
        "all rates depend on the distance of the wall where boundary.value holds u, and that was "
        "chosen by default: give domain.box or domain.radius"
    ]


def cautions(case: Case, domain: Domain, front: Front) -> list[str]:
    """For a resolved case."""
    assert case.domain.fine is not None
    cell = domain.size / case.domain.fine
    found = []

    if (growth := growth_of(case, front, domain)) is not None:
        found += _heat_cautions(case, domain, front, growth) if case.initial else []
        is_smooth = all(isinstance(e, Round) and not e.amplitude for e in case.interface)
        if is_smooth and unstable_advance(case, front, growth) > NOISY_ADVANCE:
            length = growth.young_stability_length
            found.append(
                f"a round seed of {np.median(front.radii) / length:.0f} stability lengths grows "
                "its arms from the mesh's noise, so their number and places mean nothing. Give it "
                "a mode and an amplitude, or start from a smaller one"
            )
    for index, entry in enumerate(case.interface):
        if isinstance(entry, Round) and entry.mode and entry.amplitude and entry.vertices:
            round_it = entry.vertices if front.dim == 2 else np.sqrt(2.7 * entry.vertices)
            if round_it < SHORTEST_WAVE * entry.mode:
                found.append(
                    f"interface.{index}.vertices = {entry.vertices} is too few to show "
                    f"mode = {entry.mode}"
                )
    if np.spacing(np.abs(domain.bounds).max()) > ROUNDING * cell:
        found.append(
            "the domain is so far from the origin that coordinates lose digits; "
            "translate the case towards the origin"
        )
    if case.time.step is not None and case.time.step > case.time.end:
        found.append(f"time.step = {case.time.step:g} is longer than time.end = {case.time.end:g}")
    return found


def _heat_cautions(case: Case, domain: Domain, front: Front, growth: Growth) -> list[str]:
    assert case.domain.coarse is not None
    found, needed = [], WALL_CELLS / TOO_COARSE * domain.size / growth.wall_layer
    if case.domain.coarse < needed:
        found.append(
            "the bulk mesh is too coarse for the thermal layer at the wall where u is held: it is "
            f"{growth.wall_layer:.3g} across; domain.coarse = {np.ceil(needed):.0f} or more would "
            "resolve it"
        )
    if growth.undercooling > 0 and growth.wall_layer == np.inf:
        critical = (front.dim - 1) * growth.capillary_length / growth.undercooling
        warmth = growth.undercooling * (critical / front.radii.max() - 1) * domain.volume
        if front.volumes.min() > 0 and warmth > front.volume and front.ends_met.max() < 3:
            found.append(
                f"every seed is below the critical radius, {critical:.3g}, and will probably melt"
            )
    return found
