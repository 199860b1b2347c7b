import numpy as np
import pytest
from mpi4py import MPI

from helpers.cases import CIRCLE, problem
from sekerka._simulation.collisions import Collision, check_crossing
from sekerka._simulation.holding import held_back


@pytest.fixture
def step():
    """Two discs, and a step in which one vertex runs into the other."""
    discs = [CIRCLE | {"center": [x, 0], "vertices": 400} for x in (-1.01, 1.01)]
    start = problem(discs).front
    points = start.points.copy()
    points[np.argmax(points[:400, 0]), 0] += 0.03
    return start, start.moved_to(points), lambda end: check_crossing(MPI.COMM_SELF, start, end)


def test_a_collision_in_one_place_is_held_back_with_each_volume_kept(step):
    start, end, check = step
    front, collision = held_back(start, end, 0.02, check)
    check(front)
    assert front.volumes == pytest.approx(end.volumes, rel=1e-13)
    assert abs(collision.origins).max() < 0.05 and np.median(abs(front.points - end.points)) < 1e-4


def test_too_many_collisions_fail_the_step(step):
    with pytest.raises(Collision):
        held_back(*step[:2], 0.001, step[2])
