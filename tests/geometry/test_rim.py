"""Fronts that end on the wall: clipping, volumes, what is inside, and the solid they bound."""

import numpy as np
import pytest

from helpers.solver_cases import cube_front
from helpers.surgery_shapes import ball
from sekerka._geometry.clip import clip
from sekerka._geometry.rays import is_hole, is_inside
from sekerka._geometry.solid import closed
from sekerka._geometry.validate import build_front, turned
from sekerka._geometry.wall import first_flaw, wall_gaps
from sekerka._surgery.pieces import qualities
from sekerka._surgery.seam import tidy_seam


def unit_box(dim):
    return np.array([[0.0] * dim, [1.0] * dim])


def cut(front, box):
    return clip(front.points, front.cells, box, 1e-9)


@pytest.mark.parametrize("dim", [2, 3])
def test_any_clipped_body_agrees_with_the_solid_that_closes_it(dim):
    rng, box = np.random.default_rng(dim), unit_box(dim) * [1, 1.3, 0.8][:dim]
    round_one, covered = ball(dim, 1), set()
    for k in range(40):
        points = rng.uniform(-0.2, 1.3, dim) + round_one.points * rng.uniform(0.15, 1.2, dim)
        whole = round_one.moved_to(points)
        if (part := cut(turned(whole, np.array([k % 2 == 1])), box)) is None:
            continue
        solid = closed(part)
        build_front(solid.points, solid.cells)  # closed, manifold, and crossing nothing
        assert first_flaw(part) is None and (is_hole(part) == (part.volumes < 0)).all()
        assert part.volume == pytest.approx(solid.volume, abs=1e-13)
        assert part.area + part.covers.sum() == pytest.approx(solid.area, abs=1e-12)
        if len(part.identities) == 1 and not part.fills_box:
            np.testing.assert_allclose(part.centroids, solid.centroids, atol=1e-9)
        probes = np.clip(rng.uniform(-0.2, 1.5, (200, dim)), *box)  # many lie on the wall
        assert (is_inside(part, probes) == (is_inside(whole, probes) != k % 2)).all()
        tidied = tidy_seam(part, whole, whole.edge_lengths.mean())
        assert first_flaw(tidied) is None and tidied.volume == pytest.approx(part.volume, abs=1e-13)
        assert dim == 2 or qualities(tidied).min() > 0.15
        covered.add(int(abs(part.closure.corners).sum()))
    assert {0, 1, 2} <= covered


@pytest.mark.parametrize("dim", [2, 3])
def test_a_cube_in_the_corner_has_its_exact_measures(dim):
    part = cut(cube_front(dim, 0.5, -0.2), unit_box(dim))
    assert part.volume == pytest.approx(0.3**dim)
    assert part.area == pytest.approx(dim * 0.3 ** (dim - 1))
    np.testing.assert_allclose(part.covers, [0.3 ** (dim - 1), 0] * dim, atol=1e-15)
    np.testing.assert_allclose(part.centroids, 0.15)
    assert part.euler_characteristic == 1 and part.on_wall.all()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("depth", "own"), [(0.2, 0.2), (0.5, 0.5), (0.9, -0.1)])
def test_a_layer_is_told_by_its_thinner_side(dim, depth, own):
    part = cut(cube_front(dim, 2, [0.3] * (dim - 1) + [depth - 2]), unit_box(dim))
    assert (part.volume, part.volumes[0]) == pytest.approx((depth, own))
    np.testing.assert_allclose(part.covers, [depth] * (2 * dim - 2) + [1, 0], atol=1e-15)


@pytest.mark.parametrize("dim", [2, 3])
def test_faces_in_the_wall_go_and_a_mere_touch_is_a_gap(dim):
    standing = cut(cube_front(dim, 0.25, [0.5] * (dim - 1) + [0.25]), unit_box(dim))
    assert first_flaw(standing) is None and standing.covers[-2] == pytest.approx(0.5 ** (dim - 1))
    body = ball(dim, 0.3)
    body = body.moved_to(body.points + 0.5 - np.eye(dim)[0] * (0.5 + body.points[:, 0].min()))
    touching = cut(body, unit_box(dim))
    assert not touching.is_open and set(wall_gaps(touching, 1e-3)[1]) == {0}


def test_a_curve_through_a_corner_is_not_pinned_there():
    diamond = build_front([[2, -1], [-1, 2], [-3, -3]], [[0, 1], [1, 2], [2, 0]])
    part = cut(diamond, unit_box(2))
    assert first_flaw(part) is None and (part.free.sum(axis=1) == 1).all()
    assert part.volume == pytest.approx(0.5, abs=2e-3)
