"""How large a problem will be, and how large it may be."""

import math

import numpy as np

from sekerka._bulk.band import grading_length
from sekerka._case.schema import Case, is_enriched, is_fast
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._memory import BYTES_PER_RANK, in_bytes, machine_bytes
from sekerka._setup.growth import growth_of

MOST_VERTICES = {2: 5_000_000, 3: 100_000_000}
MOST_UNKNOWNS = 1_000_000_000
MOST_PARTICLES = 100_000
MOST_STEPS = 100_000_000
MOST_SNAPSHOTS = 1_000_000
# Every rank holds the starting mesh of a disc or ball.
MOST_BALL_COARSE = {2: 2048, 3: 160}

# The estimate is 1 to 1.6 times the peaks of seven runs on one rank.
BYTES_PER_UNKNOWN = {2: 0.7e3, 3: 1.8e3}
BYTES_PER_VERTEX = {2: 7e3, 3: 17.5e3}
BYTES_PER_GRID_CELL = {2: 80, 3: 30}  # of a scaffold, while it is set up
REPEATED_BYTES = {2: 2e3, 3: 6e3}  # of those for a vertex, on every rank, at the most
_WITHOUT_SCAFFOLD = {2: 0.5, 3: 0.25}  # of that: every rank measures what is outside one

# The fine band's half width, in h_f.
BAND = {2: 3.5, 3: 2.5}
# How far each level of refinement reaches beyond the band, in its own cells: fitted to real meshes.
TRANSITION = {2: 0.9, 3: 1.3}
# The edges that the interface cuts, and that enrichment gives an unknown, per cell of its area.
CUT_EDGES = {2: 2.2, 3: 4.6}
# The bounds of ℓ at order 1, in h_f, so that the band grows like the interface.
GRADINGS = {2: (2.0137, 5.2137), 3: (2.4137, 2.4137)}
# With a heat capacity, in the cells that the crystal calls for. As those do not depend on `fine`,
# doubling it refines the whole thermal layer.
HEAT_GRADING = {2: 6.2137, 3: 3.2137}
# The share of a uniform mesh's points from which a band saves too little.
WORTH_FILLING = {2: 1.0, 3: 0.7013}


def grading(domain: Domain, front: Front, coarse: int, fine: int, case: Case) -> float:
    """ℓ for a run from this front: 0 for the paper's mesh, and infinite for a uniform one.

    Where the band would take much of a box, one uniform mesh is cheaper, as it lasts the whole run.
    """
    if case.initial is None and not is_fast(case):
        return grading_length(domain, front, is_local=True) * (case.scheme.order == 2)
    growth = growth_of(case, front, domain)
    length = grading_length(domain, front, is_local=growth is None)
    if growth is not None:
        length = min(length, HEAT_GRADING[domain.dim] * growth.cell_size(front))
    elif case.scheme.order == 1:
        least, most = (n * domain.size / fine for n in GRADINGS[domain.dim])
        length = min(max(length, least), most)
    band, whole = (mesh_points(domain, front, coarse, fine, ell) for ell in (length, math.inf))
    return (
        math.inf if domain.points is None and band > WORTH_FILLING[domain.dim] * whole else length
    )


def estimated_unknowns(domain: Domain, front: Front, coarse: int, fine: int, case: Case) -> float:
    """In the bulk, at the start of a run from this front: good to a factor of two."""
    return mesh_size(domain, front, coarse, fine, case) * case.material.has_bulk


def scaffold_unknowns(
    domain: Domain, front: Front, area: float, coarse: int, fine: int, case: Case
) -> float:
    """Those along a scaffold with this area, and as many as take the memory of its grids."""
    dim, cell = domain.dim, domain.size / fine
    whole = float(np.prod(np.ptp(domain.bounds, axis=0) / cell)) * (area > 0)
    spare = max(whole - mesh_size(domain, front, coarse, fine, case), 0) * case.material.has_bulk
    along = min(2 * BAND[dim] * area / cell ** (dim - 1), spare)
    return along + whole * BYTES_PER_GRID_CELL[dim] / BYTES_PER_UNKNOWN[dim]


def mesh_size(domain: Domain, front: Front, coarse: int, fine: int, case: Case) -> float:
    """The same, even if there is no bulk: it is still a measure of what a cell size costs."""
    points = mesh_points(domain, front, coarse, fine, grading(domain, front, coarse, fine, case))
    cut = CUT_EDGES[domain.dim] * front.area * (fine / domain.size) ** (domain.dim - 1)
    return points + cut * is_enriched(case)


def mesh_points(domain: Domain, front: Front, coarse: int, fine: int, grading: float) -> float:
    """The vertices of the bulk mesh round this interface, roughly."""
    sides, dim = np.ptp(domain.bounds, axis=0) / domain.size, domain.dim
    area = front.area / domain.size ** (dim - 1)

    def uniform(cells: float) -> float:
        return float(np.prod(np.ceil(sides * cells) + 1))

    total = 0.0 if domain.points is None else float(len(domain.points))
    levels = round(math.log2(fine / coarse))
    if domain.points is None:
        levels = domain.divisions(coarse, fine)[1]
    total = max(total, uniform(fine / 2**levels))
    for level in range(levels):
        cells = fine / 2**level
        reach = max(BAND[dim] / fine, grading / domain.size * 2 ** (level + 1))
        reach += TRANSITION[dim] / cells
        total += min(2 * reach * area * cells**dim, uniform(cells)) * (1 - 0.5**dim)
    return total


def estimated_bytes(dim: int, unknowns: float, vertices: float) -> float:
    """The memory of a run on one rank."""
    return BYTES_PER_RANK + BYTES_PER_UNKNOWN[dim] * unknowns + BYTES_PER_VERTEX[dim] * vertices


def further_bytes(dim: int, vertices: float, has_scaffold: bool) -> float:
    """What each further rank adds to that."""
    share = 1 if has_scaffold else _WITHOUT_SCAFFOLD[dim]
    return BYTES_PER_RANK + share * REPEATED_BYTES[dim] * vertices


def check_vertices(dim: int, vertices: float, cause: str) -> None:
    """Every rank holds the whole interface, so more machines are no help."""
    most = min(MOST_VERTICES[dim], int(machine_bytes() / REPEATED_BYTES[dim]))
    if vertices > most:
        raise InputError(
            f"{cause}: the interface would have {vertices:.3g} vertices, and need about "
            f"{in_bytes(estimated_bytes(dim, 0, vertices))} of memory; "
            f"the limit is {most:,} vertices" + " on this machine" * (most < MOST_VERTICES[dim])
        )


def check_unknowns(dim: int, unknowns: float, cause: str) -> None:
    if unknowns > MOST_UNKNOWNS:
        raise InputError(
            f"{cause}: the bulk mesh would have about {unknowns:.2g} unknowns, and need about "
            f"{in_bytes(estimated_bytes(dim, unknowns, 0))} of memory; "
            f"the limit is {MOST_UNKNOWNS:,} unknowns"
        )


def check_ball(dim: int, coarse: int) -> None:
    if coarse > MOST_BALL_COARSE[dim]:
        raise InputError(
            f"domain.coarse = {coarse} would need about "
            f"{in_bytes(estimated_bytes(dim, float(coarse) ** dim / 2, 0))} of memory; "
            f"the limit for a disc or ball in {dim}d is {MOST_BALL_COARSE[dim]}"
        )


def check_steps(case: Case) -> None:
    time = case.time
    key, longest = ("max_step", time.max_step) if time.max_step else ("step", time.step)
    binds = key == "max_step" or time.tolerance is None
    if longest and binds and time.end / longest > MOST_STEPS:
        raise InputError(
            f"time.{key} = {longest:g} needs {time.end / longest:.3g} steps to reach "
            f"time.end = {time.end:g}; the limit is {MOST_STEPS:,}"
        )
    if (every := case.output.every) and time.end / every > MOST_SNAPSHOTS:
        raise InputError(
            f"output.every = {every:g} gives {time.end / every:.3g} snapshots up to "
            f"time.end = {time.end:g}; the limit is {MOST_SNAPSHOTS:,}"
        )
    if (count := len(case.output.times or ())) > MOST_SNAPSHOTS:
        raise InputError(f"output.times has {count:,} times; the limit is {MOST_SNAPSHOTS:,}")
