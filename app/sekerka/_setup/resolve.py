"""From a case to a Problem: read its files, check its geometry, and choose its defaults."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sekerka._case.entries import File, RandomParticles
from sekerka._case.schema import Case, dimensions, enriched_for_growth, follows, is_fast
from sekerka._case.tables import DomainTable
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.validate import place
from sekerka._memory import ANY_ROOM, Room
from sekerka._setup import defaults, limits
from sekerka._setup.angles import (
    KEY,
    RIGHT_ANGLE,
    check_angles,
    check_box,
    may_meet_wall,
    with_mirrors_for_particles,
)
from sekerka._setup.anisotropy import gamma_of, matrices_and_exponent
from sekerka._setup.assembly import Assembly, assemble, check_inside, obstacles, remeshed_within
from sekerka._setup.bodies import (
    Body,
    draft_body,
    finished_body,
    halved_body,
    obstacle_body,
    remeshed_body,
    true_to_volume,
    wanted_vertices,
)
from sekerka._setup.cautions import cautions, wall_cautions
from sekerka._setup.conduction import check_held_wall, conductivity_cautions
from sekerka._setup.growth import growth_of
from sekerka._setup.images import Source, file_bodies, grid_on_record, with_implied
from sekerka._setup.particles import Packing, pack, particle_body, particle_counts
from sekerka._setup.problem import Problem
from sekerka._setup.region import domain_volume, mesh_domain, simple_domain
from sekerka._setup.resolution import Resolution
from sekerka._setup.room import check_room
from sekerka._setup.scaffold import Scaffolding, boundary_of
from sekerka._setup.scaffold_interface import beside, continued_images
from sekerka._setup.scaffold_parts import Parts, Piece
from sekerka._setup.specks import joined_specks
from sekerka._team import working_as


def resolve(case: Case, halvings: int = 0, room: Room = ANY_ROOM) -> Problem:
    """Serial, and without MPI. Resolving the Problem's own case gives the same Problem.

    With `halvings`, files and random particles are meshed as for cells 2^halvings times as large,
    and then have their edges halved so often. The levels of a study so share one shape.
    A case is refused if its run would not fit into the `room`.
    """
    limits.check_steps(case)
    check_box(case)
    sources = [Source.read(k, e) for k, e in enumerate(case.interface) if isinstance(e, File)]
    given, parts = case, Parts.read(case, sources)
    case = with_implied(with_mirrors_for_particles(case), sources + parts.sources)
    mesh_notes: list[str] = []
    mesh = mesh_domain(case, mesh_notes) if case.domain.mesh else None
    known = mesh or (_domain_of_image(case, sources) if case.scaffold else None)
    sources, counted, labels = continued_images(case, sources, parts, known, room.size)
    files, listed = file_bodies(case, sources, room.size)
    bodies = {
        index: files[index] if isinstance(entry, File) else draft_body(index, entry)
        for index, entry in enumerate(case.interface)
        if not isinstance(entry, RandomParticles)
    }
    dim = _dimension(case, bodies, mesh)
    table, widening = _domain_table(case, list(bodies.values()), dim)
    # A ball's mesh depends on `coarse`, which may be unknown yet; the draft has the coarsest.
    domain = mesh or simple_domain(case, table, 1)
    matrices, exponent = matrices_and_exponent(case.anisotropy, dim)
    warnings = check_angles(case, domain, gamma_of(case.anisotropy, matrices, exponent))
    pieces = parts.pieces(case, domain, room.size)
    packings = listed | _add_particles(case, bodies, domain, domain_volume(table, domain), pieces)

    drafts = [bodies[index] for index in sorted(bodies)]
    assembly = assemble(case, domain, drafts)
    front, growth = assembly.front, growth_of(case, assembly.front, domain)
    if growth is not None and is_fast(case):
        case = enriched_for_growth(case)

    def coarse_for(fine: int) -> int:
        return table.coarse or defaults.default_coarse(
            case, domain, front, growth, fine // widening
        )

    traced = {files[k].name for k in files.keys() - listed.keys()}
    resolution, fine, need = _resolution(case, domain, assembly, traced, pieces), table.fine, None
    if fine is None:
        check_inside(domain if table.radius is None else Domain(domain.bounds), assembly)
        fine, need = resolution.default_fine(
            lambda n: limits.mesh_size(domain, front, coarse_for(n), n, case), widening
        )
    coarse = coarse_for(fine)
    if table.radius is not None and table.coarse is None:
        coarse = min(coarse, limits.MOST_BALL_COARSE[dim])
    cell_size = domain.size / fine
    if domain.torus is not None and cell_size > (widest := domain.torus.widest_cell):
        raise InputError(
            f"domain.fine = {fine} leaves under eight cells along the shortest period: "
            f"it must be at least {np.ceil(domain.size / widest):.0f}"
        )
    unknowns = limits.estimated_unknowns(domain, front, coarse, fine, case)
    vertices = sum(
        sum(particle_counts(packings[k], cell_size))
        if k in packings
        else wanted_vertices(body, defaults.spacing(case, dim, cell_size))
        for k, body in bodies.items()
    )
    unknowns += limits.scaffold_unknowns(
        domain, front, sum(p.front.area for p in pieces), coarse, fine, case
    )
    own = fine // widening  # as this case would give it
    limits.check_unknowns(dim, unknowns, f"domain.fine = {own} with domain.coarse = {coarse}")
    limits.check_vertices(dim, vertices, f"domain.fine = {own} with these entries")
    check_room(dim, unknowns, vertices, own, room, need and str(need), has_scaffold=bool(pieces))

    domain = mesh or simple_domain(case, table, coarse)
    finished = [
        _meshed(case, domain, body, packings.get(k), cell_size, halvings)
        for k, body in enumerate(drafts)
    ]
    is_changed = any(new.front is not old.front for new, old in zip(finished, drafts, strict=True))
    if is_changed or assembly.notes or front.is_open or front.winds.any():
        assembly = assemble(case, domain, finished, cell_size)
    check_inside(domain, assembly)
    front, scaffold = assembly.front, None
    if case.scaffold:
        scaffold = Scaffolding(boundary_of(pieces, domain, cell_size), labels)
        with working_as(None):  # its searches would have to send both meshes to the other ranks
            front = beside(
                scaffold.boundary, front, counted, cell_size, is_traced=resolution.pixel > 0
            )

    check_held_wall(case, domain, front)
    variant = "fast" if is_fast(case) else "paper"
    resolved = case.model_copy(
        update={
            "domain": table.model_copy(
                update={"coarse": coarse, "fine": fine, "follow": follows(case)}
            ),
            "interface": tuple(body.entry for body in finished),
            "scheme": case.scheme.model_copy(update={"variant": variant}),
            "time": defaults.default_time(
                case, cell_size, matrices, exponent, is_image=resolution.pixel > 0
            ),
        }
    )
    notes = [f"{body.name}: {note}" for body in finished for note in body.notes]
    notes += parts.notes
    notes += assembly.notes + [f"domain.mesh: {note}" for note in mesh_notes]
    notes += _choices(given, resolved)
    notes += [f"domain.fine = {fine} is set by {need}"] if need else []
    if widening > 1:
        notes.append(
            f"domain.fine = {fine} counts along the whole default box. In a case without a domain, "
            f"domain.fine = {own} gives the same h_f"
        )
    if not (case.material.has_bulk or scaffold) and (
        tiny := np.count_nonzero(front.radii < cell_size / 2)
    ):
        notes.append(
            f"{tiny} of the components are specks, under h_f across. Without a bulk they keep "
            "their volume, and stay"
        )
    if table.fine is None and (specks := resolution.specks.flags).any():
        count, across = specks.sum(), 2 * resolution.whole.radii[specks].max()
        notes.append(
            f"the default domain.fine disregards {count} speck{'s' * int(count > 1)}, "
            f"up to {across:.3g} across"
        )
    warnings += [f"{body.name}: {warning}" for body in finished for warning in body.warnings]
    warnings += parts.warnings(pieces) + resolution.leaks(cell_size)
    warnings += conductivity_cautions(case.material) + cautions(resolved, domain, front)
    warnings += resolution.warnings(cell_size, widening) if table.fine else []
    is_default_box = case.domain.box is None and resolved.domain.box is not None
    warnings += wall_cautions(resolved) if is_default_box else []
    return Problem(
        resolved,
        domain,
        replace(front),  # without what it has cached, which is four times as large
        matrices,
        exponent,
        tuple(notes),
        tuple(warnings),
        grid_on_record(drafts),
        is_default_box and defaults.is_endless(case),
        scaffold,
    )


def _domain_of_image(case: Case, sources: list[Source]) -> Domain | None:
    dims = (source.pixels.excess.ndim for source in sources if source.pixels is not None)
    return next((simple_domain(case, _domain_table(case, [], dim)[0], 1) for dim in dims), None)


def _resolution(
    case: Case, domain: Domain, assembly: Assembly, traced: set[str], pieces: list[Piece]
) -> Resolution:
    pixel = min((body.grid.pixel for body in assembly.bodies if body.grid), default=0.0)
    specks, scaffold = joined_specks(assembly.bodies, traced), [piece.front for piece in pieces]
    return Resolution(case, domain, assembly.front, specks, pixel, scaffold)


def _meshed(
    case: Case,
    domain: Domain,
    draft: Body,
    packing: Packing | None,
    cell_size: float,
    halvings: int,
) -> Body:
    if packing is not None:
        return remeshed_body(particle_body(packing, cell_size * 2**halvings, halvings), cell_size)
    if isinstance(draft.entry, File):
        draft = draft.for_cells(cell_size * 2**halvings) if draft.for_cells else draft
        return halved_body(remeshed_within(case, domain, draft, cell_size * 2**halvings), halvings)
    spacing = defaults.spacing(case, domain.dim, cell_size)
    body = finished_body(draft, spacing)
    return remeshed_body(true_to_volume(body) if is_fast(case) else body, cell_size)


def _dimension(case: Case, bodies: dict[int, Body], mesh: Domain | None) -> int:
    found = [(body.name, body.front.dim) for body in bodies.values()]
    if mesh is not None:
        found.append((f"domain.mesh ({Path(case.domain.mesh or '').name})", mesh.dim))
    found += dimensions(case)
    for key, dim in found:
        if dim != found[0][1]:
            raise InputError(f"{key} is for {dim}d, but {found[0][0]} is for {found[0][1]}d")
    return found[0][1] if found else 2


def _domain_table(case: Case, bodies: list[Body], dim: int) -> tuple[DomainTable, int]:
    """The table with its geometry complete, and the factor by which a default box is widened."""
    table = case.domain
    if table.radius is not None:
        return table.model_copy(update={"center": table.center or (0.0,) * dim}), 1
    if table.box is not None or table.mesh is not None:
        return table, 1
    if bodies and table.periodic:
        raise InputError("domain.periodic needs domain.box, whose sides are the periods")
    if bodies:
        points = np.concatenate([body.front.points for body in bodies])
        box, widening = defaults.default_box(case, points, growth_of(case, bodies[0].front))
    else:
        box, widening = np.outer([-0.5, 0.5], np.full(dim, defaults.PARTICLE_BOX_SIDE)), 1
    update = {"box": tuple(map(tuple, box.tolist())), "fine": table.fine and table.fine * widening}
    return table.model_copy(update=update), widening


def _add_particles(
    case: Case, bodies: dict[int, Body], domain: Domain, volume: float, pieces: list[Piece]
) -> dict[int, Packing]:
    """Pack each random entry round those before it and all the others, and add its draft."""
    packings = {}
    for index, entry in enumerate(case.interface):
        if isinstance(entry, RandomParticles):
            others = [obstacle_body(body) for body in bodies.values()]
            fronts = obstacles(case, domain, others) + [piece.front for piece in pieces]
            packings[index] = pack(index, entry, domain, volume, fronts)
            bodies[index] = particle_body(packings[index])
    return packings


def _choices(given: Case, resolved: Case) -> list[str]:
    chosen = []
    if given.domain.box is None and resolved.domain.box is not None:
        lower, upper = (place(np.array(corner)) for corner in resolved.domain.box)
        chosen.append(f"domain.box from {lower} to {upper}")
    if may_meet_wall(resolved) and not may_meet_wall(given):
        chosen.append(f"{KEY} = {RIGHT_ANGLE:g}")
    for table, keys in (("domain", ("fine", "coarse")), ("time", ("step", "tolerance"))):
        for key in keys:
            before, after = (getattr(getattr(case, table), key) for case in (given, resolved))
            if before != after:
                chosen.append(f"{table}.{key} = {after:.4g}")
    return ["chosen by default: " + ", ".join(chosen)] if chosen else []
