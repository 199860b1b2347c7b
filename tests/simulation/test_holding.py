import gc
import weakref
from functools import partial

import numpy as np
import pytest
from mpi4py import MPI

from helpers.cases import CIRCLE, problem
from sekerka._geometry.components import numbered
from sekerka._interface.local import LocalInterface
from sekerka._simulation.collisions import Collision, check_crossing
from sekerka._simulation.holding import held_back


@pytest.fixture
def step():
    """Two discs, and a step in which one vertex runs into the other."""
    discs = [CIRCLE | {"center": [x, 0], "vertices": 400} for x in (-1.01, 1.01)]
    start = problem(discs).front
    points = start.points.copy()
    points[np.argmax(points[:400, 0]), 0] += 0.03
    return arguments(start, points)


def arguments(start, points):
    local = LocalInterface(MPI.COMM_SELF, start, np.array([[-4.0, -4], [4, 4]]))
    return local, start, start.moved_to(points), partial(check_crossing, MPI.COMM_SELF, start)


def test_a_collision_in_one_place_is_held_back_with_each_volume_kept(step):
    local, start, end, check = step
    front, collision = held_back(local, start, end, 0.02, check)
    check(front)
    assert front.volumes == pytest.approx(end.volumes, rel=1e-13)
    assert abs(collision.origins).max() < 0.05 and np.median(abs(front.points - end.points)) < 1e-4


def test_a_collision_keeps_none_of_its_steps_arrays_alive(step):
    local, start, end, check = step
    gc.disable()
    try:
        held_back(local, start, end.moved_to(end.points), 0.02, check)  # Numba's first calls do
        gone = weakref.ref(end := end.moved_to(end.points))
        result = held_back(local, start, end, 0.02, check)
        del end
        assert result[1] is not None and gone() is None
    finally:
        gc.enable()


def test_a_speck_that_ties_a_knot_as_it_shrinks_is_held_back_as_a_whole():
    speck = CIRCLE | {"center": [2, 0], "radius": 0.1, "vertices": 6}
    start = problem([CIRCLE | {"vertices": 400}, speck]).front
    points = start.points.copy()
    points[400:] = (points[400:][[0, 2, 1, 3, 4, 5]] + [2, 0]) / 2
    local, start, end, check = arguments(start, points)
    front, collision = held_back(local, start, end, 0.02, check)
    check(front)
    assert collision is not None and front.volumes == pytest.approx(end.volumes, rel=1e-12)


def test_a_fold_of_triangles_that_all_share_a_vertex_is_a_collision():
    """A cone on the floor, whose contact line comes to cross itself."""
    points = np.array([[0, 0, 1.0], [1, 0, 0], [0, 1, 0], [-1, 1, 0], [-1, 0, 0], [0, -1, 0]])
    cells = np.array([[0, k, k % 5 + 1] for k in range(1, 6)])
    start = numbered(points, cells, np.array([[-2.0, -2, 0], [2, 2, 2]]))
    check_crossing(MPI.COMM_SELF, start, start)
    with pytest.raises(Collision):
        check_crossing(MPI.COMM_SELF, start, start.moved_to(points[[0, 1, 3, 2, 4, 5]]))


def test_too_many_collisions_fail_the_step(step):
    with pytest.raises(Collision):
        held_back(*step[:3], 0.001, step[3])
