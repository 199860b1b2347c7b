import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from helpers.cases import CIRCLE, SPHERE, SQUARE, problem
from sekerka._errors import InputError
from sekerka._geometry.crossing import all_crossings, find_crossing
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.rays import is_inside
from sekerka._geometry.validate import build_front
from sekerka._geometry.wall import first_outside
from sekerka._shapes import curves, surfaces
from sekerka._shapes.ball import ball_domain

TETRAHEDRON = np.vstack([np.zeros(3), np.eye(3)])
FACES = np.array([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])


def ball(dim):
    return (curves.circle(12), curves.loop(12)) if dim == 2 else surfaces.sphere(50)


def copies(mesh, placements):
    points, cells = mesh
    return (
        np.concatenate([radius * points + centre for radius, centre in placements]),
        np.concatenate([cells + k * len(points) for k in range(len(placements))]),
    )


def unchecked(points, cells):
    return Front(points, cells, np.zeros(len(points), dtype=np.int64))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_orientation_follows_nesting_whatever_the_winding(dim, seed):
    random, x = np.random.default_rng(seed), np.eye(dim)[0]
    placements = [(2, 0 * x), (9, 0 * x), (1, 0 * x), (3, 0 * x), (1, 5 * x), (1, -12 * x)]
    points, cells = copies(ball(dim), placements)
    cells = random.permutation(random.permuted(cells, axis=1))
    front = build_front(points, cells)
    unit = build_front(*ball(dim)).volume
    signed = np.array([2**dim, 9**dim, -1, -(3**dim), -1, 1])
    assert unit > 0 and front.volumes == pytest.approx(unit * signed)
    assert np.array_equal(front.points, points)


@pytest.mark.parametrize("dim", [2, 3])
def test_rays_through_vertices_and_edges(dim):
    corners = np.vstack([np.eye(dim), -np.eye(dim)])
    faces = np.array(np.meshgrid(*[[k, k + dim] for k in range(dim)])).reshape(dim, -1).T
    lattice = np.indices((11,) * dim).reshape(dim, -1).T / 4 - 1.25
    lattice = lattice[np.abs(lattice).sum(axis=1) != 1]
    inside = is_inside(build_front(corners, faces), lattice)
    assert np.array_equal(inside, np.abs(lattice).sum(axis=1) < 1)


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        ([[0, 0], [1, 0], [0, 1]], [[0, 1], [1, 2]], r"open: a curve ends at \(0, 0\)"),
        ([[0, 0], [2, 2], [2, 0], [0, 2]], curves.loop(4), r"itself at \(1, 1\)"),
        ([[0, 0], [2, 0], [1, 0]], curves.loop(3), "itself"),
        ([[0, 0], [2, 0], [2, 2], [1, 0], [0, 2]], curves.loop(5), r"itself at \(1, 0\)"),
        ([[0, 0], [1, 0], [1, 0], [0, 1]], curves.loop(4), r"zero length at \(1, 0\)"),
        ([[0, 0], [1, 0], [0, 1]], [[0, 1], [1, 0]], "encloses nothing"),
        ([[0, 0], [1, 0], [0, np.nan]], curves.loop(3), "not a finite number"),
        (
            [[0, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]],
            [[0, 1], [1, 2], [2, 0], [0, 3], [3, 4], [4, 0]],
            r"4 segments meet in the vertex at \(0, 0\)",
        ),
        (TETRAHEDRON, FACES[:3], "open: 3 edges"),
        (TETRAHEDRON, [[0, 1, 2], [2, 1, 0]], "encloses nothing"),
        ([[0, 0, 0], [1, 0, 0], [2, 0, 0], [0, 0, 1]], FACES, r"zero area at \(1, 0, 0\)"),
        ([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]], FACES, "encloses nothing"),
        (
            np.vstack([TETRAHEDRON, -np.eye(3)]),
            np.vstack([FACES, np.array([0, 4, 5, 6])[FACES]]),
            r"pinched to a single vertex at \(0, 0, 0\)",
        ),
        (
            np.vstack([TETRAHEDRON, -np.eye(3)[1:]]),
            np.vstack([FACES, np.array([0, 1, 4, 5])[FACES]]),
            r"4 triangles share the edge at \(0.5, 0, 0\)",
        ),
    ],
)
def test_a_faulty_mesh_is_refused_with_the_place(points, cells, message):
    with pytest.raises(InputError, match=message):
        build_front(np.array(points), np.array(cells))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e3, 0), (1, 1e4)])
def test_crossing_touching_and_near_misses(dim, scale, shift):
    x = np.eye(dim)[0]
    turn = Rotation.from_rotvec([0.3, 0.4, 0.5] if dim == 3 else [0, 0, 1]).as_matrix()[:dim, :dim]
    for distance, meets in ((1.5, True), (2, True), (2 + 1e-8, False)):
        points, cells = copies(ball(dim), [(1, 0 * x), (1, distance * x)])
        front = unchecked(scale * points @ turn.T + shift, cells)
        found = find_crossing(front, front)
        assert (found is not None) == meets
        if meets:
            assert ((found.place - shift) @ turn)[0] / scale == pytest.approx(
                distance / 2, abs=0.15
            )


def test_flat_faces_in_any_direction_do_not_cross():
    points, cells = surfaces.rounded_disc((6, 6, 1), 600)
    for turn in Rotation.random(5, random_state=0).as_matrix():
        assert build_front(points @ turn + 100, cells).volume == pytest.approx(26.3, rel=0.03)


def test_only_the_cells_of_a_part_are_searched():
    placements = [(1, [-5, 0]), (1, [0, 0]), (1, [1, 0.1])]
    front = unchecked(*copies(ball(2), placements))
    parts = np.split(np.arange(len(front.cells)), [12, 24, 36])
    found = [bool(all_crossings(front, part)) for part in parts]
    assert found == [False, True, True, False]


def test_entries_are_named(tmp_path):
    (path := tmp_path / "square.csv").write_text("0,0\n2,0\n2,1\n0,1\n")
    entries = [CIRCLE, {**CIRCLE, "center": [0, 2.5]}, {"file": str(path)}]
    with pytest.raises(InputError, match=r"interface.0 \(circle\) crosses or touches interface.2"):
        problem(entries)
    with pytest.raises(InputError, match=r"interface.1 .* outside the domain at \(4, 0\)"):
        problem([CIRCLE, {**CIRCLE, "center": [3, 0]}], domain=SQUARE)
    with pytest.raises(InputError, match="outside the domain"):
        problem({**SPHERE, "center": [1.5, 1.5, 1.5]}, domain={"radius": 3})


def test_the_wall_of_a_domain_that_is_not_convex():
    corners = np.array([[0, 0], [4, 0], [4, 2], [2, 2], [2, 4], [0, 4.0]])
    cells = np.array([[0, k, k + 1] for k in range(1, 5)])
    domain = Domain(np.array([[0, 0], [4, 4.0]]), points=corners, cells=cells, wall=curves.loop(6))

    def outside(*points):
        return first_outside(domain, build_front(np.array(points), curves.loop(3)))

    assert outside([1, 1], [3, 1], [1, 2.5]) is None
    assert outside([1, 1], [3.5, 1], [1, 3.5]).max() > 2  # its vertices are all inside
    assert outside([3, 3], [3.5, 3], [3, 3.5]).min() >= 3
    assert outside([-9, -9], [30, -9], [-9, 30]) is not None


@pytest.mark.parametrize("dim", [2, 3])
def test_the_wall_of_a_ball(dim):
    domain, front = ball_domain([0] * dim, 2, 8, held=False), build_front(*ball(dim))
    assert first_outside(domain, front.moved_to(1.95 * front.points)) is None
    place = first_outside(domain, front.moved_to(front.points + 1.5 * np.eye(dim)[0]))
    assert np.linalg.norm(place) == pytest.approx(2, rel=0.01)
