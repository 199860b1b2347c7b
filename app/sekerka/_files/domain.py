"""A domain from a Gmsh or XDMF file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sekerka._errors import InputError
from sekerka._files.equal_rows import distinct, first_alike
from sekerka._files.faults import FormatError, listed
from sekerka._files.meshes.contents import CORNERS, Contents, groups_called
from sekerka._files.meshes.read import read_mesh
from sekerka._geometry.components import groups
from sekerka._geometry.domain import Domain
from sekerka._geometry.validate import place
from sekerka_forms.kernel import Floats, Ints

DOMAIN_SUFFIXES = (".msh", ".xdmf", ".xmf")
_FLAT = 1e-10  # the volume of a cell, in powers of its longest edge, that counts as none


def read_domain(
    path: Path, on: Sequence[str | int] | None, notes: list[str] | None = None
) -> Domain:
    """The simplex mesh in a file, with u held on the wall facets that have the tags `on`.

    None holds the whole wall. What was done to read the file is added to `notes`.
    """
    if path.suffix.lower() not in DOMAIN_SUFFIXES:
        raise InputError(f"{path}: a domain must be a Gmsh (.msh) or XDMF (.xdmf) file")
    contents = read_mesh(path)
    if notes is not None:
        notes += contents.notes
    try:
        # Gmsh 2.2 writes a cell once for each physical group that it is in.
        cells = distinct(_simplices(contents))
        used = np.unique(cells)
        points = _coordinates(contents.points, used, cells.shape[1] - 1)
        wall = _wall(points, cells)
    except FormatError as error:
        raise InputError(f"{path} is no usable domain: {error}") from None
    held = np.arange(len(wall)) if on is None else _held(contents, wall, on, path)
    points = np.ascontiguousarray(points[used])
    bounds = np.array([points.min(axis=0), points.max(axis=0)])
    return Domain(bounds, held, points, np.searchsorted(used, cells), np.searchsorted(used, wall))


def _simplices(contents: Contents) -> Ints:
    kinds = {kind for kind, _ in contents.blocks}
    if others := sorted(kinds & CORNERS.keys() - {"line", "tetra"}):
        raise FormatError(f"it has {others[0]} cells: mesh it with tetrahedra only")
    if "tetra" in kinds:
        return contents.of_kind("tetra")[0]
    polygons = contents.of_kind("polygon")
    if not polygons:
        raise FormatError(
            "it has no triangles or tetrahedra. Once there are physical groups, Gmsh saves only "
            "their elements: put the domain itself into one too"
        )
    if polygons[-1].shape[1] > 3:
        raise FormatError("it has quadrilaterals: mesh it with triangles or tetrahedra only")
    return polygons[0]


def _coordinates(points: Floats, used: Ints, dim: int) -> Floats:
    extent = np.ptp(points[used], axis=0)
    if dim == 2 and extent[2] > 1e-9 * extent.max():
        raise FormatError(
            "it has no tetrahedra, and its triangles do not lie in a plane of constant z. For a 3d "
            "domain, mesh the volume, and put it into a physical group if there are any"
        )
    return points[:, :dim]


def _wall(points: Floats, cells: Ints) -> Ints:
    """The boundary facets of a mesh, which must be in one piece and nowhere flat or folded."""
    count, size = cells.shape
    cells = np.sort(cells, axis=1)
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    volumes = np.linalg.det(edges)
    is_flat = np.abs(volumes) <= _FLAT * np.linalg.norm(edges, axis=2).max(axis=1) ** (size - 1)
    if is_flat.any():
        raise FormatError(f"the cell at {_place(points, cells[is_flat.argmax()])} is degenerate")

    facets = np.vstack([np.delete(cells, k, axis=1) for k in range(size)])
    first = first_alike(facets)
    sharers = np.bincount(first)[first]
    if sharers.max() > 2:
        at = _place(points, facets[sharers.argmax()])
        raise FormatError(f"more than two cells share the facet at {at}")
    # With sorted vertices, this sign tells on which side of a facet its cell lies.
    sides = np.concatenate([np.sign(volumes) * (-1) ** k for k in range(size)])
    is_folded = np.abs(np.bincount(first, sides)[first]) > 1
    if is_folded.any():
        raise FormatError(f"its cells overlap at {_place(points, facets[is_folded.argmax()])}")

    owners = np.arange(len(facets)) % count
    roots = np.unique(groups(count, owners, owners[first]))
    if (pieces := len(roots)) > 1:
        one, other = (_place(points, cells[root]) for root in roots[:2])
        raise FormatError(
            f"it is disconnected: of its {pieces} pieces, one holds {one} and another {other}. "
            "Parts that touch must share their nodes (in Gmsh, use Coherence or BooleanFragments)"
        )
    return facets[sharers == 1]


def _held(contents: Contents, wall: Ints, on: Sequence[str | int], path: Path) -> Ints:
    """The rows of `wall` that have one of the tags."""
    tags = [group for group in contents.groups if group.dim == wall.shape[1] - 1]
    is_held = np.zeros(len(wall), dtype=bool)
    for wanted in on:
        if not (found := groups_called(tags, wanted)):
            raise InputError(
                f"boundary.on: {path} has no facet tag {wanted!r}. "
                + (f"It has {listed(sorted(map(str, tags)))}" if tags else "It has no facet tags")
            )
        if len(names := sorted({tag.name for tag in found})) > 1:
            raise InputError(
                f"boundary.on: {wanted!r} occurs in several sets of tags in {path}. "
                f"Write one of {', '.join(map(repr, names))}"
            )
        blocks = contents.part(np.concatenate([tag.cells for tag in found])).blocks
        facets = [cells for _, cells in blocks if cells.shape[1] == wall.shape[1]]
        if not facets:
            raise InputError(f"boundary.on: the tag {wanted!r} in {path} has no triangles")
        rows = first_alike(np.vstack([wall, *facets]))[len(wall) :]
        if inner := (rows >= len(wall)).sum():
            raise InputError(
                f"boundary.on: {inner:,} of the {len(rows):,} facets with the tag {wanted!r} in "
                f"{path} are not on the boundary, and u can be held only there"
            )
        is_held[rows] = True
    return np.flatnonzero(is_held)


def _place(points: Floats, vertices: Ints) -> str:
    return place(points[vertices].mean(axis=0))
