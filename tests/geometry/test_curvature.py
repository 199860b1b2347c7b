import numpy as np
import pytest
import pyvista

from helpers import cases
from sekerka._geometry.curvature import principal_curvatures
from sekerka._geometry.fold import folded
from sekerka._geometry.surface import Surface
from sekerka._geometry.torus import Torus

AXES = np.array([2, 1.5, 1])


def exact(points, axes=AXES):
    """The eigenvalues of the normal's derivative."""
    gradients = points / np.linalg.norm(points / axes, axis=1)[:, None] / axes**2
    lengths = np.linalg.norm(gradients, axis=1)[:, None, None]
    along = np.eye(len(axes)) - gradients[:, :, None] * gradients[:, None] / lengths**2
    return np.linalg.eigvalsh(along / axes**2 @ along / lengths)[:, 1:]


def ellipsoid(count):
    body = {"shape": "ellipsoid", "size": 2 * AXES, "center": [0] * 3, "vertices": count}
    front = cases.problem(body).front
    return front.points, front.cells


def arrays(mesh):
    return np.array(mesh.points, dtype=float), np.array(mesh.regular_faces, dtype=np.int64)


@pytest.mark.parametrize("dim", [2, 3])
def test_an_ellipsoid_that_two_walls_cut_askew(dim):
    body = {"shape": ("ellipse", "ellipsoid")[dim - 2], "size": 2 * AXES[:dim], "center": [0] * dim}
    domain = {"box": [[-0.7, -0.4, -3][:dim], [3] * dim]}
    front = cases.problem(body, domain=domain, boundary={"contact_angle": 90}).front
    found = principal_curvatures(front.points, front.cells)
    assert front.is_open and found == pytest.approx(exact(front.points, AXES[:dim]), rel=0.05)


@pytest.mark.parametrize("scale", [1, 1e-7])
def test_a_ragged_rim_with_slivers_does_no_harm(scale):
    mesh = pyvista.PolyData.from_regular_faces(*ellipsoid(2000))
    mesh["height"] = mesh.points @ [0.3, 0.5, 0.8] + 0.2 * np.sin(5 * mesh.points[:, 0])
    points, cells = arrays(mesh.clip_scalar(scalars="height").triangulate())
    assert np.ptp(np.log10(Surface(points, cells).measures)) > 3
    found = principal_curvatures(scale * points, cells)
    assert scale * found == pytest.approx(exact(points), rel=0.05)


def test_the_seams_of_a_periodic_box_do_not_show():
    torus = Torus(np.array([[-1.9, -0.3, -0.2], [4.1, 5.7, 5.8]]), np.ones(3, dtype=bool))
    points, cells, *_ = folded(torus, *ellipsoid(900))
    found = principal_curvatures(points, cells, torus)
    assert found == pytest.approx(exact(torus.near(points, np.zeros(3))), rel=0.03)


def test_gauss_and_bonnet_on_a_body_with_five_tunnels():
    """The struts along the edges of a cube."""
    grid = pyvista.ImageData(dimensions=[36] * 3, spacing=[3.3 / 35] * 3, origin=[-1.65] * 3)
    grid["f"] = ((grid.points**2 - 1) ** 2).sum(axis=1)
    points, cells = arrays(grid.contour([1.5]))
    assert len(points) - len(cells) // 2 == -8
    total = Surface(points, cells).masses @ principal_curvatures(points, cells).prod(axis=1)
    assert total / (2 * np.pi) == pytest.approx(-8, rel=0.05)


def test_a_lone_triangle_and_a_plane_are_flat():
    for points, cells in (np.eye(3), np.array([[0, 1, 2]])), arrays(pyvista.Plane().triangulate()):
        assert principal_curvatures(points, cells) == pytest.approx(0, abs=1e-6)
