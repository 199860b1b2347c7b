import numpy as np
import pytest

from helpers.surgery_shapes import (
    assert_unmoved_by_noise,
    ball,
    circle,
    curve,
    story,
    surgery,
    together,
)

both = pytest.mark.parametrize("dim", [2, 3])


@both
def test_the_near_neighbour_inherits(dim):
    front = together(ball(dim, 0.5, -0.8), ball(dim, 0.08), ball(dim, 0.5, 3))
    new, events = surgery(front, [1, -1, 1])
    assert story(events) == [("vanish", (1,), ())]
    assert events[0].place == pytest.approx([0] * dim, abs=1e-12)
    assert new.volumes[0] == pytest.approx(front.volumes[:2].sum(), rel=1e-12)
    assert np.array_equal(new.points[new.labels == 2], front.points[front.labels == 2])
    assert new.area < front.area


@both
def test_a_hole_closes_and_its_particle_shrinks_evenly(dim):
    new, events = surgery(together(ball(dim, 1), ball(dim, 0.09, hole=True)), [-1e-3, 1])
    assert story(events) == [("vanish", (1,), ())]
    radius = (1 - 0.09**dim) ** (1 / dim)
    assert np.linalg.norm(new.points, axis=1) == pytest.approx(radius, abs=1e-5)


@both
def test_a_hole_and_a_particle_of_equal_size_go_at_once(dim):
    front = together(ball(dim, 1), ball(dim, 0.09, 0.5, hole=True), ball(dim, 0.09, -1.5))
    new, events = surgery(front, [0, 1, -1])
    assert story(events) == [("vanish", (1,), ()), ("vanish", (2,), ())]
    assert all(event.energy_change < 0 for event in events)
    assert new.identities.tolist() == [0]


@both
@pytest.mark.parametrize("speed", [1, 0, -1e-9])
def test_a_small_particle_stays_unless_it_shrinks(dim, speed):
    assert not surgery(together(ball(dim, 1), ball(dim, 0.05, 2)), [0, speed])[1]
    assert not surgery(ball(dim, 0.05), speed)[1]


@both
def test_a_lone_small_particle_that_changes_shape_stays(dim):
    front = ball(dim, 0.05)
    assert not surgery(front, velocity=front.vertex_normals[:, 0] - 0.1)[1]


@both
def test_the_largest_stays_to_hold_the_volume_when_all_shrink(dim):
    new, _ = surgery(together(ball(dim, 0.05), ball(dim, 0.06, 1)), -1)
    assert new.identities.tolist() == [1]


@both
def test_what_a_doomed_component_encloses_goes_with_it(dim):
    nest = [ball(dim, 0.4), ball(dim, 0.3, hole=True), ball(dim, 0.2)]
    new, events = surgery(together(*nest, ball(dim, 1, 2)), [-1, 0, 0, 1], smallest=0.5)
    assert [event.before for event in events if event.kind == "vanish"] == [(0,), (1,), (2,)]
    assert new.identities.tolist() == [3]


@both
def test_a_shell_that_fills_its_hole_is_kept(dim):
    front = together(ball(dim, 0.5), ball(dim, 0.4, hole=True))
    new, _ = surgery(front, [-(0.8 ** (dim - 1)), 1], smallest=0.6)
    assert new.identities.tolist() == [0]


def test_a_neighbour_in_the_bounding_box_is_not_enclosed():
    corner = curve([(0, 0), (1, 0), (1, 0.2), (0.2, 0.2), (0.2, 1), (0, 1)], spacing=0.05)
    new, _ = surgery(together(corner, circle(0.3, (0.7, 0.7))), [-1, 1], smallest=0.5)
    assert new.identities.tolist() == [1]


def test_heirs_are_not_pushed_into_one_another():
    heirs = circle(0.5, (-0.505, 0)), circle(0.5, (0.505, 0)), circle(1, (0, -9))
    front = together(*heirs, circle(0.4, (0, 1)))
    new, _ = surgery(front, [0, 0, 0, -1], smallest=0.45)
    assert new.area <= front.area


def test_a_crystal_keeps_its_corners_and_its_energy_falls():
    side = np.tanh(np.linspace(-6, 6, 30))[:-1] / np.tanh(6)
    quarter = 0.5 * (side * 1j + 1)
    square = np.concatenate([quarter * 1j**k for k in range(4)])
    front = together(curve(np.c_[square.real, square.imag]), circle(0.09, (0.1, 0.1), hole=True))
    new, events = surgery(front, [0, 1], energy=lambda f: np.abs(f.area_normals).sum())
    assert story(events) == [("vanish", (1,), ())]
    assert np.abs(new.area_normals).sum() < 4


@both
def test_rounding_does_not_matter(dim):
    front = together(ball(dim, 0.5, -1), ball(dim, 0.08), ball(dim, 0.5, 1))
    assert_unmoved_by_noise(front, [1, -1, 1])


def test_nothing_vanishes_without_topology():
    assert not surgery(together(circle(1), circle(0.05, (2, 0))), [1, -1], topology=False)[1]
