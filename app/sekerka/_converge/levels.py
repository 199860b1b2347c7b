"""The levels of a study: the same problem, with all lengths of its meshes halved from each."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sekerka._case.entries import File
from sekerka._case.schema import Case, is_enriched
from sekerka._case.tables import Solver
from sekerka._geometry.domain import Domain
from sekerka._geometry.halve import halved
from sekerka._setup.bodies import halved_count
from sekerka._setup.defaults import defaults_of
from sekerka._setup.problem import Problem
from sekerka._setup.resolve import resolve


class Stage(NamedTuple):
    """A run of a study: the mesh of one level, with the steps of that level or of the next."""

    level: int
    steps: int

    def __str__(self) -> str:
        other = f" with the steps of level {self.steps}" * (self.steps != self.level)
        return f"level {self.level}{other}"


def stages(levels: int) -> list[Stage]:
    """The steps and the mesh are refined in turn, so that each change has just one cause."""
    return [Stage(k // 2, (k + 1) // 2) for k in range(2 * levels - 1)]


def expected_order(case: Case) -> int:
    """Of the error in h_f, with steps as `step_ratio` has them."""
    return 2 if is_enriched(case) else 1


def order_in_time(case: Case) -> int:
    return max(case.scheme.order, defaults_of(case).order_in_time * case.scheme.conserve_volume)


def step_ratio(case: Case) -> int:
    """Steps shrink by this factor a level, so that the errors in time and space fall alike."""
    return int(2 ** max(1, expected_order(case) // order_in_time(case)))


def gains(case: Case) -> tuple[int, int]:
    """The factors by which the errors in time and in space should fall from a level to the next."""
    return step_ratio(case) ** order_in_time(case), 2 ** expected_order(case)


def has_files(case: Case) -> bool:
    return any(isinstance(entry, File) for entry in (*case.interface, *(case.scaffold or ())))


def may_trace_anew(first: Problem) -> bool:
    """Whether its interface is one image, which a finer run would trace more closely."""
    entry, *others = first.case.interface
    return first.image is not None and entry.remesh is not False and not others


def bulk_cells(first: Problem, level: int) -> tuple[int, int]:
    """`coarse` and `fine`. A box rounds both, so we start from what level 0 really has."""
    coarse, fine = first.method.coarse, first.method.fine
    if first.domain.cells is not None:
        return coarse, fine * 2**level  # `_finer_domain` halves the coarse cells
    divisions, halvings = first.domain.divisions(coarse, fine)
    coarse = int(divisions.max()) * 2**level
    return coarse, coarse * 2**halvings


def cell_size(first: Problem, level: int) -> float:
    """h_f."""
    return first.domain.size / bulk_cells(first, level)[1]


def fixed_step(case: Case) -> float:
    """The longest step that a resolved case with fixed steps takes."""
    assert case.time.step is not None
    return min(case.time.step, case.output.longest_gap(case.time.end))


def finer_problem(
    first: Problem, stage: Stage, longest_step: float, *, trace_anew: bool = False
) -> Problem:
    """`first` is level 0, and `longest_step` the longest that its run took.

    Unless they are traced anew, files keep the shape that level 0 gave them.
    """
    tables, dim, level = first.case.to_dict(), first.front.dim, stage.level
    tables["domain"]["fine"] *= 2**level  # unrounded, as level 0's files were meshed for it
    tables["time"] |= _finer_time(first.case, stage.steps, longest_step)
    tables["output"]["bulk"] &= stage.steps == level
    for entry in tables["interface"]:
        if "vertices" in entry:
            entry["vertices"] = halved_count(entry["vertices"], dim, level)
    # A loose solve in each step must not stay behind as an error that all levels share.
    given = first.case.solver.tolerance
    tables["solver"]["tolerance"] = max(given / 8**stage.steps, min(given, Solver().tolerance))
    problem = resolve(Case.from_dict(tables), 0 if trace_anew else level)
    cells = dict(zip(("coarse", "fine"), bulk_cells(first, level), strict=True))
    case, domain = problem.case, problem.domain
    case = case.model_copy(update={"domain": case.domain.model_copy(update=cells)})
    for _ in range(level):
        domain = _finer_domain(domain, is_round=first.case.domain.radius is not None)
    note = f"{stage} of a convergence study, which also refines files and the domain's mesh"
    return replace(problem, case=case, domain=domain, notes=(note, *problem.notes))


def _finer_time(case: Case, level: int, longest_step: float) -> dict[str, Any]:
    time, ratio = case.time, step_ratio(case) ** level
    if time.tolerance is None:
        return {"step": fixed_step(case) / ratio}
    assert time.step is not None
    # Steps go like √tolerance, but only where it binds. Elsewhere max_step has to shorten them.
    shortest = time.step / 2 ** (case.material.power * level)  # it follows the shortest wave
    least = (time.min_step or 0.0) / ratio
    most = max(float(f"{longest_step:.3g}") / ratio, least)
    return {
        "tolerance": time.tolerance / ratio**2,
        "step": min(max(shortest, least), most),
        "min_step": least or None,
        "max_step": most,
    }


def _finer_domain(domain: Domain, *, is_round: bool) -> Domain:
    """A run refines only near the interface, so the far field's error would never show."""
    if domain.points is None or domain.cells is None or domain.wall is None:
        return domain
    points, (cells, wall) = halved(domain.points, domain.cells, domain.wall)
    if is_round:
        centre, on_wall = domain.bounds.mean(axis=0), np.unique(wall)
        arms = points[on_wall] - centre
        points[on_wall] = centre + arms * (domain.size / 2 / np.linalg.norm(arms, axis=1))[:, None]
    held = np.arange(len(wall)).reshape(len(domain.wall), -1)[domain.held].ravel()
    return replace(domain, points=points, cells=cells, wall=wall, held=held)
