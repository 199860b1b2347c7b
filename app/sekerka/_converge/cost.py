"""What the levels of a study are likely to cost, before any is run."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sekerka._converge.levels import Stage, bulk_cells, fixed_step, stages, step_ratio
from sekerka._converge.text import columns, roughly
from sekerka._errors import InputError
from sekerka._memory import ANY_ROOM, Room, in_bytes
from sekerka._run.progress import clock
from sekerka._setup import limits
from sekerka._setup.bodies import halved_count
from sekerka._setup.problem import Problem
from sekerka._setup.room import check_room

_MOST_START_CELLS = 20_000_000  # of a domain's own mesh, which every rank holds


class Cost(NamedTuple):
    """`steps` is None if they are adaptive. `work` is in proportion to the time."""

    fine: int
    vertices: int
    unknowns: float
    steps: int | None
    memory: float
    work: float

    @property
    def size(self) -> float:
        """In proportion to the time of a step."""
        return self.unknowns or self.vertices


def costs(first: Problem, levels: int, room: Room = ANY_ROOM) -> list[Cost]:
    """Raises InputError if a level is past a limit."""
    found = []
    for level in range(levels):
        try:
            found.append(_cost(first, level, room))
        except InputError as error:
            raise InputError(f"{error}. At most {level} levels are within the limits") from None
    return found


def _cost(first: Problem, level: int, room: Room) -> Cost:
    case, domain, dim = first.case, first.domain, first.front.dim
    coarse, fine = bulk_cells(first, level)
    unknowns = limits.estimated_unknowns(domain, first.front, coarse, fine, case)
    more = first.scaffold_unknowns(coarse, fine)
    vertices, ratio = halved_count(len(first.front.points), dim, level), step_ratio(case) ** level
    steps = (
        None if case.time.tolerance else math.ceil(case.time.end / fixed_step(case) * ratio - 1e-9)
    )
    limits.check_vertices(dim, vertices, f"level {level}")
    limits.check_unknowns(dim, unknowns + more, f"level {level}")
    if steps and steps > limits.MOST_STEPS:
        raise InputError(f"level {level}: it would take {steps:.3g} steps")
    if level and domain.cells is not None and domain.points is not None:
        unknowns += len(domain.points) * (2 ** (dim * level) - 1)
        if (cells := len(domain.cells) * 2 ** (dim * level)) > _MOST_START_CELLS:
            raise InputError(
                f"level {level}: each rank would hold a start mesh of {cells:.2g} cells"
            )
    try:
        check_room(dim, unknowns + more, vertices, fine, room, has_scaffold=more > 0)
    except InputError as error:
        raise InputError(f"level {level}: {error}") from None
    memory = limits.estimated_bytes(dim, unknowns + more, vertices)
    return Cost(fine, vertices, unknowns, steps, memory, (unknowns or vertices) * ratio)


def _work(plan: Sequence[Cost], stage: Stage) -> float:
    return plan[stage.level].size * plan[stage.steps].work / plan[stage.steps].size


def forecast(plan: Sequence[Cost]) -> str:
    head = ("level", "fine", "vertices", "bulk unknowns", "steps", "memory", "time")
    base = plan[0].work / plan[0].size
    rows = [
        (
            str(level),
            str(cost.fine),
            f"{cost.vertices:,}",
            roughly(cost.unknowns),
            str(cost.steps or f"{cost.work / cost.size / base:.0f} x"),
            in_bytes(cost.memory),
            f"{roughly(cost.work / plan[0].work)} x",
        )
        for level, cost in enumerate(plan)
    ]
    total = roughly(sum(_work(plan, stage) for stage in stages(len(plan))) / plan[0].work)
    return (
        f"The likely cost is {total} times that of the case's own run, which is level 0:\n"
        + columns([head, *rows])
        + "\nEach level but the last is also run with the next one's steps."
    )


def time_left(plan: Sequence[Cost], level: int, seconds: float) -> str:
    """From the `seconds` that this level took."""
    work = sum(_work(plan, stage) for stage in stages(len(plan)) if stage.steps > level)
    left = seconds * work / plan[level].work
    return f"At the pace of level {level}, the finer ones take about {clock(left)} in all."
