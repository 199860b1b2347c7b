"""How many iterations the Schur preconditioner takes, by the length of step and edges."""

import math

from sekerka._case.schema import Case
from sekerka._parallel import Comm
from sekerka._setup.resolve import resolve
from sekerka._simulation.loop import Simulation

_FINE = {2: 64, 3: 16}


def iterations(dim: int, step: float, edge: float, *, enriched: bool, comm: Comm) -> int:
    """To cut the true residual by 1e-8, from zero. `step` is in h_f³, and `edge` in h_f."""
    h = 8 / _FINE[dim]
    if dim == 2:
        body = {"shape": "ellipse", "size": [5, 3], "vertices": round(12.8 / (edge * h))}
    else:  # a smaller one where the edges are short
        size, area = ([3, 2.6, 2.2], 21) if edge < 1 else ([6, 5.4, 5], 94)
        count = round(area / (math.sqrt(3) / 2 * (edge * h) ** 2))
        body = {"shape": "ellipsoid", "size": size, "vertices": count}
    petsc = {"ksp_type": "fgmres", "ksp_rtol": 1e-8}
    case = Case(
        domain={"box": [[-4] * dim, [4] * dim], "fine": _FINE[dim]},
        interface=body | {"center": [0.13, 0.07, 0.05][:dim]},
        time={"end": step * h**3, "step": step * h**3},
        scheme={"conserve_volume": False, "enrich": enriched, "remesh": False, "topology": False},
        solver={"preset": "schur", "tolerance": 1e-3, "petsc": petsc},
    )
    with Simulation(resolve(case), comm) as simulation:
        state = simulation.advance()
    return math.ceil(state.linear_iterations / state.nonlinear_iterations)
