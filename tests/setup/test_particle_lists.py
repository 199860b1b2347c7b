"""A table with radii is a list of discs or balls."""

import numpy as np
import pytest

from helpers.cases import CUBE, SQUARE, problem
from sekerka import InputError
from sekerka._setup.resolve import resolve

CENTRES = np.array([[5, 5, 1], [15, 6, 2], [16, 17, 3], [4, 15, 4]])
RADII = np.array([4, 5, 3, 4.5])


def table(folder, header, *columns):
    np.savetxt(folder / "a.csv", np.column_stack(columns), "%g", ",", header=header, comments="")
    return {"file": folder / "a.csv"}


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("x,y,r", (CENTRES[:, :2], RADII)),
        ("x,y,z,r", (CENTRES * [1, 1, 0], RADII)),
        ("Diameter (µm),id,X (µm),Y (µm)", (2 * RADII, range(4), CENTRES[:, :2])),
        ("x,y,d", (CENTRES[:, :2], 2 * RADII)),
        ("x,y,z,radius", (CENTRES, RADII)),
    ],
)
def test_each_particle_has_its_place_and_its_volume(tmp_path, header, columns):
    made = problem(table(tmp_path, header, *columns) | {"scale": 2})
    front, dim = made.front, 3 if header == "x,y,z,radius" else 2
    assert front.volumes == pytest.approx(np.pi * (1, 4 / 3)[dim - 2] * (2 * RADII) ** dim)
    for k, centre in enumerate(CENTRES[:, :dim]):
        assert front.points[front.labels == k].mean(axis=0) == pytest.approx(2 * centre)
    assert np.array_equal(resolve(made.case).front.points, front.points)


def test_the_meshes_follow_the_bulk_and_may_meet_the_wall(tmp_path):
    entry = table(tmp_path, "x,y,r", [[0, -4, 2]])
    for fine in (64, 256):
        front = problem(entry, domain=SQUARE | {"fine": fine}, boundary={"contact_angle": 90}).front
        assert front.volume == pytest.approx(2 * np.pi, rel=1e-3)
        assert 1 < np.median(front.measures) * fine / 8 < 2


def test_a_layer_is_of_balls_if_the_case_says_so(tmp_path):
    entry = table(tmp_path, "x,y,z,r", [[0, 0, 1, 1]])
    assert problem(entry, domain=CUBE).front.volume == pytest.approx(4 * np.pi / 3)
    with pytest.raises(InputError, match="same z in every row"):
        problem(entry)


@pytest.mark.parametrize(("x", "area"), [(0.1, 5 * np.pi), (2, 17.4465), (3, 6 * np.pi)])
def test_particles_that_meet_are_one_body(tmp_path, x, area):
    front = problem(table(tmp_path, "x,y,r", [[0, 0, 1], [9, 9, 1], [x, 0, 2]])).front
    assert len(front.identities) == 2 and front.volume == pytest.approx(area, rel=3e-3)


def test_a_union_of_listed_particles_keeps_its_mesh_on_request(tmp_path):
    entry = table(tmp_path, "x,y,r", [-0.9, 0.9], [0, 0], [1, 1])

    def on_a_circle(**keys):
        points = problem([entry | keys]).front.points
        radii = np.hypot(abs(points[:, 0]) - 0.9, points[:, 1])
        return np.mean(abs(radii - np.median(radii)) < 1e-9)

    assert on_a_circle(remesh=False) > 0.8 and on_a_circle() < 0.5
