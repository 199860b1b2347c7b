import numpy as np
import pytest

from helpers.surgery_shapes import (
    CELL,
    arc,
    assert_unmoved_by_noise,
    ball,
    circle,
    curve,
    dumbbell_profile,
    mirrored,
    revolved,
    sphere,
    story,
    surgery,
    together,
)
from sekerka._surgery.contact import contacts

both = pytest.mark.parametrize("dim", [2, 3])


def contact(front, speeds, cell=CELL):
    velocity = np.broadcast_to(speeds, len(front.identities))[front.labels] * 1.0
    for found in contacts(front, velocity, cell):
        return found.place, tuple(np.unique(front.labels[front.cells[list(found.cells)]]))
    return None


def body(dim, x, y):
    return mirrored(x, y) if dim == 2 else revolved(x, y)


def pair(dim, gap):
    return together(ball(dim, 0.8, -0.8 - gap / 2), ball(dim, 1, 1 + gap / 2))


@both
def test_a_contact_is_near_and_closing(dim):
    place, labels = contact(pair(dim, 0.05), [1, -0.5])
    assert labels == (0, 1)
    assert place == pytest.approx([0] * dim, abs=0.02)
    assert contact(pair(dim, 0.05), [1, -2]) is None
    assert contact(pair(dim, 0.05), 1e-10) is None
    assert contact(pair(dim, 0.1), 1) is None


@both
def test_a_neck_is_a_contact(dim):
    place, labels = contact(body(dim, *dumbbell_profile(0.06)), -1)
    assert labels == (0,)
    assert place == pytest.approx([0] * dim, abs=0.05)
    assert contact(body(dim, *dumbbell_profile(0.06)), 1) is None
    assert contact(body(dim, *dumbbell_profile(0.12)), -1) is None


@pytest.mark.parametrize("around", [5, 6, 8, 40])
@pytest.mark.parametrize("rings", [15, 41, 301])
def test_a_neck_is_found_on_any_mesh(around, rings):
    assert contact(revolved(*dumbbell_profile(0.06, rings), around), -1) is not None


def test_a_film_that_thins_in_the_middle_is_a_contact():
    front = sphere(1, level=4)
    x, y, z = front.points.T
    cell = front.moved_to(np.c_[2 * x, 2 * y, z * (0.02 + x**2 + y**2)])
    assert contact(cell, -1)[0] == pytest.approx([0, 0, 0], abs=0.1)


@pytest.mark.parametrize(("dim", "count"), [(2, 20), (2, 61), (2, 300), (3, 20), (3, 61), (3, 150)])
@pytest.mark.parametrize("tip", ["wedge", "cusp", "round", "blunt"])
def test_a_thin_tip_is_no_contact(dim, count, tip):
    x = np.linspace(0, 3, count)
    y = {"wedge": 0.08 * x, "cusp": 0.03 * x**2, "round": 0.02 + 0.01 * x**3, "blunt": 0.03 + 0 * x}
    y = y[tip] * np.sqrt(np.minimum(1, 3 * (3 - x)))
    if tip == "blunt":
        x, y = np.r_[0, x], np.r_[0, y]
    y[0] = 0
    assert contact(body(dim, x, y), -1) is None


@pytest.mark.parametrize("around", [24, 200])
def test_a_sharp_rim_is_no_contact(around):
    radius = np.r_[np.linspace(0, 2, 30), np.linspace(2, 0, 30)[1:]]
    x = np.sign(np.arange(59) - 29) * 0.1 * (4 - radius**2)
    assert contact(revolved(x, radius, around), -1) is None


@both
def test_a_tiny_ball_and_a_shell_two_cells_thick_are_no_contacts(dim):
    assert contact(ball(dim, 0.02), -1) is None
    assert contact(together(ball(dim, 3), ball(dim, 2.5, hole=True)), -1, cell=0.25) is None


def test_the_larger_of_two_keeps_its_label():
    new, events = surgery(pair(2, 0.05), 1)
    assert story(events) == [("merge", (0, 1), (1,))]
    assert events[0].energy_change < 0
    assert new.identities.tolist() == [1]
    for speed in (1, -1):
        assert not story(surgery(new, speed)[1])


def test_the_larger_lobe_keeps_its_label():
    new, events = surgery(mirrored(*dumbbell_profile(0.05)), -1)
    assert story(events) == [("split", (0,), (0, 100))]
    assert events[0].energy_change < 0
    assert new.volumes[0] > new.volumes[1] > 0
    assert new.centroids[0, 0] > 0 > new.centroids[1, 0]
    for speed in (1, -1):
        assert not story(surgery(new, speed)[1])


def test_a_curve_that_closes_on_itself_makes_a_hole():
    outline = np.vstack([arc(1.5, 0.02, 6.27), arc(0.8, 6.26, 0.03)])
    new, events = surgery(curve(outline, spacing=0.07), 1)
    assert story(events)[0] == ("split", (0,), (0, 100))
    assert new.identities.tolist() == [0, 100]
    assert new.volumes == pytest.approx([np.pi * 1.5**2, -np.pi * 0.8**2], rel=0.03)


def test_a_hole_opens_to_the_outside():
    new, events = surgery(together(circle(0.6, (0.85, 0), hole=True), circle(1.5)), -1)
    assert story(events) == [("merge", (0, 1), (1,))]
    assert new.volume > 0


def test_two_holes_merge():
    holes = circle(0.5, (-0.52, 0), hole=True), circle(0.6, (0.62, 0), hole=True)
    new, events = surgery(together(circle(2), *holes), -1)
    assert story(events) == [("merge", (1, 2), (2,))]
    assert new.volumes[1] == pytest.approx(holes[0].volume + holes[1].volume)


def square_of_four():
    return together(*(circle(0.5, (x, y)) for x in (-0.52, 0.52) for y in (-0.52, 0.52)))


def test_a_ring_of_four_closes_round_a_hole():
    new, events = surgery(square_of_four(), 1)
    assert [kind for kind, *_ in story(events)] == ["merge"] * 3 + ["split"]
    assert np.sign(new.volumes).tolist() == [1, -1]


def test_a_crumb_that_pinches_off_vanishes():
    outline = np.vstack([arc(1, 0.006, 2 * np.pi, 900), arc(0.07, -3.05, 3.3, 25, (1.12, 0))])
    new, events = surgery(curve(outline), -1)
    assert story(events) == [("split", (0,), (0, 100)), ("vanish", (100,), ())]
    assert new.identities.tolist() == [0]


def test_a_lobe_too_small_to_split_off_is_smoothed_away():
    lobe = arc(0.005, -3.05, 3.3, 25, (1.008, 0))
    new, events = surgery(
        curve(np.vstack([arc(1, 5e-4, 2 * np.pi, 9000)[::9], [[1, -5e-4]], lobe])), -1
    )
    assert [(e.kind, e.before, e.after) for e in events] == [("remesh", (0,), (0,))]
    assert np.linalg.norm(new.points, axis=1).max() < 1.011


@pytest.mark.parametrize("seed", range(25))
def test_any_two_circles_merge(seed):
    rng = np.random.default_rng(seed)
    radii, counts = rng.uniform(0.11, 1.2, 2), rng.integers(12, 200, 2)
    direction = np.exp(2j * np.pi * rng.random())
    center = direction * (radii.sum() + rng.uniform(0.001, 0.02))
    front = together(
        circle(radii[0], count=counts[0]), circle(radii[1], (center.real, center.imag), counts[1])
    )
    new, events = surgery(front, 1)
    assert story(events) == [("merge", (0, 1), (np.argmax(front.volumes),))]
    assert new.area < front.area
    assert not story(surgery(new, -1)[1])


def test_rounding_does_not_matter():
    assert_unmoved_by_noise(square_of_four(), 1)
    x = np.linspace(-2, 2, 81)
    assert_unmoved_by_noise(
        mirrored(x, np.sqrt(4 - x**2) * (0.0125 + np.maximum(abs(x) - 0.5, 0) ** 2)), -1
    )
