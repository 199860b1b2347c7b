"""Domains from Gmsh and XDMF files, with their facet tags."""

import struct

import meshio
import numpy as np
import pytest

from helpers.measures import cell_volumes
from sekerka._errors import InputError
from sekerka._files.domain import read_domain

# An L of three unit squares.
POINTS = np.array([[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1], [0, 2], [1, 2]], float)
CELLS = np.array([[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4], [3, 4, 7], [3, 7, 6]])
FLOOR, TOP, INNER = np.array([[0, 1], [1, 2]]), np.array([[6, 7]]), np.array([[1, 4]])


def gmsh41(path, is_binary, is_parametric=False, partitions=0):
    """As Gmsh saves it with Mesh.SaveAll: the floor is in two groups, the surface in none."""

    def pack(layout, *values):
        text = " ".join(map(str, values)).encode() + b"\n"
        return struct.pack("<" + layout, *values) if is_binary else text

    entities = pack("4Q", 0, 3, 1, 0)
    for entity, groups in ((1, [5, 7]), (2, [7]), (3, [9]), (1, [])):
        entities += pack(f"i6dQ{len(groups)}iQ", entity, *[0.0] * 6, len(groups), *groups, 0)
    # In partitions, the elements belong to new entities, which have the old ones as parents.
    parts, shift = pack("2Q4Q", partitions, 0, 1, 3, 1, 0), 10 * bool(partitions)
    parts += pack("3iQi3dQi", 11, 0, 1, 1, partitions, *[0.0] * 3, 1, 4)  # a point in the last
    for dim, entity, groups in ((1, 1, [5, 7]), (1, 2, [7]), (1, 3, [9]), (2, 1, [])):
        parts += pack("3iQi6d", entity + shift, dim, entity, 1, dim, *[0.0] * 6)
        parts += pack(f"Q{len(groups)}iQ", len(groups), *groups, 0)
    nodes = pack("4Q", 1, 8, 1, 8) + pack("3iQ", 2, 1, int(is_parametric), 8)
    nodes += pack("8Q", *range(1, 9))
    for x, y in POINTS:
        nodes += pack("5d", x, y, 0, 8, 9) if is_parametric else pack("3d", x, y, 0)
    elements, numbers = pack("4Q", 4, 10, 1, 10), iter(range(1, 11))
    for dim, entity, cells in ((1, 1, FLOOR), (1, 2, TOP), (1, 3, INNER), (2, 1, CELLS)):
        elements += pack("3iQ", dim, entity + shift, dim, len(cells))
        elements += b"".join(pack(f"{dim + 2}Q", next(numbers), *cell + 1) for cell in cells)
    sections = {
        b"MeshFormat": b"4.1 1 8\n" + pack("i", 1) if is_binary else b"4.1 0 8",
        b"PhysicalNames": '2\n1 5 "cold floor"\n1 9 "Naht ü"'.encode(),
        b"Entities": entities,
        **({b"PartitionedEntities": parts} if partitions else {}),
        b"Nodes": nodes,
        b"Elements": elements,
    }
    path.write_bytes(b"".join(b"$%b\n%b\n$End%b\n" % (k, v, k) for k, v in sections.items()))
    return path


def held_centres(domain):
    return sorted(domain.points[domain.wall[domain.held]].mean(axis=1).tolist())


def volume(domain):
    return cell_volumes(domain.points, domain.cells).sum()


@pytest.mark.parametrize("is_binary", [False, True])
def test_gmsh41_tags_by_name_and_number(tmp_path, in_process, is_binary):
    path = gmsh41(tmp_path / "l.MSH", is_binary)
    whole = read_domain(path, None)
    assert volume(whole) == pytest.approx(3) and whole.bounds.tolist() == [[0, 0], [2, 2]]
    assert len(whole.wall) == len(whole.held) == 8
    assert held_centres(read_domain(path, ())) == []
    assert held_centres(read_domain(path, ["cold floor"])) == [[0.5, 0], [1.5, 0]]
    assert held_centres(read_domain(path, [7, "5"])) == [[0.5, 0], [0.5, 2], [1.5, 0]]
    with pytest.raises(
        InputError, match=r"""no facet tag 'roof'. It has 5 \("cold floor"\), 7, 9"""
    ):
        read_domain(path, ["roof"])
    with pytest.raises(InputError, match="'Naht ü'.* not on the boundary"):
        read_domain(path, ["Naht ü"])


@pytest.mark.parametrize("is_binary", [False, True])
def test_parametric_and_partitioned_gmsh_files(tmp_path, in_process, is_binary):
    for options, word in (({"is_parametric": True}, "parametric"), ({"partitions": 2}, "2 parti")):
        notes = []
        domain = read_domain(gmsh41(tmp_path / "l.msh", is_binary, **options), [5], notes)
        assert volume(domain) == pytest.approx(3) and word in notes[0]
        assert held_centres(domain) == [[0.5, 0], [1.5, 0]]
    with pytest.raises(InputError, match="lacks 1 of its 3 partitions"):
        read_domain(gmsh41(tmp_path / "l.msh", is_binary, partitions=3), None)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("l.msh", {"file_format": "gmsh22", "binary": False}),
        ("l.msh", {"file_format": "gmsh22", "binary": True}),
        ("l.xdmf", {"data_format": "HDF"}),
        ("l.xdmf", {"data_format": "XML"}),
    ],
)
def test_tags_as_meshio_writes_them(tmp_path, in_process, name, options):
    points = np.vstack([[9, 9, 9], np.column_stack([POINTS, np.zeros(8)])])  # one is unused
    blocks = [("line", np.vstack([FLOOR, TOP]) + 1), ("triangle", CELLS + 1)]
    data = {"gmsh:physical": [[5, 5, 7], [5] * 6], "gmsh:geometrical": [[7, 7, 5], [1] * 6]}
    meshio.write(tmp_path / name, meshio.Mesh(points, blocks, cell_data=data), **options)
    domain = read_domain(tmp_path / name, [5])
    assert volume(domain) == pytest.approx(3) and len(domain.points) == 8
    assert held_centres(domain) == [[0.5, 0], [1.5, 0]]


@pytest.mark.parametrize("dim", [2, 3])
def test_xdmf_as_dolfinx_writes_it(tmp_path, dim):
    from mpi4py import MPI  # isort: skip
    from dolfinx import io, mesh

    create = mesh.create_unit_square if dim == 2 else mesh.create_unit_cube
    bulk = create(MPI.COMM_SELF, *[2] * dim)
    bulk.topology.create_connectivity(dim - 1, dim)
    left = mesh.locate_entities_boundary(bulk, dim - 1, lambda x: x[0] < 1e-9)
    with io.XDMFFile(MPI.COMM_SELF, tmp_path / "bulk.xdmf", "w") as file:
        file.write_mesh(bulk)
        file.write_meshtags(
            mesh.meshtags(bulk, dim - 1, left, np.full_like(left, 4)), bulk.geometry
        )
    domain = read_domain(tmp_path / "bulk.xdmf", [4])
    assert domain.dim == dim and volume(domain) == pytest.approx(1)
    assert [centre[0] for centre in held_centres(domain)] == [0] * (2 if dim == 2 else 8)


def test_xdmf_without_its_data(tmp_path, in_process):
    meshio.write(tmp_path / "l.xdmf", meshio.Mesh(POINTS, [("triangle", CELLS)]))
    (tmp_path / "l.h5").unlink()
    with pytest.raises(InputError, match="l.h5, which does not exist"):
        read_domain(tmp_path / "l.xdmf", None)


@pytest.mark.parametrize(
    ("kind", "cells", "lift", "message"),
    [
        ("quad", [[0, 1, 4, 3]], 0, "quadrilaterals"),
        ("hexahedron", [range(8)], 1, "hexahedron"),
        ("line", FLOOR, 0, "no triangles or tetrahedra"),
        ("triangle", CELLS, 1, "no tetrahedra"),
        ("triangle", [*CELLS, [0, 1, 2]], 0, r"cell at \(1, 0\) is degenerate"),
        ("triangle", CELLS[2:], 0, "disconnected: of its 2 pieces"),
        ("triangle", [[0, 1, 4], [0, 1, 3]], 0, r"overlap at \(0.5, 0\)"),
        ("triangle", [*CELLS, [1, 4, 2]], 0, "more than two cells"),
    ],
)
def test_unusable_meshes(tmp_path, in_process, kind, cells, lift, message):
    points = np.column_stack([POINTS, lift * POINTS[:, 0] ** 2])
    meshio.write(tmp_path / "a.msh", meshio.Mesh(points, [(kind, np.array(cells))]), "gmsh")
    with pytest.raises(InputError, match=f"a.msh is no usable domain.*{message}"):
        read_domain(tmp_path / "a.msh", None)
