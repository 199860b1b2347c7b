"""Who takes the volume of a component that goes, when the phases conduct unequally."""

import numpy as np
import pytest

from helpers.cases import SQUARE, problem
from helpers.solver_cases import ball
from helpers.surgery_shapes import rules
from sekerka._geometry.regions import Contrast
from sekerka._surgery.by_region import remove_by_region
from sekerka._surgery.event import Event


def gains(contrast, balls, going, cuts=()):
    front = problem(balls, domain=SQUARE | {"fine": 64}).front
    after, _ = remove_by_region(front, np.array(going), rules(0.2, contrast=contrast), 0.0, cuts)
    changes = after.volumes - front.volumes[after.identities]
    return dict(zip(after.identities.tolist(), changes / front.volumes[going].sum(), strict=True))


THREE = [ball(1, -2.5, 0), ball(0.15, 0.5, 0), ball(1, 2, 0)]


def test_a_crumb_goes_back_to_the_piece_it_came_from_though_another_is_nearer():
    split = Event("split", 0.0, (0.0, 0.0), (0,), (0, 1), 0.0)
    assert gains(Contrast(0, True), THREE, [1], [split]) == pytest.approx({0: 1, 2: 0}, abs=1e-12)


def test_a_lone_speck_goes_only_if_something_conducts_round_it():
    assert gains(Contrast(0, True), THREE, [1]) == {0: 0, 1: 0, 2: 0}
    assert gains(Contrast(0.1, True), THREE, [1])[2] > 0.5


def test_a_hole_with_an_island_stays_and_an_empty_one_goes():
    balls = [ball(3, 0, 0), ball(0.5, -1, 0), ball(0.2, -1, 0), ball(0.2, 1, 0)]
    found = gains(Contrast(0, True), balls, [1, 2, 3])
    assert list(found) == [0, 1, 2]
    assert found[2] == 0
