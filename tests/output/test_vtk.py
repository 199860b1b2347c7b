import base64
from xml.etree import ElementTree

import numpy as np
import pytest
import pyvista

from helpers.measures import cell_volumes
from sekerka._output import vtk


def test_every_vtk_file_of_a_run_is_well_formed_xml(reference):
    files = [path for path in reference.rglob("*") if path.suffix in (".pvd", ".vtp", ".vtu")]
    assert len(files) == 10
    for path in files:
        root = ElementTree.parse(path).getroot()
        assert root.tag == "VTKFile" and root.find("AppendedData") is None


@pytest.mark.parametrize("count", [0, 4, 5, 6, 2**13, 50_000])
def test_an_array_of_any_length_is_one_stream_of_base64(tmp_path, count):
    random = np.random.default_rng(count)
    points, u = random.random((count, 3)), random.random(count)
    cells = np.arange(count // 4 * 4).reshape(-1, 4)
    vtk.write_vtu(tmp_path / "a.vtu", points, cells, {"u": u}, 0.1)
    vtk.write_pvtu(tmp_path / "all.pvtu", ["a.vtu"], ["u"])
    assert ElementTree.parse(tmp_path / "all.pvtu").find(".//Piece").get("Source") == "a.vtu"
    for array in ElementTree.parse(tmp_path / "a.vtu").iter("DataArray"):
        data = base64.b64decode(array.text, validate=True)
        assert int.from_bytes(data[:8], "little") == len(data) - 8
    if count:
        grid = pyvista.read(tmp_path / "all.pvtu")
        assert np.array_equal(grid.points, points) and np.array_equal(grid["u"], u)
        assert grid.compute_cell_sizes()["Volume"] == pytest.approx(cell_volumes(points, cells))


def test_vtk_reads_back_surfaces_tetrahedra_and_an_empty_piece(tmp_path):
    points = np.vstack([np.zeros(3), np.eye(3)]) / 3
    triangles = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]])
    values = np.sqrt([2.0, 3, 5, 7])
    vtk.write_vtp(tmp_path / "s.vtp", points, triangles, {"velocity": values}, 0.1)
    surface = pyvista.read(tmp_path / "s.vtp")
    assert np.array_equal(surface.points, points) and np.array_equal(surface["velocity"], values)
    assert np.array_equal(surface.regular_faces, triangles)

    both_ways = np.array([[0, 1, 2, 3], [1, 0, 2, 3]])
    vtk.write_vtu(tmp_path / "a.vtu", points[:0], both_ways[:0], {"u": values[:0]}, 0.1)
    vtk.write_vtu(tmp_path / "b.vtu", points, both_ways, {"u": values}, 0.1)
    vtk.write_pvtu(tmp_path / "all.pvtu", ["a.vtu", "b.vtu"], ["u"])
    grid = pyvista.read(tmp_path / "all.pvtu")
    assert np.array_equal(grid["u"], values)
    assert grid.compute_cell_sizes()["Volume"] == pytest.approx([1 / 162] * 2)
