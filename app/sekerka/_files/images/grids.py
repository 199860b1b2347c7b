"""Fields on even grids, which are images if they are more than a shape within their grid."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from sekerka._files.choice import NO_CHOICE, Choice
from sekerka._files.faults import FormatError
from sekerka._files.fields.phases import chosen_field
from sekerka._files.images.axes import Array, Pick, at_hand, pick_of, placed_stack
from sekerka._files.images.pixels import Pixels, pixels_of
from sekerka._files.images.stack import Stack, check_part, check_piece
from sekerka._files.meshes.contents import Contents, Field, fields_of
from sekerka._files.meshes.filling import Filling, filled_dimension
from sekerka._files.meshes.read import CELL_LIMIT
from sekerka._files.text import read_head
from sekerka_forms.kernel import Floats

_EVEN = 1e-3  # of a cell: what coordinates written with few digits may be off
_HEADERS = (
    rb"<ImageData\b[^>]*\bWholeExtent=.([-\d\s]+)",
    rb"(?is)^\s*# vtk.*\bSTRUCTURED_POINTS\b.*\bDIMENSIONS\s+(\d+\s+\d+\s+\d+)",
)


def image_data_points(head: bytes) -> tuple[int, ...] | None:
    """The points along x, y and z, if a file that begins so holds VTK's image data."""
    for header in _HEADERS:
        if found := re.search(header, head):
            numbers = [int(number) for number in re.findall(rb"-?\d+", found[1])]
            ends = zip(numbers[::2], numbers[1::2], strict=False)
            return tuple(b - a + 1 for a, b in ends) if len(numbers) == 6 else tuple(numbers)
    return None


def read_image_data(path: Path, choice: Choice) -> Pixels | None:
    """In a child process. No cells are made, so this may be far larger than a mesh."""
    from sekerka._files.meshes.vtk import arrays_of, read_strictly

    sizes = image_data_points(read_head(path)) or ()
    check_piece(math.prod(sizes), sizes[::-1])
    check_part(tuple(max(size - 1, 1) for size in sizes[::-1]), choice.crop)  # its cells
    grid = read_strictly(path)
    spacing = np.array(grid.spacing)
    is_large = grid.n_cells > CELL_LIMIT
    if not np.array_equal(grid.direction_matrix, np.eye(3)) or spacing.min() < 0:
        return None
    fields = [item for found in arrays_of(grid) for item in fields_of(*found)]
    contents = Contents(np.empty((0, 3)), fields=fields)
    if (field := _field(contents, None, choice, is_large)) is None:
        return None
    lower = np.array(grid.origin) + spacing * grid.extent[::2]
    counts = np.array(grid.dimensions)
    counts = np.maximum(counts - field.on_cells, 1)
    is_slab = 2 in grid.dimensions and min(grid.dimensions) > 1
    stack = _stack(field, field.values.reshape(counts[::-1]), lower, spacing, choice)
    return _if_image(stack, choice, is_large, is_slab)


def read_even_grid(contents: Contents, choice: Choice) -> Pixels | None:
    """The same for a mesh of any format whose cells are equal boxes."""
    kinds = {(kind, cells.shape[1]) for kind, cells in contents.blocks}
    if not contents.fields or not kinds & {("polygon", 4), ("hexahedron", 8)}:
        return None
    if (choice == NO_CHOICE and contents.groups) or not (dim := filled_dimension(contents)):
        return None
    filling = Filling(contents, dim)
    if [cells.shape[1] for _, cells in filling.blocks] != [2**dim]:
        return None
    cells, extents = filling.blocks[0][1], filling.upper - filling.lower
    counts = np.ones(3, dtype=np.int64)
    first = np.ptp(filling.points[cells[0]], axis=0)[filling.axes]
    if not (first > extents[filling.axes] / (2 * len(cells))).all():
        return None
    counts[filling.axes] = np.round(extents[filling.axes] / first)
    spacing = np.ones(3)
    spacing[filling.axes] = (extents / counts)[filling.axes]
    places = (filling.points - filling.lower) / spacing
    places[:, np.setdiff1d(range(3), filling.axes)] = 0
    used = np.flatnonzero(filling.is_used)
    if counts.prod() != len(cells) or np.abs(places - places.round())[used].max() > _EVEN:
        return None
    if (field := _field(contents, filling, choice, False)) is None:
        return None
    is_slab = dim == 3 and counts.min() == 1
    if field.on_cells:
        places, known = np.floor(places[cells].mean(axis=1)), filling.on_cells(field.values)
    else:
        places, known = places[used].round(), filling.on_points(field.values)[used]
        counts[filling.axes] += 1
    values = np.full(counts[::-1], np.nan)
    values[tuple(places.astype(np.int64).T[::-1])] = known
    return _if_image(_stack(field, values, filling.lower, spacing, choice), choice, False, is_slab)


def _field(
    contents: Contents, filling: Filling | None, choice: Choice, is_large: bool
) -> Field | None:
    """None leaves it to the reader of meshes, which may still read the file, or says more."""
    try:
        return None if choice.group else chosen_field(contents, filling, choice.field)
    except FormatError:
        if is_large or choice.spacing or choice.crop:
            raise
        return None


def grid_stack(
    array: Array,
    axes: str,
    pick: Pick,
    lower: Floats,
    spacing: Floats,
    *,
    on_cells: bool,
    times: int,
) -> Stack:
    """Each point or cell is a pixel. `lower` is the grid's first point, from x on."""
    stack = placed_stack(array, axes, pick, lower + on_cells * spacing / 2, spacing)
    stack.notes += [f"the last of its {times} times is read"] * (times > 1)
    if not on_cells:
        stack.notes.append(
            "each point is the middle of a pixel, so these reach half a cell past the grid"
        )
    return stack


def _stack(
    field: Field, values: np.ndarray, lower: Floats, spacing: Floats, choice: Choice
) -> Stack:
    """Codes that know only 3d save a 2d field on a slab of one cell, with equal sides."""
    pick = pick_of(choice._replace(field=None))
    for axis in (axis for axis in range(3) if values.shape[axis] == 2 and min(values.shape) > 1):
        if not (field.on_cells or pick.is_deep or np.diff(values, axis=axis).any()):
            values = values.take([0], axis)
    stack = grid_stack(
        at_hand(values), "ZYX", pick, lower, spacing, on_cells=field.on_cells, times=field.times
    )
    return replace(stack, name=f'"{field.name}"')


def _if_image(stack: Stack, choice: Choice, is_large: bool, is_slab: bool) -> Pixels | None:
    """Clear of the edge, a smooth field is a shape like any other, and so are blocks of cells."""
    from sekerka._files.images.smoothing import is_jump

    if is_large or choice.spacing or choice.crop:
        return pixels_of(stack, choice)
    try:
        pixels = pixels_of(stack, choice)
    except FormatError:
        return None
    is_in, axes = pixels.excess > 0, range(pixels.excess.ndim)
    meets_edge = is_slab or any(is_in.take([0, -1], a).any() for a in axes)
    if choice == NO_CHOICE or choice.has_colour or meets_edge:
        return pixels
    # Labels that change in two planes next to each other trace a slope by steps.
    planes = [np.diff(is_in, axis=a).any(axis=tuple(set(axes) - {a})) for a in axes]
    has_steps = any((changes[1:] & changes[:-1]).any() for changes in planes)
    return pixels if has_steps and is_jump(pixels.excess) else None
