"""What a case asks of the bulk mesh. One list of needs chooses the default, and judges others."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from sekerka._case.entries import Round
from sekerka._case.schema import Case
from sekerka._geometry.components import without
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.validate import place
from sekerka._scaffold.scaffold import ACROSS_SCAFFOLD
from sekerka._setup.defaults import defaults_of
from sekerka._setup.features import THIN_SHEET, Feature, narrow_features
from sekerka._setup.growth import SEED_CELLS, growth_of
from sekerka._setup.specks import Specks
from sekerka._surgery.contact import NARROWEST_GAP

# These are numbers of cells. They are not round, so that no round shape lies on a threshold.
ACROSS_BALL = {2: 5.9, 3: 3.9}  # the mesh's error in a ball's own field is known, and taken out
ACROSS_BODY = {2: 11.7, 3: 9.7}
ACROSS_SMALL_BODY, SMALL_SHARE = 1.57, 0.05  # only this share of the bodies may be smaller still
ACROSS_FOOT = 19.3  # on a flat scaffold: the wetted area is then right to about 1%
ALONG_WAVE = {2: 19.3, 3: 12.3}
ACROSS_THIN_PART, ACROSS_FEATURE = 1.45, 2.9
FOR_DETAIL = {2: 47.0, 3: 23.0}  # across a body, which shows waves up to its mode 8, or 4 in 3d
# The unknowns that gaps and the details of a shape are worth. They move no count or radius by much.
FEATURE_BUDGET, DETAIL_BUDGET = {2: 200_000, 3: 100_000}, {2: 25_000, 3: 50_000}
# Thin parts that make up less of the area than this are sharp tips, which round off at once.
THIN_SHARE = 0.047
PIXELS_FOR_BODY = 1.003  # in an image, bodies ask for no cells smaller than a pixel
FINER_FOR_SCAFFOLD = 0.8  # times that, since tiny remnants add to the contact line
FEWEST_CELLS = {2: 128, 3: 32}
WORTH_A_WARNING = 0.0305  # an error


class Need(NamedTuple):
    """`what` has this `length`, and calls for cells of the size `cell`.

    With those, what depends on it errs by about the share `error`, which goes like their square.
    The need lapses if a mesh for it would have more unknowns than its `budget`.
    """

    what: str
    length: float
    cell: float
    error: float = 0.0
    budget: float = math.inf

    def __str__(self) -> str:
        return f"{self.what}, {self.length:.3g} across"


@dataclass(frozen=True, eq=False)
class Resolution:
    """`whole` is the interface with its `specks`. `pixel` is 0 if there is no image."""

    case: Case
    domain: Domain
    whole: Front
    specks: Specks
    pixel: float
    scaffold: Sequence[Front] = ()

    def default_fine(
        self, unknowns: Callable[[int], float], factor: int = 1
    ) -> tuple[int, Need | None]:
        """The least choice that meets each need within its budget, and the need that has set it.

        The choices are those for a domain that is smaller by this `factor`.
        """
        fewest = factor * fewest_cells(self.case, self.domain.dim, is_image=self.pixel > 0)
        choices = (n for n in _choices() if n >= max(fewest, self.case.domain.coarse or 1))
        fine, cause = next(choices), None
        for finer in choices:
            cell, cost = self.domain.size / fine, unknowns(finer)
            # All of an image's narrow places have this budget, so they need not be sought beyond.
            is_spent = self.pixel and cost > FEATURE_BUDGET[self.domain.dim]
            needs = self._lengths if is_spent else self._needs(cell)
            unmet = (need for need in needs if need.cell < cell and cost <= need.budget)
            if (need := next(unmet, None)) is None:
                break
            fine, cause = finer, need
        return fine, cause

    def warnings(self, cell: float, factor: int = 1) -> list[str]:
        """For cells of this size, by the need that they miss the most. `factor` is as above."""
        errors = {need: need.error * (cell / need.cell) ** 2 for need in self._needs(cell)}
        if not (unmet := [need for need, error in errors.items() if error > WORTH_A_WARNING]):
            return []
        need = min(unmet, key=lambda need: need.cell)
        return [
            f"the bulk mesh is too coarse for {need}: with h_f = {cell:.3g}, rates and times may "
            f"be off by {min(max(errors.values()), 0.5):.0%} or more. domain.fine = "
            f"{8 * math.ceil(self.domain.size / factor / need.cell / 8)} would resolve it"
        ]

    def leaks(self, cell: float) -> list[str]:
        return [
            f"the scaffold has walls that are only {length:.3g} thick, as at {place(at, length)}. "
            f"With h_f = {cell:.3g}, diffusion passes through them: raise domain.fine"
            for _, length, at in self._thin_walls
            if length < ACROSS_THIN_PART * cell
        ]

    @cached_property
    def _thin_walls(self) -> list[Feature]:
        domain, fine = self.domain, self.case.domain.fine
        box = Domain(domain.bounds, periodic=domain.periodic)
        cell = domain.size / (fine or fewest_cells(self.case, domain.dim, is_image=True))
        if not fine:  # it will be no larger than this
            cell = min([cell, *(front.thickness / ACROSS_SCAFFOLD for front in self.scaffold)])
        found = (narrow_features(box, f, ACROSS_FEATURE * cell, THIN_SHARE) for f in self.scaffold)
        return [feature for feature in chain(*found) if feature.kind == THIN_SHEET]

    def _needs(self, cell: float) -> Iterator[Need]:
        """The narrow places come last, as they take a search, and only those near this `cell`."""
        yield from self._lengths
        dim = self.domain.dim
        least = max(self.specks.noise, defaults_of(self.case).image_gap[dim - 2] * self.pixel)
        if cell <= least:
            return
        # What the first choice would land on the wall is meant to touch it, or was cut there.
        landed = NARROWEST_GAP * self.domain.size / FEWEST_CELLS[dim]
        width = ACROSS_FEATURE * cell
        for kind, length, at in narrow_features(
            self.domain, self._front, width, THIN_SHARE, landed
        ):
            what = f"{kind} at {place(at, length)}"
            if kind == THIN_SHEET and not self.pixel:
                yield Need(what, length, max(length / ACROSS_THIN_PART, least), 0.03)
            yield Need(what, length, length / ACROSS_FEATURE, budget=FEATURE_BUDGET[dim])

    @cached_property
    def _front(self) -> Front:
        return without(self.whole, self.whole.identities[self.specks.flags])

    @cached_property
    def _lengths(self) -> list[Need]:
        least = max(self.specks.noise, PIXELS_FOR_BODY * self.pixel)
        needs = [need._replace(cell=max(need.cell, least)) for need in self._bodies()]
        for width in (front.thickness for front in self.scaffold):
            cell = max(width / ACROSS_SCAFFOLD, FINER_FOR_SCAFFOLD * least)
            needs.append(Need("the scaffold or its pores", width, cell, 0.005))
        budget = FEATURE_BUDGET[self.domain.dim] if self.pixel else math.inf
        for _, length, at in self._thin_walls:
            what = f"a thin wall of the scaffold at {place(at, length)}"
            needs.append(Need(what, length, length / ACROSS_FEATURE, budget=budget))
        if (growth := growth_of(self.case, self.whole, self.domain)) is not None:
            wanted = growth.needs(self.domain.dim).items()
            needs += [Need(what, length, cell, 0.018) for what, (length, cell) in wanted]
        if (torus := self.domain.torus) is not None:
            needs.append(
                Need("the shortest period", torus.periods[torus.axes].min(), torus.widest_cell)
            )
        return needs

    def _bodies(self) -> Iterator[Need]:
        """A thickness is the diameter of a ball, and a little more than that of a plate or rod."""
        front, dim, has_heat = self._front, self.domain.dim, self.case.initial is not None
        across = 2 * SEED_CELLS if has_heat else ACROSS_BODY[dim]
        if self.pixel:  # its edges cut off many small caps, so it goes by the whole rarer phase
            yield Need("a typical body", front.thickness, front.thickness / across, 0.005)
            return
        thicknesses = 2 * dim * np.abs(front.volumes) / front.areas
        is_ball = (front.ball_counts < 1.2) & ~front.spans_box & (not has_heat)
        cells = thicknesses / np.where(is_ball, ACROSS_BALL[dim], across)
        typical, cell = float(np.median(thicknesses)), float(np.median(cells))
        yield Need("a typical body", typical, cell, 0.01 if is_ball.mean() > 0.5 else 0.005)
        small = float(np.quantile(thicknesses, SMALL_SHARE, method="lower"))
        yield Need("the smallest bodies", small, small / ACROSS_SMALL_BODY, 0.02)
        for index, entry in enumerate(self.case.interface):
            if isinstance(entry, Round) and entry.mode and entry.amplitude:
                number = math.sqrt(entry.mode * (entry.mode + dim - 2))
                wave = 2 * math.pi * entry.scale * entry.radius / number
                what = f"a wave of interface.{index}.mode"
                yield Need(what, wave, wave / ALONG_WAVE[dim], 0.01 * dim - 0.005)
        for part in self.case.scaffold or ():
            foot, what = (
                typical * math.sin(math.radians(part.contact_angle)),
                "a typical body's foot",
            )
            yield Need(what, foot, foot / ACROSS_FOOT, budget=2 * FEATURE_BUDGET[dim])
        if not has_heat:
            what, cell = "the details of a typical body", typical / FOR_DETAIL[dim]
            yield Need(what, typical, cell, budget=DETAIL_BUDGET[dim])


def fewest_cells(case: Case, dim: int, *, is_image: bool) -> int:
    return defaults_of(case).image_cells[dim - 2] if is_image else FEWEST_CELLS[dim]


def _choices() -> Iterator[int]:
    """Each can be halved often, and is at most a fifth above the last."""
    return (n * 2**k for k in count() for n in (8, 9, 10, 12, 14))
