"""A mesh or grid with a field or groups gives the phase that was asked for, and never its box."""

import meshio
import numpy as np
import pytest
import pyvista

from helpers.cases import case, problem
from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._files.choice import Choice
from sekerka._files.interface import read_interface
from sekerka._geometry.validate import build_front

pytestmark = pytest.mark.usefixtures("in_process")
BALL = {2: np.pi * 0.7**2, 3: 4 / 3 * np.pi * 0.7**3}


def grid(dim, n=16):
    """On (−1, 1)ᵈ. "phi" is above 0.5 within the radius 0.7, and "grain" is 3 in (−½, ½)ᵈ."""
    mesh = pyvista.ImageData(dimensions=[n + 1] * dim + [1] * (3 - dim), spacing=[2 / n] * 3)
    mesh.origin = [-1] * dim + [0] * (3 - dim)
    centres = mesh.cell_centers().points
    for data, points in ((mesh.point_data, mesh.points), (mesh.cell_data, centres)):
        name = "phi" if len(points) == mesh.n_points else "c"
        data[name] = 0.5 + np.tanh((0.7 - np.linalg.norm(points, axis=1)) / 0.3) / 2
    is_in = np.abs(centres).max(axis=1) < 0.5
    mesh.cell_data["grain"] = np.where(is_in, 3, 1).astype("i4")
    return mesh


def save(mesh, path):
    name = path.name
    if path.suffix in (".msh", ".xdmf"):
        cells = mesh.cast_to_structured_grid().cast_to_unstructured_grid()
        (nodes,) = cells.cells_dict.values()
        data = {key: [np.array(values)] for key, values in mesh.cell_data.items()}
        kind = "quad" if nodes.shape[1] == 4 else "hexahedron"
        made = meshio.Mesh(mesh.points, [(kind, nodes)], {"phi": np.array(mesh["phi"])}, data)
        file_format = {"old.msh": "gmsh22", "new.msh": "gmsh"}.get(name)
        meshio.write(path, made, file_format)
        return path
    casts = {
        "a.vtr": mesh.cast_to_rectilinear_grid,
        "rectilinear.vtk": mesh.cast_to_rectilinear_grid,
        "a.vts": mesh.cast_to_structured_grid,
        "a.vtu": mesh.cast_to_unstructured_grid,
        "simplices.vtu": lambda: mesh.cast_to_unstructured_grid().triangulate(),
        "loose.vtu": lambda: mesh.cast_to_unstructured_grid().separate_cells(),
    }
    casts.get(name, lambda: mesh)().save(path)
    return path


def volume(path, **keys):
    return build_front(*read_interface(path, Choice(**keys))[:2]).volume


FILES = ["a.vti", "a.vtr", "a.vts", "a.vtu", "image.vtk", "rectilinear.vtk", "simplices.vtu"]
FILES += ["loose.vtu", "old.msh", "new.msh", "a.xdmf"]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", FILES)
def test_fields_on_points_and_cells_in_every_format(tmp_path, name, dim):
    path = save(grid(dim), tmp_path / name)
    with pytest.raises(InputError, match='fills its bounding box.*"phi".*threshold') as caught:
        read_interface(path)
    assert '"grain" (the values 1, 3)' in str(caught.value)
    assert volume(path, field="phi", threshold=0.5) == pytest.approx(BALL[dim], rel=0.005)
    assert volume(path, field="c", threshold=0.5) == pytest.approx(BALL[dim], rel=0.01)
    assert volume(path, field="grain", phase=(3,)) == pytest.approx(1)


def test_labels_at_points_and_the_only_field(tmp_path):
    mesh = grid(2, 8)
    mesh.clear_data()
    mesh["temperature"] = np.full(mesh.n_points, 300.0)
    mesh["mask"] = 255 * (np.abs(mesh.points).max(axis=1) < 0.3)
    path = save(mesh, tmp_path / "a.vti")
    for keys in ({"field": "mask"}, {"phase": (255,)}, {"threshold": 127.5}):
        assert volume(path, **keys) == pytest.approx((9 - 0.5) / 16)  # 3 × 3 pixels, corners cut


@pytest.mark.parametrize("dim", [2, 3])
def test_what_cannot_be_the_phase(tmp_path, dim):
    mesh = grid(dim, 8)
    mesh["ramp"] = mesh.points[:, 0]
    mesh["masked"] = np.where(mesh["phi"] > 0.5, mesh["phi"], np.nan)
    path = save(mesh, tmp_path / "a.vti")
    for keys, message in [
        ({"field": "ramp", "threshold": 0}, "meets the edge of the mesh at .* wall"),
        ({"field": "grain", "phase": (1,)}, "meets the edge of the mesh all round"),
        ({"field": "phi", "threshold": 2}, "no place where"),
        ({"field": "phi", "threshold": -1}, "every point"),
        ({"field": "phi"}, "values from .* add a threshold"),
        ({"field": "masked", "threshold": 0.5}, "has no value"),
        ({"field": "grain", "phase": (2,)}, "phase 2 does not occur.*1, 3"),
        ({"field": "psi", "threshold": 0}, 'no field "psi".*"phi"'),
        ({"threshold": 0.5}, "several fields"),
        ({"group": ("a",)}, "no group 'a'"),
    ]:
        with pytest.raises(InputError, match=message):
            volume(path, **keys)


def test_a_body_that_does_not_fill_its_box_is_read_with_a_warning(tmp_path):
    body = grid(2).threshold(0.5, scalars="c")
    body.save(tmp_path / "body.vtu")
    warnings = []
    points, cells, _ = read_interface(tmp_path / "body.vtu", warnings=warnings)
    assert build_front(points, cells).volume == pytest.approx(body.n_cells / 64)
    assert len(warnings) == 1 and '"phi"' in warnings[0]


def test_a_box_with_a_constant_field_is_a_particle(tmp_path):
    mesh = pyvista.ImageData(dimensions=(2, 3, 4))
    mesh["density"], mesh["vtkOriginalPointIds"] = np.ones(24), np.arange(24)
    assert volume(save(mesh, tmp_path / "a.vti")) == pytest.approx(6)


def two_materials(dim):
    """Simplices, of which (−½, ½)ᵈ is the group 3 and the rest 1. Their common facets are 7."""
    mesh = grid(dim, 4).cast_to_unstructured_grid().triangulate()
    (cells,) = mesh.cells_dict.values()
    inner = cells[mesh["grain"] == 3]
    sides = np.sort(np.vstack([np.delete(inner, k, axis=1) for k in range(dim + 1)]), axis=1)
    sides, counts = np.unique(sides, axis=0, return_counts=True)
    kinds = ["line", "triangle", "tetra"][dim - 2 :]
    blocks = [(kinds[0], sides[counts == 1]), (kinds[1], inner)]
    blocks.append((kinds[1], cells[mesh["grain"] == 1]))
    marks = [np.full(len(c), k) for (_, c), k in zip(blocks, (7, 3, 1), strict=True)]
    names = {"skin": [7, dim - 1], "particle": [3, dim], "matrix": [1, dim]}
    entities = np.tile([dim, 1], (mesh.n_points, 1))
    entities[:2] = [dim - 1, 7], [dim, 3]
    data = {"gmsh:physical": marks, "gmsh:geometrical": marks}
    return meshio.Mesh(mesh.points, blocks, {"gmsh:dim_tags": entities}, data, names)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("file_format", ["gmsh22", "gmsh", "xdmf"])
def test_groups(tmp_path, dim, file_format):
    path = tmp_path / ("a.xdmf" if file_format == "xdmf" else "a.msh")
    meshio.write(path, two_materials(dim), file_format)
    with pytest.raises(InputError, match="fills its bounding box.*groups 1 .* 3 .* 7 .*by group"):
        read_interface(path)
    for group in (3, 7, "gmsh:physical:3" if file_format == "xdmf" else "particle"):
        assert volume(path, group=(group,)) == pytest.approx(1)
    assert volume(path, group=(1, 3)) == pytest.approx(2**dim)
    with pytest.raises(InputError, match="group 1 .* meets the edge"):
        volume(path, group=(1,))


@pytest.mark.parametrize("dim", [2, 3])
def test_an_inclusion_that_is_in_no_physical_group(tmp_path, dim):
    mesh = two_materials(dim)
    mesh.cell_data["gmsh:physical"] = [0 * marks for marks in mesh.cell_data["gmsh:physical"]]
    meshio.write(tmp_path / "a.msh", mesh, "gmsh22")
    with pytest.raises(InputError, match=r'"entity" \(the values 1, 3\)'):
        read_interface(tmp_path / "a.msh")
    assert volume(tmp_path / "a.msh", phase=(3,)) == pytest.approx(1)


def test_polyhedra_with_a_field(tmp_path):
    cubes = grid(3, 4).cast_to_structured_grid().cast_to_unstructured_grid()
    faces = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
    (cells,) = cubes.cells_dict.values()
    streams = [[31, 6, *np.insert(cell[faces], 0, 4, axis=1).ravel()] for cell in cells]
    mesh = pyvista.UnstructuredGrid(np.ravel(streams), [42] * len(cells), cubes.points)
    mesh.cell_data["grain"] = cubes["grain"]
    mesh.save(tmp_path / "a.vtu")
    with pytest.raises(InputError, match="fills its bounding box"):
        read_interface(tmp_path / "a.vtu")
    assert volume(tmp_path / "a.vtu", phase=(3,)) == pytest.approx(1)


def test_xdmf_with_tags_and_times_as_dolfinx_writes_it(tmp_path):
    from mpi4py import MPI  # isort: skip
    from dolfinx import fem, io, mesh

    bulk = mesh.create_rectangle(MPI.COMM_SELF, [[-1, -1], [1, 1]], [16, 16])
    inner = mesh.locate_entities(bulk, 2, lambda x: np.abs(x).max(axis=0) < 0.51)
    phi = fem.Function(fem.functionspace(bulk, ("P", 1)), name="phi")
    with io.XDMFFile(MPI.COMM_SELF, tmp_path / "a.xdmf", "w") as file:
        file.write_mesh(bulk)
        file.write_meshtags(mesh.meshtags(bulk, 2, inner, np.full_like(inner, 4)), bulk.geometry)
        for time, radius in enumerate((0.3, 0.7)):
            phi.interpolate(lambda x, radius=radius: radius - np.hypot(x[0], x[1]))
            file.write_function(phi, time)
    points, cells, notes = read_interface(tmp_path / "a.xdmf", Choice("phi", 0.0))
    assert build_front(points, cells).volume == pytest.approx(BALL[2], rel=0.01)
    assert "last of its 2 times" in notes[0]
    assert volume(tmp_path / "a.xdmf", group=(4,)) == pytest.approx(1)


def test_a_field_in_ply(tmp_path):
    mesh = grid(2).cast_to_unstructured_grid().triangulate()
    (cells,) = mesh.cells_dict.values()
    made = meshio.Mesh(mesh.points, [("triangle", cells.astype("i4"))], {"phi": mesh["phi"]})
    made.write(tmp_path / "a.ply")
    assert volume(tmp_path / "a.ply", threshold=0.5) == pytest.approx(BALL[2], rel=0.01)


def test_the_keys_in_a_case(tmp_path):
    entry = {"file": save(grid(2), tmp_path / "a.vti"), "field": "grain", "phase": 3, "scale": 2}
    made = problem(entry)
    assert made.front.volume == pytest.approx(4) and 'where "grain" is 3' in made.notes[0]
    assert Case.from_dict(made.case.to_dict()) == made.case
    for keys, message in [
        ({"threshold": 1}, "phase and threshold"),
        ({"group": "a"}, "group does not go with"),
        ({"phase": []}, "empty"),
        ({"phase": True}, "phase must be a number"),
        ({"field": 1}, "field must be a name"),
    ]:
        with pytest.raises(InputError, match=message):
            case({**entry, **keys})
    (tmp_path / "a.csv").write_text("0,0\n4,0\n4,3\n")
    with pytest.raises(InputError, match="table of points, and threshold is for"):
        problem({"file": tmp_path / "a.csv", "threshold": 0})
