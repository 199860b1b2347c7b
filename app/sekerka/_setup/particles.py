"""The `random_particles` entry, which fills what the domain and the other entries leave free."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from sekerka._case.entries import File, RandomParticles
from sekerka._errors import InputError
from sekerka._geometry.distance import distances
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.rays import is_inside
from sekerka._geometry.validate import build_front
from sekerka._geometry.wall import clearances
from sekerka._setup.bodies import Body, halved_count, vertices_for
from sekerka._setup.defaults import EDGE_LENGTH
from sekerka._setup.limits import MOST_PARTICLES, check_vertices
from sekerka._shapes import curves, surfaces
from sekerka._shapes.packing import random_radii, scatter
from sekerka._shapes.volumes import UNIT_BALL
from sekerka_forms.kernel import Floats

# Changing any of the constants below changes the particles that a seed gives.
# A particle's mesh has the volume of its ball, so its vertices lie outside by up to this factor.
# Allowing for the coarsest mesh makes the places independent of the number of vertices.
OVERHANG = 1.06
# The default gap, in mean radii: the widest that keeps particles and gaps within LOOSE_FRACTION.
DEFAULT_GAPS = (1.0, 0.7, 0.5, 0.35, 0.25, 0.15, 0.1, 0.05)
LOOSE_FRACTION = {2: 0.45, 3: 0.29}

FEWEST_VERTICES = {2: 24, 3: 92}
FEWEST_GIVEN_VERTICES = {2: 8, 3: 42}


@dataclass(frozen=True)
class Packing:
    name: str
    entry: RandomParticles | File
    centres: Floats
    radii: Floats
    gap: float


def pack(
    index: int, entry: RandomParticles, domain: Domain, volume: float, obstacles: list[Front]
) -> Packing:
    """Place the particles in a domain of this volume, outside the `obstacles`."""
    name, dim = f"{entry.table}.{index} (random_particles)", domain.dim
    if entry.vertices and entry.vertices < FEWEST_GIVEN_VERTICES[dim]:
        raise InputError(
            f"{entry.table}.{index}.vertices must be at least {FEWEST_GIVEN_VERTICES[dim]} for "
            f"each particle in {dim}d, not {entry.vertices}"
        )
    check_vertices(dim, entry.count * (entry.vertices or FEWEST_VERTICES[dim]), name)
    if entry.count > MOST_PARTICLES:
        raise InputError(f"{entry.table}.{index}.count must be at most {MOST_PARTICLES:,}")
    bits = np.random.PCG64(entry.seed)
    radii = random_radii(bits, entry.count, entry.distribution, entry.spread, dim)
    radii *= (entry.fraction * volume / (UNIT_BALL[dim] * np.sum(radii**dim))) ** (1 / dim)

    sides = np.ptp(domain.bounds, axis=0)
    periods = np.zeros(dim) if domain.torus is None else domain.torus.periods

    def crowding(gap: float) -> float:
        """The share of the domain that the particles take up, each with half a gap round it."""
        # No particle comes within half a gap of the wall either.
        free = np.prod(np.maximum(1 - gap * (periods == 0) / sides, 1e-9)) * volume
        return float(UNIT_BALL[dim] * np.sum((OVERHANG * radii + gap / 2) ** dim) / free)

    def clearance(points: Floats, limit: float) -> Floats:
        room = clearances(domain, points, limit)
        for front in obstacles:
            apart = np.where(is_inside(front, points), 0.0, distances(front, points, limit)[0])
            room = np.minimum(room, apart)
        return room

    gaps = radii.mean() * np.array(DEFAULT_GAPS)
    gap = entry.gap or next((g for g in gaps if crowding(g) < LOOSE_FRACTION[dim]), gaps[-1])
    refusal = (
        f"{name}: {entry.count} particles of mean radius {radii.mean():.3g} do not fit at "
        f"fraction = {entry.fraction:g} with gap = {gap:.3g}"
    )
    if crowding(gap) >= 1:
        raise InputError(f"{refusal}: they need more room than the domain has; lower either")
    if (periods[periods > 0] < 2 * OVERHANG * radii[0] + gap).any():
        raise InputError(f"{refusal}: the largest would meet its own image across the periodic box")
    centres = scatter(bits, OVERHANG * radii, float(gap), domain.bounds, clearance, periods)
    if len(centres) < entry.count:
        raise InputError(f"{refusal}: no room was left after {len(centres)} of them; lower either")
    return Packing(name, entry, centres, radii, float(gap))


def particle_counts(packing: Packing, cell_size: float = math.inf) -> list[int]:
    """The vertices of each particle."""
    dim = packing.centres.shape[1]
    if packing.entry.vertices:
        return [packing.entry.vertices] * len(packing.radii)
    areas = dim * UNIT_BALL[dim] * (packing.entry.scale * packing.radii) ** (dim - 1)
    wanted = [
        max(FEWEST_VERTICES[dim], vertices_for(area, EDGE_LENGTH * cell_size, dim))
        for area in areas.tolist()
    ]
    return [round(n) if dim == 2 else surfaces.geodesic_count(n) for n in wanted]


def particle_body(packing: Packing, cell_size: float = math.inf, halvings: int = 0) -> Body:
    """The particles' front. Without a cell size, it is a draft."""
    entry, dim = packing.entry, packing.centres.shape[1]
    if entry.translate and len(entry.translate) != dim:
        raise InputError(f"{packing.name}: translate is not for {dim}d")
    points, cells, start = [], [], 0
    halvings = 0 if entry.vertices else halvings  # a given count holds, as for any shape
    counts = [halved_count(count, dim, halvings) for count in particle_counts(packing, cell_size)]
    for centre, radius, count in zip(packing.centres, packing.radii, counts, strict=True):
        unit = _unit_particle(dim, count)
        points.append(centre + radius * unit.points)
        cells.append(unit.cells + start)
        start += count
    # Valid and oriented as it is built, but for listed ones that are yet to be united.
    front = Front(
        entry.scale * np.concatenate(points) + (entry.translate or 0.0),
        np.concatenate(cells),
        np.repeat(np.arange(len(counts)), counts),
    )
    radii = entry.scale * packing.radii
    note = (
        f"{len(radii)} particles with radii from {radii.min():.3g} to {radii.max():.3g} "
        f"(mean {radii.mean():.3g})"
    )
    note += f", at least {entry.scale * packing.gap:.3g} apart" * (packing.gap > 0)
    return Body(packing.name, entry, front, (note,), is_listed=isinstance(entry, File))


@cache
def _unit_particle(dim: int, count: int) -> Front:
    """A polygon or polyhedron with the volume of the unit ball."""
    mesh = (curves.circle(count), curves.loop(count)) if dim == 2 else surfaces.sphere(count)
    front = build_front(*mesh)
    return front.moved_to(front.points / front.radii[0])
