import numpy as np
import pytest
from scipy.special import ellipe

from helpers.cases import CIRCLE, SPHERE, problem
from helpers.measures import gap, smallest_angle


def front_of(variant="paper", **entry):
    return problem(entry, domain={"fine": 32}, scheme={"variant": variant}).front


@pytest.mark.parametrize(
    ("entry", "volume"),
    [
        (CIRCLE | {"vertices": 10, "scale": 2}, 4 * np.pi),
        (CIRCLE | {"mode": 3, "amplitude": 0.2}, np.pi * 1.02),
        ({"shape": "ellipse", "size": [4, 2]}, 2 * np.pi),
        ({"shape": "capsule", "size": [7, 1]}, 6 + np.pi / 4),
        (SPHERE | {"vertices": 42}, 4 * np.pi / 3),
        (SPHERE | {"mode": 2, "amplitude": 0.2}, 4 * np.pi / 3 * (1.024 + 0.008 * 2 / 35)),
        ({"shape": "ellipsoid", "size": [2, 3, 1]}, np.pi),
        ({"shape": "capsule", "size": [1, 3, 1]}, np.pi * (0.5 + 1 / 6)),
        ({"shape": "rounded_disc", "size": [1, 2, 2]}, np.pi * (0.25 + 0.125 * np.pi + 1 / 6)),
    ],
)
def test_a_shape_starts_with_its_exact_volume_in_its_place(entry, volume):
    front, inscribed = (front_of(variant, **entry) for variant in ("fast", "paper"))
    assert front.volume == pytest.approx(volume, rel=1e-12) and inscribed.volume < volume
    moved = front_of("fast", **entry, center=[1] * front.dim, translate=[2] * front.dim)
    assert moved.points - entry.get("scale", 1) - 2 == pytest.approx(front.points, abs=1e-9)


def test_a_circle_is_the_regular_polygon():
    front = front_of(shape="circle", radius=2, center=[1, -1], vertices=10)
    assert front.points[0] == pytest.approx([3, -1])
    assert front.volume == pytest.approx(20 * np.sin(np.pi / 5))
    assert front.measures == pytest.approx(4 * np.sin(np.pi / 10))


def test_scale_comes_before_translate():
    front = front_of(**CIRCLE, center=[1, 0], scale=2, translate=[0, 5])
    assert front.centroids[0] == pytest.approx([2, 5])
    assert front.radii[0] == pytest.approx(2, rel=0.01)


def test_an_ellipse_is_equally_spaced():
    front = front_of(shape="ellipse", size=[4, 2], vertices=256)
    assert front.points[0] == pytest.approx([2, 0])
    assert np.sum((front.points / [2, 1]) ** 2, axis=1) == pytest.approx(1, abs=1e-14)
    assert front.measures == pytest.approx(8 * ellipe(0.75) / 256, rel=3e-4)


@pytest.mark.parametrize("size", [[7, 1], [1, 7]])
def test_the_cigar(size):
    front = front_of(shape="capsule", size=size, vertices=256)
    assert front.area == pytest.approx(15.140, abs=5e-4)
    assert np.ptp(front.points, axis=0) == pytest.approx(size)
    assert front.measures == pytest.approx((12 + np.pi) / 256, rel=1e-3)
    assert gap(front.points, front.points * [1, -1]) < 1e-14
    assert gap(front.points, -front.points) < 1e-14


def test_a_polygon_keeps_its_corners():
    corners = np.array([[0, 0], [4, 0], [4, 1], [1, 1], [1, 3], [0, 3]])
    front = front_of(shape="polygon", corners=[*corners, corners[0]], vertices=28)
    assert gap(corners, front.points) < 1e-15
    assert front.volume == pytest.approx(6)
    assert front.measures == pytest.approx(np.full(28, 0.5))


def test_the_papers_spheres_are_nested_and_have_the_cubes_symmetry():
    coarse, fine = (front_of(**SPHERE, vertices=count) for count in (770, 3074))
    assert gap(coarse.points, fine.points) < 1e-9
    assert gap(np.array([[1, 0, 0], [3**-0.5] * 3]), coarse.points) < 1e-9
    for image in (coarse.points[:, [1, 0, 2]], coarse.points[:, [1, 2, 0]] * [1, 1, -1]):
        assert gap(image, coarse.points) < 1e-9
    valences = np.bincount(np.bincount(coarse.cells.ravel()))
    assert valences[6] == 8 and valences[[4, 6, 8]].sum() == 770


@pytest.mark.parametrize("count", [12, 42, 57, 100, 333, 642, 770, 1001, 2000])
def test_a_sphere_has_any_number_of_vertices(count):
    front = front_of(**SPHERE, vertices=count)
    assert len(front.points) == count
    assert np.linalg.norm(front.points, axis=1) == pytest.approx(1)
    assert front.volume == pytest.approx(4 * np.pi / 3, rel=7 / count)
    assert smallest_angle(front) > 30


@pytest.mark.parametrize(
    ("shape", "size", "count", "volume"),
    [
        ("capsule", [7, 1, 1], 1154, np.pi * (1.5 + 1 / 6)),
        ("capsule", [1, 3, 1], 800, np.pi * (0.5 + 1 / 6)),
        ("rounded_disc", [6, 6, 1], 1538, np.pi * (6.25 + 0.625 * np.pi + 1 / 6)),
        ("rounded_disc", [1, 2, 2], 900, np.pi * (0.25 + 0.125 * np.pi + 1 / 6)),
        ("ellipsoid", [2, 3, 1], 1000, np.pi),
        ("ellipsoid", [1, 4, 2], 1000, 4 * np.pi / 3),
    ],
)
def test_surfaces(shape, size, count, volume):
    front = front_of(shape=shape, size=size, vertices=count)
    assert len(front.points) == count
    assert front.volume == pytest.approx(volume, rel=0.015)
    assert np.ptp(front.points, axis=0) == pytest.approx(size, rel=0.01)
    assert gap(front.points, -front.points) < 1e-9
    assert smallest_angle(front) > (25 if shape == "ellipsoid" else 35)


def test_perturbations():
    x, y = front_of(shape="circle", radius=2, mode=5, amplitude=0.1).points.T
    assert np.hypot(x, y) == pytest.approx(2 + 0.2 * np.cos(5 * np.arctan2(y, x)))
    assert len(x) >= 80 and len(x) % 5 == 0
    points = front_of(shape="sphere", radius=2, mode=3, amplitude=0.1).points
    radii = np.linalg.norm(points, axis=1)
    cosines = points[:, 2] / radii
    assert radii == pytest.approx(2 + 0.1 * (5 * cosines**3 - 3 * cosines))


@pytest.mark.parametrize(
    "entry", [CIRCLE, SPHERE, {"shape": "ellipse", "size": [2, 1]}], ids=lambda e: e["shape"]
)
def test_default_edges_follow_the_bulk_mesh(entry):
    made, fast = (
        problem(entry, domain={"fine": 96}, scheme={"variant": name}) for name in ("paper", "fast")
    )
    assert 1.5 < made.front.edge_lengths.mean() / made.cell_size < 2
    cells = fast.front.edge_lengths.mean() / fast.cell_size
    assert 0.9 < cells < 1.1 if fast.front.dim == 2 else 1.5 < cells < 2
    assert made.case.interface[0].vertices == len(made.front.points)
