"""A case with its files read and its defaults chosen: all that a simulation needs."""

from dataclasses import dataclass
from typing import Any

from sekerka._case.schema import Case, is_enriched, is_fast
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._setup.angles import cosines, side_angles
from sekerka._setup.limits import grading
from sekerka._solver.settings import Settings
from sekerka_forms.kernel import Floats


@dataclass(frozen=True)
class Constants:
    """α, c, λ and β, and u_D, which is None within an insulated wall.

    `wetting` is the cosine of the contact angle on each side of a box.
    """

    surface_tension: float
    conductivities: tuple[float, float]  # inside and outside
    latent_heat: float
    kinetic: float
    wall_value: float | None
    wetting: Floats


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
    typical: bool = False


@dataclass(frozen=True)
class Method:
    """The bulk mesh's cells along the longest side, the scheme, and the surgery that is allowed."""

    coarse: int
    fine: int
    order: int
    fast: bool
    conserving: bool
    remesh: bool
    topology: bool


@dataclass(frozen=True, eq=False)
class Problem:
    """In the user's units, and the same on every rank.

    In `case`, the domain, `domain.coarse`, `domain.fine` and `time.step` are all set. It is there
    to be stored and shown: the time loop reads the plain settings below instead. `front` is
    the valid, oriented initial interface, with its components labelled from 0. `matrices`, of
    shape (L, d, d), and `exponent` are the G_ℓ and r of γ. `notes` say what was chosen or mended,
    and `warnings` what may make the result poor. `image` has the `pixels` and `box` of an image.
    """

    case: Case
    domain: Domain
    front: Front
    matrices: Floats
    exponent: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    image: dict[str, Any] | None = None

    @property
    def constants(self) -> Constants:
        material, boundary = self.case.material, self.case.boundary
        return Constants(
            surface_tension=material.surface_tension,
            conductivities=material.conductivities,
            latent_heat=material.latent_heat,
            kinetic=material.kinetic,
            wall_value=None if boundary is None else boundary.value,
            wetting=cosines(side_angles(self.case, self.domain)),
        )

    @property
    def schedule(self) -> Schedule:
        time, every = self.case.time, self.case.output.every
        assert time.step is not None
        bounds = time.tolerance, time.min_step, time.max_step
        return Schedule(time.end, time.step, *bounds, every, typical=time.measure == "typical")

    @property
    def method(self) -> Method:
        domain, scheme = self.case.domain, self.case.scheme
        assert domain.coarse is not None and domain.fine is not None
        return Method(
            coarse=domain.coarse,
            fine=domain.fine,
            order=scheme.order,
            fast=is_fast(self.case),
            conserving=scheme.conserve_volume,
            remesh=scheme.remesh,
            topology=scheme.topology,
        )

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
            fast=is_fast(self.case),
            preset=solver.preset,
            tolerance=solver.tolerance,
            max_iterations=solver.max_iterations,
            petsc=solver.petsc,
        )
