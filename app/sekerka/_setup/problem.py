"""A case with its files read and its defaults chosen: all that a simulation needs."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from sekerka._case.schema import Case, follows, is_enriched, is_fast
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._setup.angles import cosines, side_angles
from sekerka._setup.anisotropy import gamma_of
from sekerka._setup.defaults import default_tolerance
from sekerka._setup.growth import feels_wall
from sekerka._setup.limits import grading, scaffold_unknowns
from sekerka._setup.scaffold import Scaffolding
from sekerka._solver.settings import FAST, PAPER, Settings, Variant
from sekerka_forms.anisotropy import Anisotropy
from sekerka_forms.kernel import Floats

FEWEST_CELLS = {2: 32, 3: 12}  # along the domain, for a mesh that follows the structure


@dataclass(frozen=True)
class Constants:
    """α, c, B, λ, β and ϑ, and u_D, which is None within an insulated wall.

    `wetting` is the cosine of the contact angle on each side of a box. `initial` is u at t = 0,
    inside and outside, and 0 without a heat capacity.
    """

    surface_tension: float
    conductivities: tuple[float, float]  # inside and outside
    surface_diffusion: float
    latent_heat: float
    kinetic: float
    wall_value: float | None
    wetting: Floats
    heat_capacity: float
    initial: tuple[float, float]


@dataclass(frozen=True)
class Schedule:
    """Steps are fixed if `tolerance` is None, and otherwise `step` is the first one tried.

    If `typical`, the tolerance bounds the mean error, and not the worst.
    """

    end: float
    step: float
    tolerance: float | None = None
    min_step: float | None = None
    max_step: float | None = None
    snapshot_interval: float | None = None
    snapshot_times: tuple[float, ...] = ()  # ascending, in place of the interval
    typical: bool = False


@dataclass(frozen=True)
class Method:
    """The bulk mesh's cells along the longest side, the scheme, and the surgery that is allowed."""

    coarse: int
    fine: int
    order: int
    variant: Variant
    conserving: bool
    remesh: bool
    topology: bool
    follow: bool


@dataclass(frozen=True, eq=False)
class Problem:
    """In the user's units, and the same on every rank.

    In `case`, the domain, `domain.coarse`, `domain.fine` and `time.step` are all set. It is there
    to be stored and shown: the time loop reads the plain settings below instead. `front` is
    the valid, oriented initial interface, with its components labelled from 0. `matrices`, of
    shape (L, d, d), and `exponent` are the G_ℓ and r of γ. `notes` say what was chosen or mended,
    and `warnings` what may make the result poor. `image` has the `pixels` and `box` of an image.
    If `is_endless`, the box is a default one that stands for an endless space.
    """

    case: Case
    domain: Domain
    front: Front
    matrices: Floats
    exponent: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    image: dict[str, Any] | None = None
    is_endless: bool = False
    scaffold: Scaffolding | None = None

    @property
    def constants(self) -> Constants:
        material, boundary = self.case.material, self.case.boundary
        return Constants(
            surface_tension=material.surface_tension,
            conductivities=material.conductivities,
            surface_diffusion=material.surface_diffusion,
            latent_heat=material.latent_heat,
            kinetic=material.kinetic,
            wall_value=None if boundary is None else boundary.value,
            wetting=cosines(side_angles(self.case, self.domain)),
            heat_capacity=material.heat_capacity,
            initial=(0.0, 0.0) if self.case.initial is None else self.case.initial.values,
        )

    @property
    def gamma(self) -> Anisotropy:
        return gamma_of(self.case.anisotropy, self.matrices, self.exponent)

    @property
    def schedule(self) -> Schedule:
        time, output = self.case.time, self.case.output
        assert time.step is not None
        bounds = time.tolerance, time.min_step, time.max_step
        snapshots = output.every, output.times or ()
        return Schedule(time.end, time.step, *bounds, *snapshots, typical=time.measure == "typical")

    @property
    def method(self) -> Method:
        domain, scheme = self.case.domain, self.case.scheme
        assert domain.coarse is not None and domain.fine is not None
        return Method(
            coarse=domain.coarse,
            fine=domain.fine,
            order=scheme.order,
            variant=self._variant,
            conserving=scheme.conserve_volume,
            remesh=scheme.remesh,
            topology=scheme.topology,
            follow=follows(self.case),
        )

    @property
    def _variant(self) -> Variant:
        """Growth makes tips, and amplifies their errors, however small a share of the interface."""
        case, variant = self.case, FAST if is_fast(self.case) else PAPER
        may_grow = self.constants.wall_value is not None or case.initial is not None
        if may_grow or case.scheme.order == 2 or self.domain.dim == 2:
            variant = variant._replace(edge=PAPER.edge)
        if may_grow or case.time.measure != "typical":
            variant = variant._replace(straying=PAPER.straying, held_back=PAPER.held_back)
        return variant

    @property
    def cell_size(self) -> float:
        """h_f."""
        return self.domain.size / self.domain.reached(self.method.coarse, self.method.fine)

    def scaffold_unknowns(self, coarse: int, fine: int) -> float:
        """What a scaffold adds to the memory on such a mesh, counted in unknowns."""
        area = self.scaffold.boundary.room.area if self.scaffold else 0.0
        return scaffold_unknowns(self.domain, self.front, area, coarse, fine, self.case)

    def coarser(self) -> "Problem | None":
        """With twice the h_f, if its mesh allows that. A default tolerance stays the default."""
        case, domain, fine = self.case, self.domain, self.method.fine
        reached, time = domain.reached(self.method.coarse, fine), case.time
        half, coarse = reached // 2, self.method.coarse
        if domain.cells is None:  # halving must reach it, from at least one cell
            coarse = min(coarse, half // 2 if half % 2 == 0 else half)
            coarse = coarse if coarse and domain.reached(coarse, half) == half else half
        if reached % 2 or half < max(coarse, FEWEST_CELLS[domain.dim]):
            return None
        if domain.torus is not None and domain.size / half > domain.torus.widest_cell:
            return None
        # By its value, so that a stored case runs as the first did. Its measure may have changed.
        kinds = product(("typical", "worst"), (False, True))
        defaults = (default_tolerance(case, *kind) * domain.size / fine for kind in kinds)
        if time.step and time.tolerance and any(math.isclose(time.tolerance, x) for x in defaults):
            tolerance = time.tolerance * fine / half
            step = 2**case.material.power * time.step
            time = time.model_copy(update={"tolerance": tolerance, "step": step})
        table = case.domain.model_copy(update={"coarse": coarse, "fine": half})
        return replace(self, case=case.model_copy(update={"domain": table, "time": time}))

    @property
    def grading(self) -> float:
        """ℓ of the bulk mesh."""
        method = self.method
        return grading(self.domain, self.front, method.coarse, method.fine, self.case)

    @property
    def solver(self) -> Settings:
        scheme, solver = self.case.scheme, self.case.solver
        return Settings(
            exact=scheme.coupling == "exact",
            enriched=is_enriched(self.case),
            variant=self._variant,
            preset=solver.preset,
            tolerance=solver.tolerance,
            max_iterations=solver.max_iterations,
            petsc=solver.petsc,
        )


def check_extension(problem: Problem, case: Case) -> None:
    """Whether a run of the problem can go on to the end of this case."""
    is_later = case.time.end > problem.case.time.end
    if is_later and problem.is_endless and feels_wall(case, problem.front, problem.domain):
        raise InputError(
            f"this run cannot be extended to time.end = {case.time.end:g}: its box was chosen for "
            f"{problem.case.time.end:g}, and the crystal's heat would reach the wall. Run the case "
            "anew with the later end"
        )
