"""The paper's convergence experiment: one level of it, against the exact solution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from mpi4py import MPI

from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._parallel import Comm, on_root
from sekerka._setup.problem import Problem
from sekerka._setup.resolve import resolve
from sekerka._simulation.loop import Simulation
from sekerka._verification.concentric import Concentric

# The interface is checked by itself. All other tables say what the problem is.
_FREE_TABLES = ("domain", "interface", "time", "scheme", "solver", "output")


@dataclass(frozen=True)
class Row:
    """The errors are the largest over all steps. `seconds` leaves out the time to measure them."""

    level: int
    h_f: float
    h_gamma: float
    error_u: float
    error_interface: float
    bulk_dofs: int
    vertices: int
    volume_loss: float
    steps: int
    seconds: float


def level_case(dim: int, level: int, overrides: Sequence[str] = ()) -> Case:
    """The paper's parameters, where τ falls like h²; for order 2, all lengths and τ fall like h."""
    fine = 2 ** (level + (7 if dim == 2 else 5))
    end = 0.5 if dim == 2 else 0.1
    vertices = fine if dim == 2 else 768 * 4**level + 2
    exact, shape = Concentric(dim), "circle" if dim == 2 else "sphere"
    tables = {
        "domain": {"box": [[-4] * dim, [4] * dim], "coarse": min(4**level, fine), "fine": fine},
        "interface": [
            {"shape": shape, "radius": radius, "vertices": vertices}
            for radius in (exact.inner, exact.outer)
        ],
        "time": {"end": end, "step": 4.0 ** (3 - level) / 1000},
        "scheme": {"remesh": False, "topology": False},
    }
    if Case.from_dict(tables, overrides).scheme.order == 2:
        steps = (10 if dim == 2 else 4) * 2**level
        overrides = [f"domain.coarse={fine // 8}", f"time.step={end / steps}", *overrides]
    return Case.from_dict(tables, overrides)


def level_problem(dim: int, level: int, overrides: Sequence[str], comm: Comm) -> Problem:
    """Refuses the overrides under which the exact solution would no longer be one."""
    case, plain = level_case(dim, level, overrides), level_case(dim, level)
    fixed = (name for name in Case.model_fields if name not in _FREE_TABLES)
    changed = [name for name in fixed if getattr(case, name) != getattr(plain, name)]
    shapes = [
        [entry | {"vertices": 0} for entry in each.to_dict()["interface"]] for each in (case, plain)
    ]
    if changed or shapes[0] != shapes[1]:
        raise InputError(
            f"verify compares with an exact solution, so --set can't change "
            f"{changed[0] if changed else 'interface, but for its vertices'}"
        )
    if case.time.end >= (extinction := Concentric(dim).time_at(0)):
        raise InputError(f"time.end: the exact solution ends at t = {extinction:.4f}")
    return on_root(comm, lambda: resolve(case))


def measure(
    problem: Problem, level: int, comm: Comm, watch: Callable[[Simulation], None] = lambda _: None
) -> Row:
    exact = Concentric(problem.domain.dim)
    error_u = error_interface = seconds = 0.0
    with Simulation(problem, comm) as simulation:
        simulation.check_solver()
        while not simulation.finished:
            began = perf_counter()
            state = simulation.advance()
            seconds += perf_counter() - began
            radii = exact.radii(state.time)
            distances = abs(np.linalg.norm(state.points, axis=1)[:, None] - radii).min(axis=1)
            error_interface = max(error_interface, float(distances.max()))
            errors = state._potential.values - exact.potential(state._potential.nodes(), radii)
            error_u = max(error_u, float(abs(errors).max(initial=0.0)))
            watch(simulation)
        cell_size = simulation.cell_size
    return Row(
        level=level,
        h_f=cell_size,
        h_gamma=float(state._front.edge_lengths.max()),
        error_u=comm.allreduce(error_u, MPI.MAX),
        error_interface=error_interface,
        bulk_dofs=state.bulk_dofs,
        vertices=state.vertices,
        volume_loss=abs(state.volume_loss),
        steps=state.step,
        seconds=seconds,
    )
