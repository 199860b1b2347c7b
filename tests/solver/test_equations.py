from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

from helpers.solver_cases import box, random_matrices, small_front, space_around
from sekerka._equations.bulk_flow import BulkMesh
from sekerka._equations.derivative import Derivative
from sekerka._equations.equations import Equations
from sekerka._equations.frame import Frame
from sekerka._equations.physics import Physics
from sekerka._equations.rule import Rule
from sekerka._equations.transport import Transport
from sekerka._geometry.clip import clip
from sekerka._interface.local import LocalInterface
from sekerka_forms.anisotropy import Anisotropy


@pytest.mark.parametrize("scheme", ["conserving", "linear", "corrector", "partway"])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("on_wall", [False, True])
@pytest.mark.parametrize(("is_fast", "mobility"), [(False, 0), (True, 0), (True, 0.4)])
def test_the_derivative_matches_differences_of_the_residual(
    dim, scheme, on_wall, is_fast, mobility
):
    random, comm, front = np.random.default_rng(3), MPI.COMM_WORLD, small_front(dim)
    gamma = Anisotropy(random_matrices(random, dim, 2), 4.0)
    physics = Physics(
        gamma, Transport(wall_value=-1, kinetic=0.3, mobility=mobility), drag=0.25 * is_fast
    )
    if on_wall:
        front = clip(front.points, front.cells, np.array([[0.0, 0, -4], [4, 4, 4]])[:, :dim], 0.01)
        physics = replace(physics, wetting=random.uniform(-1, 1, 2 * dim))
    rule = Rule(front, 0.1, scheme != "linear")
    if scheme == "corrector":
        rule = Rule(front, 0.1, True, front.moved_to(1.02 * front.points), 1.5, 0.01 * front.masses)
    space, local = space_around(front, 8), LocalInterface(comm, front, box(dim).bounds)
    flow = physics.transport.in_step(Frame(rule, local, 0.8), BulkMesh(space, 1.0, missed=is_fast))
    equations = Equations(physics, flow)
    strength = 0.6 if scheme == "partway" else 1.0
    x, step = 0.02 * random.normal(size=(2, flow.size + front.points.size))
    step[flow.size :] *= front.free[local.owned].ravel()

    ahead, behind = (equations.at(x + size * step, strength).residual for size in (1e-5, -1e-5))
    derivative = Derivative(equations, equations.at(x, strength))
    assert derivative(step) == pytest.approx((ahead - behind) / 2e-5, abs=1e-8)
    first = np.arange(len(step)) < flow.size
    assert derivative(step * ~first)[first] == pytest.approx(
        derivative.bulk_by_shifts(step[~first]), abs=1e-14
    )
