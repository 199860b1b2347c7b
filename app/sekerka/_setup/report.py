"""What `sekerka check` prints."""

import math
from itertools import compress

import numpy as np

from sekerka._case.anisotropy import DEFAULT_FOLDS
from sekerka._case.schema import Case, is_enriched
from sekerka._case.tables import PHASE_CONDUCTIVITIES, Material
from sekerka._geometry.hollows import hollow_volumes
from sekerka._geometry.validate import place
from sekerka._memory import in_bytes
from sekerka._scaffold.outside import Outside, outside_of
from sekerka._setup import limits
from sekerka._setup.growth import growth_of
from sekerka._setup.problem import Problem


def describe(problem: Problem) -> str:
    """The problem as it will be run, with its size, notes and warnings."""
    case, domain, front = problem.case, problem.domain, problem.front
    coarse, fine = case.domain.coarse, case.domain.fine
    assert coarse is not None and fine is not None
    reached = domain.reached(coarse, fine)
    rounded = f" (rounded up to {reached})" if reached != fine else ""
    unknowns = limits.estimated_unknowns(domain, front, coarse, fine, case)
    more = problem.scaffold_unknowns(coarse, fine)
    memory = limits.estimated_bytes(front.dim, unknowns + more, len(front.points))
    further = limits.further_bytes(front.dim, len(front.points), problem.scaffold is not None)
    kinds = {
        "holes": (front.volumes < 0) & ~front.is_endless & ~front.on_wall,
        "on the wall": front.on_wall,
        "endless": front.winds,
    }
    counts = ", ".join(f"{kind}: {flags.sum()}" for kind, flags in kinds.items() if flags.any())
    cells = "segments" if front.dim == 2 else "triangles"
    edges = f"edges from {front.edge_lengths.min():.3g} to {front.edge_lengths.max():.3g}"
    volume = front.volume - float(hollow_volumes(domain, front).sum())
    area, scaffold = front.area, []
    components = f"{len(front.identities)}" + (f" ({counts})" if counts else "")
    if problem.scaffold is not None:
        outside = outside_of(problem.scaffold.boundary, front)
        volume, area, scaffold = (
            outside.volume,
            outside.area,
            [("scaffold", _scaffold(problem, outside))],
        )
        components = f"{np.count_nonzero(outside.are_seen(problem.cell_size))} outside the scaffold"
    at_first = ", until the crystal grows" * (case.initial is not None)
    in_bulk = f"about {float(f'{unknowns:.2g}'):,.0f} in the bulk"
    rows = [
        ("domain", f"{front.dim}d, {_domain(problem)}"),
        (
            "resolution",
            f"fine = {fine}{rounded}, coarse = {coarse}, h_f = {problem.cell_size:.4g}"
            + ", which follows the structure" * problem.method.follow,
        ),
        ("interface", f"{len(front.points)} vertices, {len(front.cells)} {cells}, {edges}"),
        ("components", components),
        ("volume", f"{volume:.7g}" + (" (the enclosed area)" if front.dim == 2 else "")),
        ("area", f"{area:.7g}" + (" (the length)" if front.dim == 2 else "")),
        *scaffold,
        ("anisotropy", _anisotropy(problem)),
        ("material", _material(case.material)),
        *_heat(problem),
        ("boundary", _boundary(case)),
        ("time", _time(case)),
        ("scheme", _scheme(case)),
        ("unknowns", (in_bulk if case.material.has_bulk else "none in the bulk") + at_first),
        (
            "memory",
            f"about {in_bytes(memory)}, and {in_bytes(further)} for each further rank" + at_first,
        ),
    ]
    lines = [f"{name:<12}{text}" for name, text in rows]
    lines += [f"note: {note}" for note in problem.notes]
    return "\n".join(lines + [f"warning: {warning}" for warning in problem.warnings])


def _domain(problem: Problem) -> str:
    table, domain = problem.case.domain, problem.domain
    span = f"from {place(domain.bounds[0])} to {place(domain.bounds[1])}"
    if table.radius is not None:
        kind = "disc" if domain.dim == 2 else "ball"
        return f"{kind} of radius {table.radius:g} about {place(np.array(table.center))}"
    if domain.cells is not None:
        return f"mesh {table.mesh} with {len(domain.cells)} cells, {span}"
    axes = [] if domain.periodic is None else compress("xyz", domain.periodic)
    return f"box {span}" + f", periodic along {', '.join(axes)}" * (domain.periodic is not None)


def _scaffold(problem: Problem, outside: Outside) -> str:
    assert problem.scaffold is not None
    room = problem.scaffold.boundary.room
    angles = dict.fromkeys(f"{entry.contact_angle:g}" for entry in problem.case.scaffold or ())
    line = "contact points" if room.dim == 2 else "contact line"
    return (
        f"{1 - room.volume / room.box_volume:.1%} of the box, contact angle {', '.join(angles)}; "
        f"wetted area {outside.wetted_area:.5g}, {line} {outside.contact_line:.5g}"
    )


def _anisotropy(problem: Problem) -> str:
    table, count = problem.case.anisotropy, len(problem.matrices)
    if table is None:
        return "none"
    text = f"{count} {'matrix' if count == 1 else 'matrices'}, r = {problem.exponent:g}"
    if table.strength is not None:
        folds = f"{table.folds or DEFAULT_FOLDS} folds" if problem.domain.dim == 2 else "cubic"
        text = f"strength {table.strength:g}, {folds}"
    text += f", turned by {table.rotation:g} degrees" if table.rotation else ""
    return f"{table.preset}: {text}" if table.preset else text


def _material(table: Material) -> str:
    """The conductivities are those in effect, whichever keys gave them."""
    values = dict(table) | dict(zip(PHASE_CONDUCTIVITIES, table.conductivities, strict=True))
    is_shared = table.conductivity_inside is None and table.conductivity_outside is None
    hidden: tuple[str, ...] = PHASE_CONDUCTIVITIES if is_shared else ("conductivity",)
    hidden += tuple(key for key in ("heat_capacity", "surface_diffusion") if not values[key])
    return ", ".join(f"{key} = {x:g}" for key, x in values.items() if key not in hidden)


def _heat(problem: Problem) -> list[tuple[str, str]]:
    case = problem.case
    if case.initial is None or (growth := growth_of(case, problem.front, problem.domain)) is None:
        return []
    inside, outside = case.initial.values
    rows = [
        ("initial", f"u = {outside:g}" + f", and {inside:g} inside" * (inside != outside)),
        (
            "heat",
            f"undercooling {growth.undercooling:.4g}, "
            f"capillary length {growth.capillary_length:.4g}, "
            f"diffusivity {growth.diffusivity:.4g}, thermal layer about {growth.layer:.2g}",
        ),
    ]
    tip = f"by theory, roughly: radius {growth.tip.radius:.2g}, speed {growth.tip.speed:.2g}"
    return rows + [("steady tip", tip)] * (growth.tip.speed > 0)


def _boundary(case: Case) -> str:
    table, angle = case.boundary, ""
    if table is None:
        return "insulated"
    if isinstance(table.contact_angle, float):
        angle = f", with a contact angle of {table.contact_angle:g} degrees"
    elif table.contact_angle == {}:
        angle = ", with a contact angle of 90 degrees"
    elif table.contact_angle is not None:
        named = "".join(f"{value:g} on {side}, " for side, value in table.contact_angle.items())
        angle = f", with contact angles of {named}and otherwise 90 degrees"
    if table.value is None:
        return f"insulated{angle}"
    if table.on is None:
        return f"u = {table.value:g} on the whole wall"
    return f"u = {table.value:g} on {', '.join(map(str, table.on))}; insulated elsewhere{angle}"


def _time(case: Case) -> str:
    time = case.time
    assert time.step is not None
    if time.tolerance is None:
        steps = max(1, math.ceil(time.end / time.step - 1e-9))
        return f"to {time.end:g} in {steps} steps of {time.step:g}"
    text = f"to {time.end:g} in adaptive steps, first {time.step:.3g}"
    text += f", at least {time.min_step:g}" if time.min_step else ""
    text += f", at most {time.max_step:g}" if time.max_step else ""
    whose = " in the mean" if time.measure == "typical" else ""
    return f"{text}, tolerance = {time.tolerance:.3g}{whose}"


def _scheme(case: Case) -> str:
    scheme = case.scheme
    kind = "volume-conserving" if scheme.conserve_volume else "linear"
    enriched = ", enriched" if is_enriched(case) else ""
    solver = f"solver preset {case.solver.preset}"
    text = f"order {scheme.order}, {kind}, {scheme.coupling} coupling{enriched}, {solver}"
    return f"{scheme.variant}, {text}"
