"""Warnings about a case that can run, but whose result may be poor."""

import numpy as np

from sekerka._case.entries import Round
from sekerka._case.schema import Case
from sekerka._environment import in_bytes, machine_bytes
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.validate import place
from sekerka._setup import limits
from sekerka._setup.features import narrow_features
from sekerka._setup.growth import WALL_CELLS, Growth, growth_of

# In h_f. The paper's coarsest spheres are 2 h_f apart.
NARROW = 1.45
SMALLEST_DIAMETER = 2.9
SHORTEST_WAVE = 3.9
# Of the cell size that a growing crystal calls for: beyond this its tip errs by some percent, and
# with weak anisotropy it may grow other arms.
TOO_COARSE = 1.31
# Thin parts that make up less of the area than this are sharp tips, which round off at once.
THIN_SHARE = 0.019
# The rounding of a coordinate, in h_f, from which it shows in the results.
ROUNDING = 1e-7

WALL_IS_FELT = (
    "the crystal's heat may reach the wall by time.end, and will then change its growth. For an "
    "endless melt, start a run with a larger domain.box"
)


def cautions(case: Case, domain: Domain, front: Front, unknowns: float) -> list[str]:
    """For a resolved case."""
    assert case.domain.fine is not None
    cell = domain.size / case.domain.fine
    found = []

    def too_coarse(what: str, width: float, cells: float) -> None:
        needed = 8 * np.ceil(cells * domain.size / max(width, 1e-12 * cell) / 8)
        found.append(
            f"the bulk mesh is too coarse for {what}: it is {width:.3g} across, and "
            f"h_f = {cell:.3g}; domain.fine = {needed:.0f} or more would resolve it"
        )

    tiny = 2 * front.radii < SMALLEST_DIAMETER * cell
    if tiny.any():
        k = np.argmin(front.radii)
        others = f" (the smallest of {tiny.sum()} such)" if tiny.sum() > 1 else ""
        what = f"the component at {place(front.centroids[k], front.radii[k])}{others}"
        too_coarse(what, 2 * front.radii[k], SMALLEST_DIAMETER)
    for feature in narrow_features(domain, front, NARROW * cell, THIN_SHARE):
        if feature.kind != "a component":
            too_coarse(f"{feature.kind} at {place(feature.place)}", feature.width, NARROW)
    if (growth := growth_of(case, front, domain)) is not None:
        for what, (length, wanted) in growth.needs(domain.dim).items():
            if cell > TOO_COARSE * wanted:
                too_coarse(what, length, length / wanted / TOO_COARSE)
        found += _heat_cautions(case, domain, front, growth)
    for index, entry in enumerate(case.interface):
        if isinstance(entry, Round) and entry.mode and entry.amplitude and entry.vertices:
            wave = 2 * np.pi * entry.scale * entry.radius / entry.mode
            if wave < SHORTEST_WAVE * cell:
                too_coarse(f"a wave of interface.{index}.mode", wave, SHORTEST_WAVE)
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
    memory = limits.estimated_bytes(domain.dim, unknowns, len(front.points))
    if memory > machine_bytes():
        found.append(
            f"the run needs about {in_bytes(memory)} of memory, and this machine has "
            f"{in_bytes(machine_bytes())}; use several nodes, or lower domain.fine"
        )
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
