"""The enriched space for unequal conductivities, with its matrix (c ∇φ_i, ∇φ_k).

Cells change sides as the interface moves, so this is assembled for each solve. Where c is 0, an
unknown is left with a 1 on the diagonal and nothing else.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from sekerka._algebra import Halo
from sekerka._bulk.enrichment import CutPoints, EnrichedSpace, Split, element_entries, nested
from sekerka._bulk.phases import POOR, Phases
from sekerka._parallel import Comm
from sekerka._sparse import Entries, distribute, joined
from sekerka_forms.kernel import Floats, Ints


@dataclass(frozen=True, eq=False)
class WeightedSpace(EnrichedSpace):
    """Two matrices have a row for each unknown that this rank owns, and a column for each region.

    A column of `plateaus` is the function that is 1 on a region's points and 0 on all others; the
    last is that of the poor points. `leaks` is A times those of the regions. It comes from the
    poor cells alone, and so has none of the rounding of the good ones.
    """

    phases: Phases
    plateau_of: Ints  # for each unknown, the column in which it is 1
    plateaus: Entries
    leaks: Entries

    @cached_property
    def one(self) -> Floats:
        """The coefficients of the function 1."""
        return self.plateaus.row_sums(self.owned)

    @cached_property
    def is_afloat(self) -> NDArray[np.bool_]:
        """Which unknowns are in a region that no held wall ties down."""
        return np.append(~self.phases.is_held, False)[self.plateau_of]

    def pieces(self, coefficients: Floats) -> tuple[Floats, Ints, Ints]:
        """A phase that does not conduct has NaN, and no cells."""
        (values, replaced, pieces), phases = super().pieces(coefficients), self.phases
        if not phases.contrast.is_one_sided:
            return values, replaced, pieces
        values[phases.of_points == POOR] = np.nan
        whole, split = np.split(phases.is_good, [len(phases.far)])
        return values, np.append(replaced, phases.far[~whole]), pieces[split]


def weigh(comm: Comm, split: Split, halo: Halo, phases: Phases) -> WeightedSpace:
    """The UFL form takes the whole cells that are of one kind, and we take the rest."""
    plain, points, regions = split.plain, split.patch.points, phases.of_points
    ratio, far, cells, is_good = phases.contrast.ratio, phases.far, phases.cells, phases.is_good
    is_ours = np.arange(len(cells)) >= len(far)
    if ratio:
        poor = np.flatnonzero(~is_good)
        is_ours[poor[regions[cells[poor]].max(axis=1, initial=POOR) != POOR]] = True
    own = np.append(plain.patch.weights_of(far), split.patch.weights_of(slice(None)))
    own *= np.where(is_good, 1, ratio)
    conductivity = np.zeros(len(plain.patch.cells))
    conductivity[far] = (own * ~is_ours)[: len(far)]

    cuts, size = _by_conductance(split.cuts, regions, ratio), len(points)
    good, rest = (
        element_entries(points, cells[chosen], own[chosen]).merged((size, size))
        for chosen in (is_ours & is_good, is_ours & ~is_good & (ratio > 0))
    )
    whole = cuts.on_coefficients(joined([good, rest]), size)
    whole = cuts.on_coefficients(whole.transposed(), size)
    if not ratio:
        idle = np.flatnonzero(regions == POOR)
        whole = joined([whole, Entries(idle, idle, np.ones(len(idle)))])
    whole = whole.take(~np.isin(whole.rows, plain.held) & ~np.isin(whole.columns, plain.held))

    assert plain.assembler is not None
    old = whole.take((whole.rows < cuts.first) & (whole.columns < cuts.first))
    old = joined([plain.assembler.entries(conductivity), old.renumbered(*[plain.numbers] * 2)])
    block = distribute(comm, old, (plain.owned, plain.owned))
    new = whole.take(whole.rows >= cuts.first)
    stiffness = nested(comm, split, block, new._replace(rows=new.rows - cuts.first))
    block.destroy()
    split = replace(split, cuts=cuts)
    plateau_of, plateaus = _plateaus(cuts, halo, phases)
    return WeightedSpace(
        **vars(split.space(stiffness)),
        phases=phases,
        plateau_of=plateau_of,
        plateaus=plateaus,
        leaks=_leaks(comm, split, phases, rest),
    )


def _by_conductance(cuts: CutPoints, regions: Ints, ratio: float) -> CutPoints:
    """At a cut point, the old functions get the value of a steady flow along its edge.

    That spans the same space, but keeps the poor points' functions out of the good cells.
    """
    is_own = regions[cuts.ends] == regions[cuts.first :, None]
    shares = cuts.shares * np.where(is_own, 1, ratio)
    sums = np.where(is_own.any(axis=1), shares.sum(axis=1), 1)
    return replace(cuts, shares=shares / sums[:, None])


def _plateaus(cuts: CutPoints, halo: Halo, phases: Phases) -> tuple[Ints, Entries]:
    columns = phases.of_points % (len(phases.is_held) + 1)
    table: Floats = np.zeros((len(columns), 5))
    table[:, 0] = columns
    table[cuts.first :, 1:] = np.hstack([columns[cuts.ends], cuts.shares])
    table = halo.collect(table, MPI.MAX)
    values = np.column_stack([np.ones(len(table)), -table[:, 3:]])
    rows, which = np.nonzero(values)
    regions = table[:, :3].astype(np.int64)
    return regions[:, 0], Entries(rows, regions[rows, which], values[rows, which])


def _leaks(comm: Comm, split: Split, phases: Phases, poor: Entries) -> Entries:
    count = len(phases.is_held)
    by_region = poor._replace(rows=phases.of_points[poor.rows])
    by_region = split.cuts.on_coefficients(by_region.take(by_region.rows != POOR), count)
    leaks = by_region.take(~np.isin(by_region.columns, split.plain.held)).transposed()
    leaks = leaks._replace(rows=split.numbers[leaks.rows])
    matrix = distribute(comm, leaks, (split.owned, count * (comm.rank == 0)))
    starts, columns, values = matrix.getValuesCSR()
    matrix.destroy()
    return Entries(np.repeat(np.arange(split.owned), np.diff(starts)), columns, values)
