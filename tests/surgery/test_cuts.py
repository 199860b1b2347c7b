"""One rule cuts every contact of surfaces. The Euler characteristic tells what it did."""

import numpy as np
import pytest

from helpers import launch
from helpers.measures import smallest_angles
from helpers.surgery_shapes import (
    CELL,
    assert_unmoved_by_noise,
    assert_valid,
    circle,
    dimpled,
    dumbbell_profile,
    euler,
    mirrored,
    revolved,
    rules,
    sphere,
    story,
    surgery,
    together,
    torus,
)
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._simulation.surgeon import _ancestors
from sekerka._surgery.contact import contacts
from sekerka._surgery.settle import settle


def pair():
    return together(sphere(0.8, (-0.825, 0, 0)), sphere(1, (1.025, 0, 0)))


def ring_with_a_neck():
    return torus(1, lambda u: 0.03 + 0.25 * np.sin(u / 2) ** 2, 64)


# The shape, its normal velocity, the event, and χ before and after.
EVENTS = {
    "bodies merge": (pair, 1, ("merge", (0, 1), (1,)), (4, 2)),
    "a neck pinches": (
        lambda: revolved(*dumbbell_profile(0.06)),
        -1,
        ("split", (0,), (0, 100)),
        (2, 4),
    ),
    "a film breaks": (lambda: dimpled(1.5, 1, 0.04, 4), -1, ("genus+", (0,), (0,)), (2, 0)),
    "a hole closes": (lambda: torus(0.43, 0.4, 24, 24), 1, ("genus-", (0,), (0,)), (0, 2)),
    "a ring pinches": (ring_with_a_neck, -1, ("genus-", (0,), (0,)), (0, 2)),
}
every_event = pytest.mark.parametrize("name", EVENTS)


def as_hole(front):
    """The same shape of the other phase, within a ball that has the next label."""
    outer = sphere(4, level=2)
    joined = together(Front(front.points, front.cells[:, ::-1].copy(), front.labels), outer)
    return Front(joined.points, joined.cells, np.r_[front.labels, outer.labels + 9])


def rows(points):
    return {tuple(point) for point in points.tolist()}


@every_event
@pytest.mark.parametrize("phase", [1, -1])
def test_an_event(name, phase):
    shape, speed, told, (before, after) = EVENTS[name]
    front, outer = (shape(), 0) if phase == 1 else (as_hole(shape()), 2)
    new, events = surgery(front, phase * speed, remesh=False)
    assert [(e.kind, e.before, e.after) for e in events] == [told]
    assert (euler(front), euler(new)) == (before + outer, after + outer)
    assert new.euler_characteristic == euler(new)
    assert events[0].energy_change < 0

    distances = [np.linalg.norm(f.points - events[0].place, axis=1) / CELL for f in (front, new)]
    assert rows(front.points[distances[0] > 8.2]) == rows(new.points[distances[1] > 8.2])
    assert smallest_angles(new)[(distances[1][new.cells] < 2.5).any(axis=1)].min() > 10
    for either in (1, -1):
        assert not story(surgery(new, either)[1])
    assert not surgery(front, -phase * speed, remesh=False)[1]
    assert not surgery(front, phase * speed, remesh=False, topology=False)[1]


@every_event
def test_rounding_and_units_do_not_matter(name):
    shape, speed, *_ = EVENTS[name]
    front = shape()
    assert_unmoved_by_noise(front, speed)
    expected = surgery(front, speed)[0]
    scaled = surgery(front.moved_to(1e-3 * front.points), speed, cell_size=1e-3 * CELL)[0]
    assert np.array_equal(scaled.cells, expected.cells)
    assert np.abs(1e3 * scaled.points - expected.points).max() < 1e-10


@every_event
def test_a_new_vertex_comes_from_the_nearest_old_one_that_faces_alike(name):
    shape, speed, *_ = EVENTS[name]
    old = shape()
    new = surgery(old, speed)[0]
    made, found = new.sources < 0, _ancestors(old, new)
    gaps = np.linalg.norm(new.points[made, None] - old.points, axis=2)
    own = gaps[np.arange(len(gaps)), found[made]]
    facing = new.vertex_normals[made] @ old.vertex_normals.T
    is_plain = facing[np.arange(len(gaps)), gaps.argmin(axis=1)] > 0
    assert is_plain.any() and own[is_plain] == pytest.approx(gaps.min(axis=1)[is_plain], abs=1e-5)
    assert np.array_equal(found[~made], new.sources[~made])


def test_a_hole_opens_to_the_outside():
    new, events = surgery(together(sphere(0.6, (0.85, 0, 0), hole=True), sphere(1.5)), -1)
    assert story(events) == [("merge", (0, 1), (1,))]
    assert euler(new) == 2


def test_twelve_contacts_fall_in_one_step():
    corners = 0.82 * (np.array(list(np.ndindex(2, 2, 2))) - 0.5)
    new, events = surgery(together(*(sphere(0.39, corner, level=2) for corner in corners)), 1)
    assert sorted(kind for kind, *_ in story(events)) == ["genus+"] * 5 + ["merge"] * 7
    assert euler(new) == 2 - 2 * 5


@pytest.mark.parametrize("width", [2, 3, 3.5])
def test_a_ribbon_is_cut_through_and_no_thread_is_left(width):
    """A flat neck, so many times wider than thick. A ball that only notches it leaves a thread."""
    round_one = revolved(*dumbbell_profile(0.06, 61), 24)
    x, y, z = round_one.points.T
    front = round_one.moved_to(np.c_[x, y * (1 + (width - 1) * np.exp(-4 * x**2)), z])
    new, events = surgery(front, -1, remesh=False)
    assert euler(new) == 4 and len(new.identities) == 2
    assert not contacts(new, np.zeros(len(new.points)), CELL, at_rest=True)


def test_one_ball_that_cuts_two_threads_gives_two_events():
    ring = torus(1, lambda u: 0.01 + 0.2 * np.cos(u) ** 2, 96, 8)
    u = np.arctan2(ring.points[:, 1], ring.points[:, 0])
    front = ring.moved_to(ring.points - np.outer(0.985 * np.sin(u) ** 3, [0, 1, 0]))
    new, events = surgery(front, -1, remesh=False)
    assert story(events) == [("genus-", (0,), (0,)), ("split", (0,), (0, 100))]
    assert events[0].place == events[1].place and euler(new) == 4


def test_flat_sides_keep_their_triangles():
    ball = sphere(1)
    octahedron = ball.moved_to(ball.points / np.abs(ball.points).sum(axis=1, keepdims=True))
    front = together(octahedron, sphere(0.5, np.full(3, 1 / 3 + 0.54 / np.sqrt(3))))
    new, events = surgery(front, 1, remesh=False)
    assert story(events) == [("merge", (0, 1), (0,))]
    assert rows(front.points[front.points.sum(axis=1) < -0.5]) <= rows(new.points)


def test_a_cut_stays_clear_of_the_wall():
    front = together(sphere(0.11, (-0.13, 0, 0), level=2), sphere(0.11, (0.13, 0, 0), level=2))
    domain = Domain(np.array([[-1, -1, -0.12], [1, 1, 1]]))
    new, events = surgery(front, 1, domain=domain)
    assert [kind for kind, *_ in story(events)] == ["merge"]
    assert new.points[:, 2].min() > -0.12


@pytest.mark.parametrize("seed", range(12))
def test_any_two_spheres_merge(seed):
    rng = np.random.default_rng(seed)
    radii, levels = rng.uniform(0.12, 0.9, 2), rng.integers(2, 5, 2)
    turns = np.linalg.qr(rng.normal(size=(2, 3, 3))).Q
    a, b = (
        sphere(r, level=k).moved_to(sphere(r, level=k).points @ (q * np.linalg.det(q)))
        for r, k, q in zip(radii, levels, turns, strict=True)
    )
    b = b.moved_to(b.points + [radii.sum() + rng.uniform(0.001, 0.02), 0, 0])
    front = together(a, b)
    new, events = surgery(front, 1)
    assert story(events) == [("merge", (0, 1), (np.argmax(front.volumes),))]
    assert euler(new) == 2 and smallest_angles(new).min() > 10
    assert not story(surgery(new, -1)[1])


def test_a_cut_starts_no_threads():
    script = (
        "import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'\n"
        "from sekerka._geometry.validate import build_front\n"
        "from sekerka._shapes.surfaces import sphere\n"
        "from sekerka._surgery.cut.boolean import with_ball\n"
        "points, cells = sphere(10242, 0, 0.0)\n"
        "front = build_front(points, cells)\n"
        "state = lambda: (len(os.listdir('/proc/self/task')), os.sched_getaffinity(0))\n"
        "before = state()\n"
        "assert with_ball(front, points[0], 0.2, 1)\n"
        "assert state() == before, (before, state())\n"
    )
    done = launch.python("-c", script)
    assert done.returncode == 0, done.stderr


def settled(front):
    new, events = settle(front, rules())
    assert_valid(new)
    assert new.volume == pytest.approx(front.volume, rel=1e-13)
    return new, events


@every_event
def test_what_is_finer_than_the_mesh_goes_at_the_start(name):
    shape, _, (kind, *_), (_, after) = EVENTS[name]
    new, events = settled(shape())
    assert [event.kind for event in events] == [kind] and euler(new) == after


@pytest.mark.parametrize("ball", [circle, sphere])
def test_specks_go_at_the_start_unless_they_are_all_there_is(ball):
    dim = ball(1).dim
    specks = ball(0.03, (2, 0, 0)[:dim]), ball(0.04, hole=True)
    new, events = settled(together(ball(1), *specks, ball(0.06, (-2, 0, 0)[:dim])))
    assert story(events) == [("vanish", (1,), ()), ("vanish", (2,), ())]
    assert settled(new) == (new, [])
    assert settled(specks[0]) == (specks[0], [])
    seeds = together(specks[0], ball(0.045), ball(0.06, (-2, 0, 0)[:dim]))
    assert settled(seeds) == (seeds, [])


def short_dumbbell():
    arc = np.linspace(0, np.pi - 0.1, 20)
    x, neck = -0.5 - 0.3 * np.cos(arc), np.linspace(-0.17, 0.17, 9)
    radii = np.r_[0.3 * np.sin(arc), 0.027 + 0.1 * neck**2, 0.3 * np.sin(arc[::-1])]
    return [revolved(np.r_[x, neck, -x[::-1]], radii), sphere(0.12, (0, 0.235, 0))]


def three_balls():
    return [sphere(0.15, (-0.17, 0, 0)), sphere(0.16, (0.18, 0, 0)), sphere(0.11, (0, 0.3, 0))]


@pytest.mark.parametrize(
    ("bodies", "told"),
    [(short_dumbbell, ("split", (0,), (0, 2))), (three_balls, ("merge", (0, 1), (1,)))],
)
def test_a_third_body_is_not_drawn_into_a_cut(bodies, told):
    *_, third = pieces = bodies()
    new, events = settled(together(*pieces))
    assert story(events) == [told]
    assert np.array_equal(new.points[new.labels == len(pieces) - 1], third.points)


@pytest.mark.parametrize("lobe", [0.5, 0.2])
def test_a_short_steep_neck_is_not_joined_again(lobe):
    x = np.array([-0.6, -0.5, 0, lobe, 1.2 * lobe])
    new, events = settled(mirrored(x, np.array([0, 0.5, 0.03, lobe, 0]), spacing=0.04))
    assert [event.kind for event in events] == ["split"]
    assert lobe < 3 * CELL or not story(surgery(new, 1)[1])


@pytest.mark.parametrize("ball", [circle, sphere])
def test_an_evenly_thin_shell_is_opened_at_the_start(ball):
    _, events = settled(together(ball(1), ball(0.95, hole=True)))
    assert story(events) == [("merge", (0, 1), (0,))]


def test_a_speck_whose_heir_has_no_room_stays_and_the_rest_is_settled():
    front = together(
        circle(0.5), circle(0.04, (0.7, 0)), circle(0.5, (0, 3)), circle(0.4, (0, 3.95))
    )
    domain = Domain(np.array([[-1, -0.50001], [1, 5]]))
    new, events = settle(front, rules(domain=domain))
    assert story(events) == [("merge", (2, 3), (2,))]
    assert new.points[:, 1].min() > -0.50001
