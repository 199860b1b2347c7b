"""Cuts that would trouble an enriched space."""

import pytest

import sekerka
from helpers.solver_cases import small_case


def rectangle(x, y, vertices=64):
    corners = [[-x, -y], [x, -y], [x, y], [-x, y]]
    return {"shape": "polygon", "corners": corners, "vertices": vertices}


def circle(radius):
    return {"shape": "circle", "radius": radius, "vertices": 64}


AWKWARD = {
    "along mesh lines": (2, [rectangle(2, 1)]),
    "slivers": (2, [rectangle(2 + 3e-4, 1 - 3e-4)]),
    "too thin to cut": (2, [rectangle(2 + 1e-7, 1 - 1e-11)]),
    "through vertices": (2, [circle(2.5)]),
    "two pieces in a cell": (2, [circle(2.3), circle(2.4)]),
    "through vertices, 3d": (3, [{"shape": "sphere", "radius": 3, "vertices": 194}]),
    "slivers, 3d": (3, [{"shape": "rounded_disc", "size": [6.004, 6.004, 2.003], "vertices": 202}]),
    "two pieces in a cell, 3d": (
        3,
        [{"shape": "sphere", "radius": radius, "vertices": 194} for radius in (2.2, 2.9)],
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_order_two_copes_and_a_solve_takes_at_most_twice_the_iterations(name):
    dim, interface = AWKWARD[name]

    def last(order):
        settings = f"scheme.order={order}", "solver.preset=schur", "time.step=1e-3", "time.end=3e-3"
        return list(sekerka.states(small_case(dim, *settings, interface=interface)))[-1]

    first, second = last(1), last(2)
    assert second.order == 2
    assert second.bulk_dofs > first.bulk_dofs or dim == 2
    assert abs(second.volume_loss) < 1e-13
    assert second.linear_iterations / 2 <= 2 * first.linear_iterations  # a step is two solves
