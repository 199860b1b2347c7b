"""The remeshing before the first step keeps good meshes, and the shape of poor ones."""

import numpy as np
import pytest
import pyvista

from helpers.cases import problem
from helpers.measures import gap
from sekerka._errors import InputError
from sekerka._geometry.crossing import find_crossing
from sekerka._geometry.front import Front
from sekerka._geometry.validate import build_front
from sekerka._surgery.prepare import prepare, with_volumes
from sekerka._surgery.prepare.fairing import faired
from sekerka._surgery.volume import is_gentle


def curves(*loops):
    starts = np.cumsum([0, *map(len, loops)])
    cells = [
        np.column_stack([np.arange(a, b), np.roll(np.arange(a, b), -1)])
        for a, b in zip(starts, starts[1:], strict=False)
    ]
    return build_front(np.vstack(loops), np.vstack(cells))


def circle(count, radius=1.0, warp=0.0):
    angles = 2 * np.pi * np.arange(count) / count
    angles += warp * np.sin(angles)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def surface(mesh):
    mesh = mesh.triangulate().clean(tolerance=1e-6)
    return build_front(mesh.points, mesh.regular_faces)


def remeshed(front, cell_size, remesh="auto"):
    new, notes = prepare(front, cell_size, remesh)
    assert new.volumes == pytest.approx(front.volumes, rel=1e-12, abs=0)
    assert new.identities.tolist() == front.identities.tolist()
    assert find_crossing(new, new) is None
    assert len(notes) == 1 and notes[0].startswith("remeshed")
    return new, notes[0]


def test_good_meshes_are_left_alone():
    for front, cell_size in [
        (curves(circle(64)), 1 / 32),
        (curves(circle(256)), 1 / 2),
        (curves(circle(200, warp=0.99)), 1 / 32),
        (surface(pyvista.Icosphere(nsub=2)), 0.1),
    ]:
        assert prepare(front, cell_size, "auto") == (front, [])
    square = curves(circle(4))
    assert prepare(square, 0.01, False) == (square, [])


def test_a_coarse_polygon_keeps_its_shape_and_a_good_neighbour_its_vertices():
    corners, hole = circle(30, 10.0), circle(40)
    front = curves(corners, hole)
    front = Front(front.points, front.cells, 3 + 4 * front.labels)
    new, note = remeshed(front, 0.1)
    assert "1 of 2 components (edges up to 20.9 h_f" in note
    assert gap(corners, new.points) == 0 and new.area == pytest.approx(front.area, rel=1e-13)
    assert np.array_equal(new.points[new.labels == 7], hole)
    assert new.measures.min() > 0.1 and new.measures.max() < 0.25


def test_a_tiny_edge_is_removed():
    points = np.vstack([circle(64), [1, -1e-7]])
    new, note = remeshed(curves(points), 0.05)
    assert len(new.points) == 64 and "as short as" in note


def test_a_dense_outline_keeps_its_corners():
    arc = circle(4000)[:2001]
    base = np.linspace([-1, 0], [1, 0], 1500)[1:-1]
    new, _ = remeshed(curves(np.roll(np.vstack([arc, base]), 77, axis=0)), 0.03)
    assert gap([[1, 0], [-1, 0]], new.points) < 1e-14 and new.points[:, 1].min() > -1e-14
    assert new.measures.min() > 0.03 and new.measures.max() < 0.06


def test_the_steps_of_pixels_are_no_corners():
    pixels = (400 * circle(20_000)).round()
    pixels = pixels[(pixels != np.roll(pixels, 1, axis=0)).any(axis=1)]
    new, _ = remeshed(curves(pixels), 12.0)
    assert new.area == pytest.approx(800 * np.pi, rel=5e-3)
    assert new.measures.min() > 12 and new.measures.max() < 30


def test_a_narrow_gap_is_not_crossed():
    inner = circle(3000, 0.9995) @ [[0.8, 0.6], [-0.6, 0.8]]
    new, _ = remeshed(curves(circle(3000), inner), 0.1)
    assert len(new.points) < 1000


def test_remesh_true_evens_out_a_good_curve():
    new, _ = remeshed(curves(circle(200, warp=0.9)), 0.03, True)
    assert new.measures.max() / new.measures.min() < 1.05


def test_a_box_keeps_its_edges_and_a_hole_its_orientation():
    outer, inner = pyvista.Box((0, 3, 0, 2, 0, 2)), pyvista.Box((1, 2, 0.5, 1.5, 0.5, 1.5))
    front = surface(outer + inner)
    new, _ = remeshed(front, 0.15)
    assert sorted(new.volumes) == pytest.approx([-1, 12]) and new.area == pytest.approx(
        38, rel=1e-6
    )
    assert gap(front.points, new.points) < 1e-6
    assert new.edge_lengths.max() < 2.5 * 0.15 and new.edge_lengths.mean() > 0.15


def test_slivers_go_and_the_tip_of_a_cone_stays():
    cone = surface(pyvista.Cone(resolution=80, radius=0.5))
    new, note = remeshed(cone, 0.04)
    quality = pyvista.PolyData.from_regular_faces(new.points, new.cells).cell_quality("min_angle")
    assert "slivers" in note and quality["min_angle"].min() > 12
    assert gap([[0.5, 0, 0]], new.points) < 1e-7 and new.area == pytest.approx(cone.area, rel=5e-3)


def test_the_steps_of_voxels_are_no_sharp_edges():
    grid = pyvista.ImageData(dimensions=(43, 43, 43))
    grid["inside"] = 1.0 * (np.linalg.norm(grid.points - 21.1, axis=1) < 19)
    new, note = remeshed(surface(grid.contour([0.5])), 4.0)
    assert "smoothed" in note and len(new.points) < 500
    assert new.area == pytest.approx(4 * np.pi * 19**2, rel=0.02)


def noisy_voxels():
    grid = pyvista.ImageData(dimensions=(19, 19, 19))
    noise = np.random.default_rng(1).normal(scale=0.4, size=grid.n_points)
    grid["inside"] = 1.0 * (np.linalg.norm(grid.points - 9.1, axis=1) + noise < 7)
    return surface(grid.contour([0.5]).extract_largest())


@pytest.mark.parametrize("cell_size", [0.8, 1.25])
def test_a_noisy_scan_is_left_with_no_slivers(cell_size):
    new, note = remeshed(noisy_voxels(), cell_size, True)
    quality = pyvista.PolyData.from_regular_faces(new.points, new.cells).cell_quality("min_angle")
    assert quality["min_angle"].min() > 3.9
    assert f"smallest angle {quality['min_angle'].min():.0f}°" in note


def test_slivers_that_stay_are_no_success(monkeypatch):
    ball = surface(pyvista.Icosphere(nsub=2))
    points, (a, b, _) = ball.points.copy(), ball.cells[0]
    points[a] += 0.999 * (points[b] - points[a])
    monkeypatch.setattr("sekerka._surgery.prepare.resized", lambda front, *_, **__: front)
    with pytest.raises(InputError, match=r"could not be remeshed .* a sliver .* remains at \("):
        prepare(ball.moved_to(points), 0.2, "auto")


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e3, 0), (1, 1e3)])
def test_units_and_position_do_not_matter(dim, scale, shift):
    if dim == 2:
        front = curves((300 * circle(1500) * [1, 0.5]).round(1) / 600)
    else:
        front = surface(pyvista.Cylinder(resolution=50))
    expected, _ = remeshed(front, 0.06)
    new, _ = prepare(front.moved_to(front.points * scale + shift), 0.06 * scale, "auto")
    assert np.array_equal(new.cells, expected.cells)
    assert np.abs((new.points - shift) / scale - expected.points).max() < 1e-10


def test_a_sphere_of_slivers_stays_round():
    new, _ = remeshed(surface(pyvista.Sphere(theta_resolution=90, phi_resolution=20)), 0.06)
    assert np.ptp(np.linalg.norm(new.points, axis=1)) < 0.01


def test_an_impossible_size_is_refused_at_once():
    with pytest.raises(InputError, match="B of memory. Lower domain.fine"):
        prepare(surface(pyvista.Box()), 1e-6, "auto")


def test_fairing_turns_no_small_cell_over_and_still_evens_out_the_rest():
    points = circle(64, 10.0) * (1 + 0.002 * (-1) ** np.arange(64))[:, None]
    front = curves(np.insert(points, 1, points[0] + [-0.01, 0.004], axis=0))
    new = faired(front, 1.0)
    assert is_gentle(front, new)
    radii = np.linalg.norm(new.points[10:-10], axis=1)
    assert np.abs(np.diff(radii)).max() < 0.02  # it was 0.04


def test_a_crumpled_speck_gets_its_volume_back_without_folding():
    wavy = {"shape": "sphere", "radius": 1, "mode": 6, "amplitude": 0.5, "vertices": 642}
    front = problem(wavy, domain={"fine": 16}).front
    new = with_volumes(front, 27 * front.volumes)
    assert new.area == pytest.approx(9 * front.area) and new.volume == pytest.approx(
        27 * front.volume
    )
