"""Mesh files of every format give the shape that was written into them, or one message."""

import os
import signal
import struct
import time

import meshio
import numpy as np
import pytest
import pyvista

from sekerka._errors import InputError
from sekerka._files import child
from sekerka._files.faults import FormatError
from sekerka._files.interface import read_interface
from sekerka._files.meshes.read import MESH_LIMIT
from sekerka._geometry.validate import build_front

BOX = np.array([[x, y, z] for z in (0, 3) for x, y in ((0, 0), (1, 0), (1, 2), (0, 2))], float)
QUADS = np.array(
    [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
)
TRIANGLES = np.vstack([QUADS[:, :3], QUADS[:, [0, 2, 3]]])
TETRAHEDRA = np.array([[0, a, b, 6] for a, b in ((1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (5, 1))])
RING = np.array([[0, 1], [1, 2], [2, 3], [3, 0]])

WRITERS = {
    "ascii.stl": {"binary": False},
    "binary.STL": {"binary": True},
    "box.obj": {},
    "box.off": {},
    "ascii.ply": {"binary": False},
    "binary.ply": {"binary": True},
    "ascii.vtk": {"binary": False},
    "binary.vtk": {"binary": True},
    "old.vtk": {"file_format": "vtk42", "binary": False},
    "ascii.vtu": {"binary": False},
    "binary.VTU": {"binary": True},
    "ascii22.msh": {"file_format": "gmsh22", "binary": False},
    "binary22.msh": {"file_format": "gmsh22", "binary": True},
    "ascii41.msh": {"file_format": "gmsh", "binary": False},
    "binary41.msh": {"file_format": "gmsh", "binary": True},
    "box.vtp": {},
}


def write(path, points, kind, cells):
    if path.suffix == ".vtp":
        pyvista.PolyData.from_regular_faces(points, cells).save(path)
    else:
        meshio.write(path, meshio.Mesh(points, [(kind, cells.astype("i4"))]), **WRITERS[path.name])
    return path


def measures(path):
    front = build_front(*read_interface(path)[:2])
    return pytest.approx((front.volume, front.area), rel=1e-9)


def obj(points, faces, keyword="f"):
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in np.asarray(points, float).tolist()]
    return "\n".join(lines + [" ".join([keyword, *(str(k + 1) for k in face)]) for face in faces])


@pytest.mark.parametrize("name", WRITERS)
def test_a_box_in_every_format(tmp_path, in_process, name):
    assert measures(write(tmp_path / name, BOX, "triangle", TRIANGLES)) == (6, 22)


@pytest.mark.parametrize("name", sorted(WRITERS.keys() - {"binary.STL"}))
def test_double_precision_is_kept(tmp_path, in_process, name):
    points, _, _ = read_interface(write(tmp_path / name, BOX / 3 + 1e4, "triangle", TRIANGLES))
    assert np.ptp(points, axis=0) == pytest.approx([1 / 3, 2 / 3, 1], abs=1e-6)


@pytest.mark.parametrize("name", ["binary.vtk", "binary.VTU", "ascii22.msh", "binary41.msh"])
@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        ("quad", QUADS, (6, 22)),
        ("tetra", TETRAHEDRA, (6, 22)),
        ("hexahedron", [range(8)], (6, 22)),
        ("wedge", [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]], (6, 22)),
        ("pyramid", [[0, 1, 2, 3, 6], [0, 4, 5, 1, 6], [0, 3, 7, 4, 6]], (6, 22)),
        ("line", RING, (2, 6)),
        ("triangle", [[0, 1, 2], [0, 2, 3]], (2, 6)),
        ("quad", [[0, 1, 5, 4]], (3, 8)),
    ],
)
def test_boundaries_and_curves(tmp_path, in_process, name, kind, cells, expected):
    assert measures(write(tmp_path / name, BOX, kind, np.array(cells))) == expected


def test_strips_voxels_polyhedra_and_polylines(tmp_path, in_process):
    box = pyvista.PolyData.from_regular_faces(BOX, TRIANGLES)
    polyhedron = [31, 6, *np.column_stack([np.full(6, 4), QUADS]).ravel()]
    meshes = {
        "strips.vtp": box.strip(),
        "voxels.vtk": pyvista.ImageData(dimensions=(2, 3, 4)),
        "polyhedron.vtu": pyvista.UnstructuredGrid(polyhedron, [pyvista.CellType.POLYHEDRON], BOX),
        "polyline.vtk": pyvista.PolyData(BOX[:4], lines=[5, 0, 1, 2, 3, 0]),
    }
    for name, mesh in meshes.items():
        mesh.save(tmp_path / name)
        assert measures(tmp_path / name) == ((2, 6) if name == "polyline.vtk" else (6, 22))


PLY = "ply\nformat {} 1.0\nelement vertex {}\n" + "".join(f"property double {x}\n" for x in "xyz")
BOX_TEXT = "".join(f"{x} {y} {z}\n" for x, y, z in BOX)
MIXED = [*QUADS[1:].tolist(), [0, 3, 2], [0, 2, 1]]
FACETS = "".join(
    "facet normal 0 0 0\nouter loop\n"
    + "".join(f"vertex {x} {y} {z}\n" for x, y, z in BOX[face])
    + "endloop\nendfacet\n"
    for face in TRIANGLES
)
FAR_PLY = (
    PLY.format("ascii", 8).replace("double", "float")
    + "comment Körper\nelement face 6\nproperty list uchar int vertex_indices\nend_header\n"
    + "".join(f"{x} {y} {z}\n" for x, y, z in BOX + 2**14 - 1e-1 / 3)
    + "".join(f"\n4 {a} {b} {c} {d}\n" for a, b, c, d in QUADS)
)
DIALECTS = {
    "blender.obj": "mtllib my box.mtl\nusemtl red paint\n" + obj(BOX, QUADS).replace("\n", " #\n"),
    "windows.obj": obj(BOX, QUADS).replace(".", ",").replace("f ", "f \\\n").encode("utf-8-sig"),
    "far.ply": FAR_PLY.encode("cp1252"),
    "wide.stl": f"solid Körper\n{FACETS}end solid\n".encode("utf-16"),
    "relative.obj": obj(BOX, []) + "\nvn 0 0 1\nusemtl none\n"
    + "".join("f " + " ".join(f"{k - 8}//1" for k in face) + "\r\n" for face in MIXED),
    "coloured.off": "COFF 8 7 0\n# a box\n" + BOX_TEXT.replace("\n", " 1 0 0 1\n")
    + "".join(f"{len(face)} {' '.join(map(str, face))} 0.5 0.5 0.5\n" for face in MIXED),
    "big.ply": (
        PLY.format("binary_big_endian", 8)
        + "element face 7\nproperty list uchar int vertex_indices\nend_header\n"
    ).encode() + BOX.astype(">f8").tobytes()
    + b"".join(struct.pack(f">B{len(face)}i", len(face), *face) for face in MIXED),
    "mixed.ply": PLY.format("ascii", 8)
    + "element face 7\nproperty list uchar int vertex_indices\nproperty uchar red\nend_header\n"
    + BOX_TEXT + "".join(f"{len(face)} {' '.join(map(str, face))} 9\n" for face in MIXED),
    "commas.stl": f"solid a\n{FACETS.replace('.', ',')}endsolid",
    "solid.stl": b"solid, yet binary".ljust(80) + struct.pack("<I", 12)
    + b"".join(struct.pack("<12fH", 0, 0, 0, *BOX[face].ravel(), 0) for face in TRIANGLES),
}  # fmt: skip


@pytest.mark.parametrize("name", DIALECTS)
def test_dialects(tmp_path, in_process, name):
    content = DIALECTS[name]
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert measures(tmp_path / name) == (6, 22)


def test_binary_faces_of_mixed_sizes_are_refused_if_cut_off(tmp_path, in_process):
    for end in range(1, 130, 3):
        (tmp_path / "a.ply").write_bytes(DIALECTS["big.ply"][:-end])
        with pytest.raises(InputError, match="cut off"):
            read_interface(tmp_path / "a.ply")


def test_curves_in_obj_and_ply(tmp_path, in_process):
    (tmp_path / "a.obj").write_text(obj(BOX[:4], [[0, 1, 2, 3, 0]], "l"))
    edges = "element edge 4\nproperty int vertex1\nproperty int vertex2\nend_header\n"
    (tmp_path / "a.ply").write_text(
        PLY.format("ascii", 8) + edges + BOX_TEXT + "0 1\n1 2\n2 3\n3 0"
    )
    assert measures(tmp_path / "a.obj") == (2, 6)
    assert measures(tmp_path / "a.ply") == (2, 6)


@pytest.mark.parametrize("seed", range(12))
def test_prisms_over_nonconvex_polygons(tmp_path, in_process, seed):
    rng = np.random.default_rng(seed)
    angles = (np.arange(20) + rng.uniform(0, 0.9, 20)) * np.pi / 10
    star = rng.uniform(0.2, 1, 20) * np.exp(1j * angles)
    ring = np.column_stack([star, (star + np.roll(star, -1)) / 2]).ravel()  # with straight corners
    base = (ring.conj() * np.roll(ring, -1)).imag.sum() / 2
    rim = np.abs(ring - np.roll(ring, -1)).sum()
    points = np.array([[p.real, p.imag, z] for z in (0, 1) for p in ring])
    walls = [[k, (k + 1) % 40, (k + 1) % 40 + 40, k + 40] for k in range(40)]
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    (tmp_path / "a.obj").write_text(obj(points @ turn, [range(40), range(40, 80), *walls]))
    assert measures(tmp_path / "a.obj") == (base, 2 * base + rim)


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_duplicates_are_merged_relative_to_the_size(tmp_path, in_process, scale):
    corners = np.vstack([BOX[TRIANGLES], BOX[TRIANGLES] + 5]).reshape(-1, 3)
    corners += np.random.default_rng(0).normal(size=corners.shape) * 1e-7
    (tmp_path / "a.obj").write_text(obj(corners * scale, np.arange(72).reshape(-1, 3)))
    points, cells, notes = read_interface(tmp_path / "a.obj")
    assert len(points) == 16 and "merged" in notes[0]
    assert build_front(points, cells).volumes == pytest.approx([6 * scale**3] * 2, rel=1e-5, abs=0)


def test_a_triangle_without_area_is_mended(tmp_path, in_process):
    """CAD programs close a T-junction with such a triangle."""
    points = np.vstack([BOX, [0.5, 0, 0]])
    faces = [face for face in TRIANGLES.tolist() if face != [0, 1, 5]]
    (tmp_path / "a.obj").write_text(obj(points, [*faces, [0, 8, 5], [8, 1, 5], [0, 1, 8]]))
    assert measures(tmp_path / "a.obj") == (6, 22)


def test_a_body_that_was_overwritten_with_zeros_is_refused(tmp_path, in_process):
    points, cells = np.vstack([BOX + 1, BOX + 5]), np.vstack([TRIANGLES, TRIANGLES + 8])
    path = write(tmp_path / "binary.STL", points, "triangle", cells)
    path.write_bytes(path.read_bytes()[:-600] + bytes(600))
    with pytest.raises(InputError, match=r"12 cells at \(0, 0, 0\) have no extent"):
        read_interface(path)


def test_an_open_surface_stays_open(tmp_path, in_process):
    with pytest.raises(InputError, match="is open"):
        measures(write(tmp_path / "ascii.stl", BOX, "triangle", TRIANGLES[1:]))


@pytest.mark.parametrize("dim", [2, 3])
def test_vtp_comes_back_bit_for_bit(tmp_path, dim):
    rng = np.random.default_rng(dim)
    points = BOX + rng.normal(size=BOX.shape) / 10
    points[1] = points[0] + 1e-10
    if dim == 2:
        points, cells = points[:4] * [1, 1, 0], rng.permutation(RING)
        mesh = pyvista.PolyData(points, lines=np.column_stack([np.full(4, 2), cells]).ravel())
    else:
        mesh = pyvista.PolyData.from_regular_faces(points, cells := rng.permutation(TRIANGLES))
    mesh.save(tmp_path / "final.vtp")
    found, found_cells, notes = read_interface(tmp_path / "final.vtp")
    assert found.tobytes() == points[:, :dim].tobytes()
    assert np.array_equal(found_cells, cells) and not notes


@pytest.mark.filterwarnings("ignore:.*vtk")
@pytest.mark.parametrize("name", sorted(WRITERS.keys() - {"box.obj"}))
def test_a_file_cut_off_anywhere_is_refused(tmp_path, in_process, name):
    """Two bodies, so that the first alone would be a valid interface."""
    points, cells = np.vstack([BOX, BOX + 5]), np.vstack([TRIANGLES, TRIANGLES + 8])
    path = write(tmp_path / name, points, "triangle", cells)
    content = path.read_bytes().rstrip()
    for end in np.linspace(0, len(content) - 4, 25).astype(int):
        path.write_bytes(content[:end])
        with pytest.raises(InputError, match=name):
            read_interface(path)


@pytest.mark.parametrize("name", ["binary.vtk", "box.vtp", "binary41.msh"])
def test_a_garbled_file_gives_one_message_and_no_noise(tmp_path, capfd, name):
    path = write(tmp_path / name, BOX, "triangle", TRIANGLES)
    content = path.read_bytes()
    third = len(content) // 3
    path.write_bytes(content[:third] + np.random.default_rng(0).bytes(third) + content[-third:])
    capfd.readouterr()
    with pytest.raises(InputError, match=f"{name} cannot be read") as caught:
        read_interface(path)
    assert "\n" not in str(caught.value) and tuple(capfd.readouterr()) == ("", "")


@pytest.mark.parametrize("name", ["ascii.stl", "binary.ply", "box.obj", "box.vtp", "ascii22.msh"])
def test_nan_is_refused(tmp_path, in_process, name):
    points = np.where(np.arange(8)[:, None] == 3, np.nan, BOX)
    with pytest.raises(InputError, match="nan, nan, nan"):
        read_interface(write(tmp_path / name, points, "triangle", TRIANGLES))


def test_things_that_are_no_shape(tmp_path, in_process):
    (tmp_path / "folder.stl").mkdir()
    os.mkfifo(tmp_path / "pipe.csv")
    (tmp_path / "part.step").write_text("ISO-10303-21;")
    (tmp_path / "cloud.obj").write_text(obj(BOX, []))
    (tmp_path / "beyond.obj").write_text(obj(BOX, [[0, 1, 8]]))
    (tmp_path / "rhino.obj").write_text(obj(BOX, QUADS) + "\ncstype bspline\nsurf 0 1 0 1 1 2 3 4")
    (tmp_path / "helix.obj").write_text(obj(BOX, [[0, 1, 2, 7, 0]], "l"))
    with (tmp_path / "huge.stl").open("wb") as sparse:
        sparse.truncate(MESH_LIMIT + 1)
    for name, message in {
        "missing.vtp": "does not exist",
        "folder.stl": "is a folder",
        "pipe.csv": "not a regular file",
        "part.step": "known format.*stl",
        "cloud.obj": "8 points, but no lines",
        "beyond.obj": "not among its 8",
        "rhino.obj": "free-form",
        "helix.obj": "do not lie in a plane",
        "huge.stl": "limit.*500 MB.*GB of memory",
    }.items():
        with pytest.raises(InputError, match=f"{name}.*{message}"):
            read_interface(tmp_path / name)


def test_a_crash_or_a_hang_of_a_library_is_an_exception():
    with pytest.raises(FormatError, match="crashed"):
        child.call_in_child(signal.raise_signal, int(signal.SIGKILL), seconds=60)
    with pytest.raises(FormatError, match="did not finish"):
        child.call_in_child(time.sleep, 600, seconds=0)
