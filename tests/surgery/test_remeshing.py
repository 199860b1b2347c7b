import numpy as np
import pytest

from helpers.measures import smallest_angle
from helpers.surgery_shapes import (
    assert_unmoved_by_noise,
    ball,
    circle,
    curve,
    dumbbell_profile,
    revolved,
    sphere,
    surgery,
    together,
)

both = pytest.mark.parametrize("dim", [2, 3])


def scaled(front, factor):
    return front.moved_to(front.points * factor)


def out_of_round(front):
    radii = np.linalg.norm(front.points, axis=1)
    return np.ptp(radii) / radii.mean()


def with_slivers(front, seed=None):
    """Some vertices slid along the unit sphere, almost onto a neighbour or onto an edge."""
    points, free = front.points.copy(), np.ones(len(front.points), dtype=bool)
    rng = np.random.default_rng(seed or 0)
    for k, (a, b, c) in enumerate(rng.permutation(front.cells)[:30]):
        star = front.cells[np.isin(front.cells, [a, b, c]).any(axis=1)]
        if free[star].all():
            free[star] = False
            points[a] += 0.98 * ((points[b] + points[c if k % 2 else b]) / 2 - points[a])
    return front.moved_to(points / np.linalg.norm(points, axis=1, keepdims=True))


@both
@pytest.mark.parametrize("factor", [0.55, 1, 1.5])
def test_moderate_change_calls_for_nothing(dim, factor):
    start = ball(dim, 1)
    assert not surgery(scaled(start, factor), start=start)[1]


@both
def test_a_growing_ball_stays_round_and_resolved(dim):
    front = start = ball(dim, 1)
    remeshings = 0
    for _ in range(17):
        front, events = surgery(scaled(front, 1.1), start=start)
        remeshings += len(events)
        assert front.edge_lengths.max() < 2 * start.edge_lengths.max()
    assert 2 <= remeshings <= 6
    assert out_of_round(front) < 1e-3
    assert dim == 2 or smallest_angle(front) > 20


@both
def test_a_shrinking_ball_sheds_vertices_but_keeps_enough(dim):
    front = start = circle(2, count=200) if dim == 2 else sphere(1.2, level=4)
    for _ in range(14 if dim == 2 else 11):
        front, _ = surgery(scaled(front, 0.81), start=start)
    assert len(front.points) in (range(16, 32) if dim == 2 else range(80, 200))
    assert out_of_round(front) < 0.02
    assert dim == 2 or smallest_angle(front) > 15


@both
def test_remeshing_is_local(dim):
    start = together(ball(dim, 1), ball(dim, 1, -3))
    points = start.points.copy()
    points[:, 0] += 2.5 * np.maximum(points[:, 0] - 0.3, 0) ** 2
    front = start.moved_to(points)
    new, events = surgery(front, start=start)
    assert [(e.kind, e.before, e.after) for e in events] == [("remesh", (0,), (0,))]
    assert new.volumes == pytest.approx(front.volumes, rel=1e-14)
    assert {tuple(p) for p in points[points[:, 0] < -0.7]} <= {tuple(p) for p in new.points}
    assert not surgery(new, start=start)[1]
    assert not surgery(front, start=start, remesh=False)[1]


@pytest.mark.parametrize("seed", range(5))
def test_slivers_are_mended(seed):
    start = sphere(1)
    front = with_slivers(start, seed)
    new, _ = surgery(front, start=start)
    assert smallest_angle(front) < 2
    assert smallest_angle(new) > 6
    assert len(new.points) - len(new.cells) // 2 == 2
    assert out_of_round(new) < 0.01


@pytest.mark.parametrize("factor", [3, 0.2])
@both
def test_a_cube_keeps_its_corners_and_facets(dim, factor):
    if dim == 2:
        start = curve([(1, 0), (0, 1), (-1, 0), (0, -1)], spacing=4 * np.sqrt(2) / 64.5)
    else:
        start = sphere(1, level=4)
        start = start.moved_to(start.points / np.abs(start.points).sum(axis=1, keepdims=True))
    new, events = surgery(scaled(start, factor), start=start, cell_size=0.07)
    assert events
    assert np.abs(new.points).sum(axis=1) == pytest.approx(factor, rel=3e-3)
    assert new.points.max(axis=0) == pytest.approx(factor, rel=3e-3)


@both
def test_a_sharpening_tip_is_refined_down_to_the_bulk_mesh(dim):
    start = circle(1, count=24) if dim == 2 else sphere(1)
    axes = np.array([1.3, 0.45, 0.45])[:dim]
    front = scaled(start, axes)
    assert not surgery(front, start=start, cell_size=0.2)[1]
    new, events = surgery(front, start=start, cell_size=0.04)
    assert [event.kind for event in events] == ["remesh"]
    assert not surgery(new, start=start, cell_size=0.04)[1]

    def errors(mesh):
        centres = mesh.points[mesh.cells].mean(axis=1)
        near_tips = centres[np.abs(centres[:, 0]) > 1.2]
        return len(near_tips), np.abs(np.linalg.norm(near_tips / axes, axis=1) - 1).mean()

    assert errors(new)[0] > errors(front)[0] and errors(new)[1] < errors(front)[1]
    assert new.edge_lengths.min() > 0.4 * 0.04


def test_vertices_may_crowd_into_corners():
    start = circle(1, count=200)
    x = start.points
    assert not surgery(start.moved_to(x / np.sqrt(x**2 + 0.3) * 0.8), start=start)[1]


def test_a_collapsed_edge_is_removed():
    start = circle(1)
    points = start.points.copy()
    points[5] = points[6] + 1e-9 * (points[5] - points[6])
    new, _ = surgery(start.moved_to(points), start=start)
    assert new.measures.min() > 0.05


def test_refinement_does_not_bulge_into_a_neighbour():
    start = together(circle(1, count=12), circle(0.1, (2, 0), 12))
    middle = 3 * np.cos(np.pi / 12) + 0.301
    near = circle(0.3, middle * np.array([np.cos(np.pi / 12), np.sin(np.pi / 12)]), 64)
    new, events = surgery(together(circle(3, count=12), near), start=start)
    assert [event.before for event in events] == [(0,)]
    assert new.edge_lengths.max() < 1


def test_coarsening_leaves_a_neck_open():
    start = revolved(*dumbbell_profile(0.1, 61), 24)
    new, events = surgery(scaled(start, 0.3), start=start)
    assert events
    assert len(new.points) - len(new.cells) // 2 == 2
    neck = new.points[np.abs(new.points[:, 0]) < 0.1]
    assert np.hypot(neck[:, 1], neck[:, 2]).min() > 0.9 * 0.3 * 0.05


@both
@pytest.mark.parametrize("factor", [0.2, 2.2, 4])
def test_rounding_does_not_matter(dim, factor):
    start = ball(dim, 1)
    assert_unmoved_by_noise(scaled(start, factor), start=start)


def test_rounding_does_not_matter_to_slivers():
    assert_unmoved_by_noise(with_slivers(sphere(1)), start=sphere(1))
