"""The remeshing of an interface before the first step."""

from typing import Literal

import numpy as np

from sekerka._errors import InputError
from sekerka._files.child import ChildFailure
from sekerka._geometry.components import extract, join
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.validate import build_front, place
from sekerka._surgery.pieces import corners_of, qualities
from sekerka._surgery.prepare.contours import remesh_contours
from sekerka._surgery.prepare.curves import mend_curve, resample_curve
from sekerka._surgery.prepare.fairing import faired
from sekerka._surgery.prepare.quality import (
    SMALLEST_ANGLE,
    USABLE_ANGLE,
    faults,
    is_too_dense,
    smallest_angle,
    smallest_angles,
)
from sekerka._surgery.prepare.surfaces import remesh_surfaces
from sekerka._surgery.prepare.volume import restore_volume
from sekerka._surgery.surfaces import POOR_QUALITY, improve, iron

EDGE = 1.5  # the length that new edges get, in bulk cells
CELL_LIMIT = 2_000_000
# Each attempt follows the old shape more closely than the one before, whose result crossed itself.
_DETAILS = (1.0, 0.5, 0.25, 0.125)
_FEWEST_CELLS = {2: 64, 3: 320}  # of a remeshed component, with its mirror images in the wall


def prepare(
    front: Front, cell_size: float, remesh: Literal["auto"] | bool, pixel: float = 0.0
) -> tuple[Front, list[str]]:
    """`front` on a mesh that suits bulk cells of size `cell_size`, and notes for the log.

    With "auto", only poor components are remeshed, and a good front is returned itself. Each
    component keeps its label and its volume, and its rim stays on the wall. The contour of an
    image, with its size of a `pixel`, is always remeshed, and has no sharp edges to keep.
    """
    if remesh is False:
        return front, []
    parts = extract(front, front.identities)
    always = "remesh = true" if remesh is True else "it follows the pixels" * bool(pixel)
    reasons = [[always] if always else faults(part, cell_size) for part in parts]
    chosen = [k for k, found in enumerate(reasons) if found]
    if not chosen:
        return front, []
    old = [parts[k] for k in chosen]
    _check_size(old, cell_size)
    why = "; ".join(reasons[chosen[0]])
    what = "the interface" if len(parts) == 1 else f"{len(chosen)} of {len(parts)} components"
    for detail in _DETAILS[: 2 if pixel and front.dim == 3 else None]:
        try:
            new, is_smoothed = _remesh(old, cell_size, detail, bool(always), pixel)
            replaced = dict(zip(chosen, new, strict=True))
            result = join([replaced.get(k, part) for k, part in enumerate(parts)])
            _check_result(result, front)
        except (ChildFailure, InputError) as error:
            obstacle = str(error)
        else:
            done = "remeshed and smoothed" if is_smoothed else "remeshed"
            return result, [f"{done} {what} ({why}): {_changes(front, result, cell_size)}"]
    raise InputError(
        f"{what} could not be remeshed ({why}): {obstacle}. Remesh it with another program, "
        "raise domain.fine, or set remesh = false to use it as it is"
    )


def _remesh(
    parts: list[Front], cell_size: float, detail: float, is_forced: bool, pixel: float
) -> tuple[list[Front], bool]:
    lengths = [_edge_length(part, cell_size) for part in parts]
    is_smoothed = False
    if parts[0].dim == 3 and pixel:
        meshes = remesh_contours(parts, [length * detail for length in lengths])
    elif parts[0].dim == 3:
        meshes, is_smoothed = remesh_surfaces(parts, lengths, detail)
        meshes = [_without_slivers(mesh) for mesh in meshes]
    else:
        meshes = [
            resample_curve(part, length * detail)
            if (is_forced or is_too_dense(part, cell_size)) and detail > _DETAILS[-1]
            else mend_curve(part, length)
            for part, length in zip(parts, lengths, strict=True)
        ]
    meshes = [faired(mesh, pixel) for mesh in meshes] if pixel else meshes
    pairs = zip(meshes, parts, strict=True)
    return [restore_volume(mesh, part.volume) for mesh, part in pairs], is_smoothed


def _without_slivers(mesh: Front) -> Front:
    """Mmg leaves slivers between sharp edges that lie close together, as in a noisy scan."""
    if smallest_angle(mesh) >= SMALLEST_ANGLE:
        return mesh
    limits = np.outer([0, mesh.edge_lengths.max()], np.ones(len(mesh.points)))
    mesh = improve(mesh, corners_of(mesh, qualities(mesh) < POOR_QUALITY), *limits)
    return iron(mesh, lambda front: smallest_angles(front) < 2 * USABLE_ANGLE)


def _cell_measure(dim: int, length: float) -> float:
    return length if dim == 2 else np.sqrt(3) / 4 * length**2


def _edge_length(part: Front, cell_size: float) -> float:
    mirrors = min(int(np.bitwise_or.reduce(part.sides)).bit_count(), 2)
    roomiest = 2**mirrors * part.area / _FEWEST_CELLS[part.dim] / _cell_measure(part.dim, 1.0)
    return min(EDGE * cell_size, roomiest ** (1 / (part.dim - 1)))


def _check_size(parts: list[Front], cell_size: float) -> None:
    count = sum(part.area for part in parts) / _cell_measure(parts[0].dim, EDGE * cell_size)
    if count > CELL_LIMIT:
        raise InputError(
            f"remeshed for bulk cells of size {cell_size:.3g}, the interface would have about "
            f"{count:.2g} cells, and the limit is {CELL_LIMIT:,}: remeshing alone would take about "
            f"{count * 1e-6:.2g} GB of memory. Lower domain.fine"
        )


def _check_result(new: Front, old: Front) -> None:
    """The new mesh must be valid, and nested as the old one was."""
    if new.dim == 3 and smallest_angle(new) < USABLE_ANGLE:
        at = place(new.points[new.cells[np.argmin(smallest_angles(new)), 0]])
        raise InputError(f"a sliver with an angle under {USABLE_ANGLE:.0f}° remains at {at}")
    checked = build_front(new.points, new.cells, "the new mesh", new.box)
    if len(checked.volumes) != len(old.volumes) or not np.array_equal(checked.cells, new.cells):
        raise InputError("the new mesh is nested differently")


def _changes(old: Front, new: Front, cell_size: float) -> str:
    moved = max(distances(old, new.points)[0].max(), distances(new, old.points)[0].max())
    lengths = new.edge_lengths / cell_size
    angle = f", smallest angle {smallest_angle(new):.0f}°" if new.dim == 3 else ""
    return (
        f"{len(old.points):,} vertices became {len(new.points):,}, with edges of "
        f"{lengths.min():.2g} to {lengths.max():.2g} h_f{angle}; the "
        f"{'area' if new.dim == 2 else 'volume'} is kept, and the shape moved by at most "
        f"{round(moved / cell_size, 6):.2g} h_f"
    )
