"""What a step's results and its past become on the mesh that surgery leaves."""

import numpy as np
import pytest

import sekerka
from helpers.solver_cases import ELLIPSE, ball, small_case


def test_new_vertices_take_nothing_from_the_other_side_of_a_thin_ring():
    """Both curves stay convex, so the sign of the curvature tells them apart."""
    ring = [
        {"shape": "ellipse", "size": size, "vertices": count}
        for size, count in (([7, 3], 20), ([6.4, 2.6], 30))
    ]
    settings = "scheme.remesh=true", "domain.fine=64", "time.step=0.002", "time.end=0.004"
    _, *states = sekerka.states(small_case(2, *settings, interface=ring))
    assert states[-1].vertices > 50
    for state in states:
        assert np.array_equal(state.curvature > 0, state.labels == 1)


def test_surgery_in_one_good_conductor_moves_no_volume_to_another_at_order_two():
    """Next to nothing conducts between the two particles, of which one loses a hole."""
    other = ELLIPSE | {"size": [1, 3], "center": [2, 0]}
    case = small_case(
        2, "scheme.order=2", "scheme.topology=true", "time.step=5e-4", "time.end=1e-3",
        interface=[ball(1.6, -2, 0), ball(0.24, -1.4, 0), other],
        material={"conductivity": 1, "conductivity_outside": 1e-6},
    )  # fmt: skip
    first, second, last = sekerka.states(case)
    assert (first.components, second.components, last.order) == (3, 2, 2)
    assert last._front.volumes[-1] == pytest.approx(first._front.volumes[-1], rel=1e-8)
