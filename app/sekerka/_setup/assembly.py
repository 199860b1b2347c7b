"""The entries' bodies as one front in the domain."""

from dataclasses import replace
from typing import NamedTuple

from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.validate import join_fronts, place
from sekerka._geometry.wall import first_outside
from sekerka._setup.angles import KEY, may_meet_wall
from sekerka._setup.bodies import Body, remeshed_body
from sekerka._setup.clipping import clipping_note, cut_to, in_domain, joined_in_box
from sekerka._setup.union import united
from sekerka._surgery.seam import tidy_seam


class Assembly(NamedTuple):
    """`bodies` are what is left of each within the domain, and `notes` say what went."""

    front: Front
    bodies: list[Body]
    notes: list[str]


def assemble(
    case: Case, domain: Domain, bodies: list[Body], cell_size: float | None = None
) -> Assembly:
    """With a contact angle, bodies are clipped to the box. A `cell_size` has all cuts tidied."""
    bodies = united(bodies, domain, cell_size)
    notes = [f"{body.name}: {body.notes[0]}" for body in bodies if body.is_united]
    wholes, names = [body.front for body in bodies], [body.name for body in bodies]
    if not may_meet_wall(case):
        return Assembly(join_fronts(wholes, names), bodies, notes)
    parts, left = [], []
    for body in bodies:
        part = in_domain(body.front, domain, body.name)
        notes += [f"{body.name}: {note}" for note in clipping_note(body.front, part)]
        if part is not None:
            part = _tidied(part, body, cell_size) if cell_size else part
            left.append(replace(body, front=part))
        parts.append(part)
    return Assembly(joined_in_box(wholes, parts, names), left, notes)


def _tidied(part: Front, whole: Body, cell_size: float) -> Front:
    """Without the slivers that cutting the `whole` has left."""
    if part.torus is None:
        return tidy_seam(part, whole.front, cell_size)
    from sekerka._surgery.prepare import prepare

    is_cut = whole.front.torus is None and (part.is_open or part.winds.any())
    is_due = is_cut and whole.entry.remesh is not False
    return prepare(part, cell_size, "auto")[0] if is_due else part


def remeshed_within(case: Case, domain: Domain, body: Body, cell_size: float) -> Body:
    """Remeshed whole or, if that fails, without the part that sticks out of the box."""
    try:
        return remeshed_body(body, cell_size)
    except InputError:
        if not may_meet_wall(case) or body.front.box is not None:
            raise
        if (part := in_domain(body.front, domain, body.name)) is None:
            return body
        notes = (*body.notes, *clipping_note(body.front, part))
        body = replace(body, front=_tidied(part, body, cell_size), notes=notes)
    return remeshed_body(body, cell_size)


def obstacles(case: Case, domain: Domain, bodies: list[Body]) -> list[Front]:
    """What random particles keep out of. In a body that holds the whole box they become holes."""
    if may_meet_wall(case):
        bodies = [body for body in bodies if cut_to(body.front, domain, body.name)]
    return [assemble(case, domain, bodies).front] if bodies else []


def check_inside(domain: Domain, assembly: Assembly) -> None:
    if first_outside(domain, assembly.front) is None:
        return
    for body in assembly.bodies:
        if (at := first_outside(domain, body.front)) is None:
            continue
        if body.front.box is not None:
            raise InputError(
                f"{body.name} touches a side where boundary.value holds u, at {place(at)}: the "
                "interface may meet only insulated sides"
            )
        lower, upper = body.front.points.min(axis=0), body.front.points.max(axis=0)
        could_meet = domain.wall is None and len(domain.held) < 2 * domain.dim
        raise InputError(
            f"{body.name} touches the wall or lies outside the domain at {place(at)}: it spans "
            f"{place(lower)} to {place(upper)}, and the domain {place(domain.bounds[0])} to "
            f"{place(domain.bounds[1])}" + f". With {KEY}, it may meet a box's sides" * could_meet
        )
