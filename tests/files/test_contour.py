"""A contour encloses the volume that its field describes, and keeps what is flat or sharp."""

import numpy as np
import pytest
import pyvista

from sekerka._files.fields.contour import contour
from sekerka._files.meshes.interface_cells import extract_interface
from sekerka._geometry.rays import is_inside
from sekerka._geometry.validate import build_front

UNIT_BALL = {2: np.pi, 3: 4 / 3 * np.pi}
OFF_CENTRE = np.array([0.23, -0.41, 0.12])
AXES = np.array([6.5, 4.2, 5.1])


def mesh_of(dim, kind="grid", n=16):
    """On (−8, 8)ᵈ."""
    ticks = np.linspace(-8, 8, n + 1)
    if kind == "uneven":
        ticks += 0.6 * np.sin(ticks * np.pi / 8)
    mesh = pyvista.RectilinearGrid(*[ticks] * dim).cast_to_structured_grid()
    mesh = mesh.cast_to_unstructured_grid()
    (cells,) = (mesh.triangulate() if kind == "simplices" else mesh).cells_dict.values()
    points = np.array(mesh.points)
    if kind == "simplices":
        points[:, :dim] += np.random.default_rng(0).uniform(-0.15, 0.15, (len(points), dim))
    solid = "tetra" if kind == "simplices" else "hexahedron"
    return points, [("polygon" if dim == 2 else solid, cells)]


def front_of(field, dim, *arguments):
    points, blocks = mesh_of(dim, *arguments)
    return build_front(*extract_interface(contour(points, blocks, field(points[:, :dim])))[:2])


def radii(x, axes=1):
    return np.linalg.norm((x - OFF_CENTRE[: x.shape[1]]) / axes, axis=1)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["grid", "uneven", "simplices"])
def test_smooth_fields_give_their_volume(dim, kind):
    width = 1.5 if kind == "simplices" else 1  # about the longest edge
    for field, size in [
        (lambda x: np.tanh((5 - np.linalg.norm(x, axis=1)) / width), 5**dim),  # hits grid points
        (lambda x: np.exp(-(radii(x, AXES[:dim]) ** 2)) - np.exp(-1), AXES[:dim].prod()),
        (lambda x: 4 - (radii(x) - 5) ** 2, 7**dim - 3**dim),
    ]:
        assert front_of(field, dim, kind).volume == pytest.approx(UNIT_BALL[dim] * size, rel=0.005)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_volume_converges_faster_than_a_linear_contours(dim):
    fronts = (front_of(lambda x: np.tanh(2.5 - radii(x) / 2), dim, "grid", n) for n in (10, 20))
    coarse, fine = (abs(front.volume - UNIT_BALL[dim] * 5**dim) for front in fronts)
    assert coarse > 8 * fine


@pytest.mark.parametrize("dim", [2, 3])
def test_flat_sides_stay_flat(dim):
    front = front_of(lambda x: 5.3 - np.abs(x).max(axis=1), dim)
    reaches = np.sort(np.abs(front.points), axis=1)
    assert reaches[reaches[:, -2] < 4.5, -1] == pytest.approx(5.3, abs=1e-12)
    assert reaches.max() < 5.3 + 0.05


@pytest.mark.parametrize("dim", [2, 3])
def test_a_field_of_two_values_is_cut_linearly(dim):
    front = front_of(lambda x: (radii(x) < 4) - 0.25, dim)
    on_edges = front.points[(front.points % 1 == 0).sum(axis=1) == dim - 1]
    assert len(on_edges) > 20
    assert np.abs(on_edges - on_edges.round()).max(axis=1) == pytest.approx(0.25)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_the_contour_of_noise_with_ties_is_a_valid_interface(dim, seed):
    points = mesh_of(dim, "grid", 6)[0][:, :dim]
    excess = np.random.default_rng(seed).integers(-2, 3, len(points)).astype(float)
    excess[np.abs(points).max(axis=1) > 7.9] = -1
    front = front_of(lambda _: excess, dim, "grid", 6)
    assert np.array_equal(is_inside(front, np.ascontiguousarray(points)), excess > 0)
