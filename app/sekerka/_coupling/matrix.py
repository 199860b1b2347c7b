"""The PETSc matrix I = M⁻¹ B, which takes a bulk function to the interface's vertices."""

from contextlib import closing
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import Halo
from sekerka._bulk.space import Space
from sekerka._errors import StepFailure
from sekerka._geometry.front import Front
from sekerka._geometry.points import unit
from sekerka._interface.local import LocalInterface
from sekerka._parallel import Comm, total
from sekerka._sparse import Entries, distribute
from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.kink import kink_resistances

_MISMATCH = 1e-7  # rounding stays far below this, even on slivers


class Coupling(NamedTuple):
    """`kinks` is the resistance that the space misses at each own vertex: 0 if it is enriched."""

    matrix: PETSc.Mat
    kinks: Floats


def couple(
    local: LocalInterface,
    whole: Front,
    part: Front,
    space: Space,
    traces: Entries,
    masses: Floats | None = None,
) -> Coupling:
    """`part` is the local one of the `whole`. `traces` are the entries of B in this rank's cells,
    row by row. Their vertices are nearly all its own. With `masses`, the cover is checked."""
    vertices, runs = _runs(traces.rows)
    traces = traces._replace(rows=runs)
    count, rows, kinks = len(vertices), local.rows[vertices], np.zeros(local.count)
    with closing(Halo(local.comm, local.count, rows)) as halo:
        sums = halo.collect(traces.row_sums(count))
        if masses is not None:
            check_cover(local.comm, sums, masses)
        # Dividing by the sum itself makes I 1 = 1 to the last digit, on which exact volume rests.
        traces = traces._replace(values=traces.values / halo.fetch(sums)[traces.rows])
        if space is space.plain:
            normals = halo.fetch(unit(local.lump(part.area_normals)))
            points = space.patch.points, whole.points.take(vertices, axis=0)
            periods = np.zeros(whole.dim) if whole.torus is None else whole.torus.periods
            kinks = halo.collect(kink_resistances(*traces, *points, normals, periods))
    traces = space.on_coefficients(traces, count)
    if len(space.held):
        traces = traces.take(~np.isin(traces.columns, space.held))
    sizes = local.count, space.owned
    return Coupling(distribute(local.comm, traces.renumbered(rows, space.numbers), sizes), kinks)


@kernel
def _runs(rows: Ints) -> tuple[Ints, Ints]:
    """The row of each run of equal ones, and the run of each entry."""
    distinct, runs, count = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64), 0
    for k in range(len(rows)):
        count += k == 0 or rows[k] != rows[k - 1]
        distinct[count - 1], runs[k] = rows[k], count - 1
    return distinct[:count].copy(), runs


def check_cover(comm: Comm, sums: Floats, masses: Floats) -> None:
    """As the hats sum to 1, B's rows sum to M if each piece of the interface has counted once."""
    if total(comm, not (abs(sums - masses) <= _MISMATCH * masses).all()):
        raise StepFailure("the bulk mesh does not cover the interface")
