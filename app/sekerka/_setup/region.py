"""From the `[domain]` and `[boundary]` tables to a Domain."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from sekerka._case.schema import Case
from sekerka._case.tables import DomainTable
from sekerka._case.values import suggestion
from sekerka._errors import InputError
from sekerka._geometry.domain import BOX_SIDES, Domain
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
        return Domain(np.array(table.box), _held_sides(case, len(table.box[0])))
    assert table.center is not None and table.radius is not None
    if case.boundary and case.boundary.on:
        raise InputError(
            "boundary.on names sides of a box or tags of a mesh, and a disc or ball has none: "
            "leave it out to fix u on the whole wall"
        )
    check_ball(len(table.center), coarse)
    return ball_domain(table.center, table.radius, coarse, held=case.boundary is not None)


def domain_volume(table: DomainTable, domain: Domain) -> float:
    if table.radius is not None:
        return (math.pi if domain.dim == 2 else 4 * math.pi / 3) * table.radius**domain.dim
    return domain.volume


def check_sides(key: str, names: Iterable[str | int], dim: int) -> None:
    sides = BOX_SIDES[: 2 * dim]
    for name in names:
        if name not in sides:
            hint = suggestion("" if name in BOX_SIDES else str(name), sides)
            raise InputError(f'{key}: a box in {dim}d has no side "{name}"; {hint}')


def _held_sides(case: Case, dim: int) -> Ints:
    sides = BOX_SIDES[: 2 * dim]
    names = (case.boundary.on or sides) if case.boundary and case.boundary.value is not None else ()
    check_sides("boundary.on", names, dim)
    return np.array([k for k, side in enumerate(sides) if side in names], dtype=np.int64)
