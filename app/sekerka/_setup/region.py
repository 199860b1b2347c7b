"""From the `[domain]` and `[boundary]` tables to a Domain."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sekerka._case.schema import Case
from sekerka._case.tables import AXES, DomainTable
from sekerka._case.values import suggestion
from sekerka._errors import InputError
from sekerka._geometry.domain import BOX_SIDES, Domain
from sekerka._geometry.torus import Torus
from sekerka._setup.limits import check_ball
from sekerka._shapes.ball import ball_domain
from sekerka_forms.kernel import Ints


def mesh_domain(case: Case, notes: list[str]) -> Domain:
    from sekerka._files.domain import read_domain

    assert case.domain.mesh is not None
    try:
        return read_domain(Path(case.domain.mesh), case.boundary.on if case.boundary else (), notes)
    except InputError as error:
        raise InputError(f"domain.mesh: {error}") from None


def simple_domain(case: Case, table: DomainTable, coarse: int) -> Domain:
    """The box, disc or ball of a table that has its `box`, or its `radius` and `center`."""
    if table.box is not None:
        dim = len(table.box[0])
        return Domain(
            np.array(table.box), _held_sides(case, dim), periodic=periodic_axes(table, dim)
        )
    assert table.center is not None and table.radius is not None
    if case.boundary and case.boundary.on:
        raise InputError(
            "boundary.on names sides of a box or tags of a mesh, and a disc or ball has none: "
            "leave it out to fix u on the whole wall"
        )
    check_ball(len(table.center), coarse)
    return ball_domain(table.center, table.radius, coarse, held=case.boundary is not None)


def periodic_axes(table: DomainTable, dim: int) -> NDArray[np.bool_] | None:
    if not table.periodic:
        return None
    names = AXES[:dim] if table.periodic is True else table.periodic
    if AXES.index(names[-1]) >= dim:
        raise InputError(f'domain.periodic has the axis "z", and the case is for {dim}d')
    return np.array([axis in names for axis in AXES[:dim]])


def torus_of(case: Case) -> Torus | None:
    """For a case that has its box, if any."""
    if not case.domain.periodic or case.domain.box is None:
        return None
    return simple_domain(case, case.domain, 1).torus


def walls_of(case: Case, dim: int) -> tuple[str, ...]:
    """The sides of a box that are not periodic."""
    axes = periodic_axes(case.domain, dim)
    return tuple(s for k, s in enumerate(BOX_SIDES[: 2 * dim]) if axes is None or not axes[k // 2])


def domain_volume(table: DomainTable, domain: Domain) -> float:
    if table.radius is not None:
        return (math.pi if domain.dim == 2 else 4 * math.pi / 3) * table.radius**domain.dim
    return domain.volume


def check_sides(case: Case, key: str, names: Iterable[str | int], dim: int) -> None:
    sides = BOX_SIDES[: 2 * dim]
    for name in names:
        if name not in sides:
            hint = suggestion("" if name in BOX_SIDES else str(name), sides)
            raise InputError(f'{key}: a box in {dim}d has no side "{name}"; {hint}')
        if name not in walls_of(case, dim):
            raise InputError(
                f'{key}: the side "{name}" is periodic, by domain.periodic, and no wall'
            )


def _held_sides(case: Case, dim: int) -> Ints:
    sides = BOX_SIDES[: 2 * dim]
    if case.boundary and not walls_of(case, dim):
        key = "contact_angle" if case.boundary.value is None else "value"
        raise InputError(
            f"boundary.{key} is for walls, and domain.periodic leaves none: name the periodic "
            'axes, as in periodic = ["x"]'
        )
    is_held = case.boundary is not None and case.boundary.value is not None
    names = (case.boundary.on or walls_of(case, dim)) if case.boundary and is_held else ()
    check_sides(case, "boundary.on", names, dim)
    return np.array([k for k, side in enumerate(sides) if side in names], dtype=np.int64)
