"""The remeshing of an interface before the first step."""

from typing import Literal

import numpy as np

from sekerka._errors import InputError
from sekerka._geometry.components import extract, join, only, without
from sekerka._geometry.distance import distances, within
from sekerka._geometry.front import Front
from sekerka._geometry.validate import build_front, place
from sekerka._memory import in_bytes, machine_bytes
from sekerka._surgery.blocks import safely
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.pieces import Mask
from sekerka._surgery.prepare.curves import mend_curve, resample_curve
from sekerka._surgery.prepare.fairing import faired
from sekerka._surgery.prepare.quality import (
    USABLE_ANGLE,
    faults,
    is_too_dense,
    smallest_angle,
    smallest_angles,
)
from sekerka._surgery.prepare.surfaces import SHORT, is_rough, resized, smoothed
from sekerka._surgery.volume import lacking, restored
from sekerka_forms.kernel import Floats

EDGE = 1.5  # the length that new edges get, in bulk cells
EDGES_ACROSS = 10 * NUDGE  # a typical body in an image: fewer would misplace over 1% of the voxels
_BYTES_PER_CELL = 1000
# Each attempt follows the old shape more closely than the one before, whose result crossed itself.
_DETAILS = (1.0, 0.5, 0.25, 0.125)
_FEWEST_CELLS = {2: 64, 3: 320}  # of a remeshed component, with its mirror images in the wall


def prepare(
    front: Front,
    cell_size: float,
    remesh: Literal["auto"] | bool,
    pixel: float = 0.0,
    volume: float | None = None,
) -> tuple[Front, list[str]]:
    """`front` on a mesh that suits bulk cells of size `cell_size`, and notes for the log.

    With "auto", only poor components are remeshed, and a good front is returned itself. Each
    component keeps its label and its volume, and its rim stays on the wall. The contour of an
    image, with its size of a `pixel`, is always remeshed, and has no sharp edges to keep. It may be
    owed a little of its `volume`, which its components share by their areas.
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
    volumes = front.volumes + ((volume or front.volume) - front.volume) * front.areas / front.area
    why = "; ".join(reasons[chosen[0]])
    what = "the interface" if len(parts) == 1 else f"{len(chosen)} of {len(parts)} components"
    for detail in _DETAILS[: 2 if pixel and front.dim == 3 else None]:
        try:
            new, is_smoothed = _remesh(old, cell_size, detail, bool(always), pixel)
            replaced = dict(zip(chosen, extract(new, new.identities), strict=True))
            result = with_volumes(join([replaced.get(k, p) for k, p in enumerate(parts)]), volumes)
            _check_result(result, front)
        except InputError as error:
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
) -> tuple[Front, bool]:
    """And whether a component was smoothed."""
    lengths, front, rough = [_edge_length(part, cell_size) for part in parts], join(parts), []
    if front.dim == 2:
        new = join(
            [
                resample_curve(part, length * detail)
                if (is_forced or is_too_dense(part, cell_size)[0]) and detail > _DETAILS[-1]
                else mend_curve(part, length)
                for part, length in zip(parts, lengths, strict=True)
            ]
        )
    else:
        wanted = np.zeros(front.identities[-1] + 1)
        wanted[front.identities] = detail * np.array(lengths)
        if pixel:
            wanted = np.clip(front.thickness / EDGES_ACROSS, SHORT * wanted, wanted)
        new = resized(front, wanted, is_smooth=bool(pixel))
        rough = [] if pixel else _rough(parts, new, wanted)
        if rough:
            smooth = resized(smoothed(only(front, np.array(rough))), wanted, is_smooth=True)
            new = join([without(new, rough), smooth])
    return faired(new, pixel) if pixel else new, bool(rough)


def _rough(given: list[Front], new: Front, wanted: Floats) -> list[int]:
    """The labels of the components whose creases, which `new` has kept, are only noise."""
    triples = zip(given, extract(new, new.identities), wanted[new.identities], strict=True)
    return [old.labels[0] for old, own, size in triples if is_rough(old, own, size)]


def with_volumes(front: Front, volumes: Floats) -> Front:
    """Each component with its own. Their vertices must come in the order of their labels."""

    def moved(old: Front, active: Mask) -> Front:
        parts = extract(old, old.identities)
        flags = np.split(active, np.cumsum([len(part.points) for part in parts])[:-1])
        return join([restored(*each) for each in zip(parts, volumes, flags, strict=True)])

    new = safely(front.joined_up(), moved)
    # The rounding of a sum over cells grows with their number.
    noise = 1e-15 * np.abs(new.points).max() * new.areas
    noise += 1e-14 * np.abs(volumes) * np.sqrt(100 + np.bincount(new.component_of_cell))
    if (is_off := ~(np.abs(lacking(new, volumes)) <= noise)).any():
        at = place(new.points[np.argmax(is_off[new.component_of_vertex])])
        raise InputError(f"the component at {at} would not keep its volume")
    return new


def _cell_measure(dim: int, length: float) -> float:
    return length if dim == 2 else np.sqrt(3) / 4 * length**2


def _edge_length(part: Front, cell_size: float) -> float:
    mirrors = min(int(np.bitwise_or.reduce(part.sides)).bit_count(), 2)
    roomiest = 2**mirrors * part.area / _FEWEST_CELLS[part.dim] / _cell_measure(part.dim, 1.0)
    return min(EDGE * cell_size, roomiest ** (1 / (part.dim - 1)))


def _check_size(parts: list[Front], cell_size: float) -> None:
    count = sum(part.area for part in parts) / _cell_measure(parts[0].dim, EDGE * cell_size)
    if count * _BYTES_PER_CELL > machine_bytes():
        raise InputError(
            f"remeshed for bulk cells of size {cell_size:.3g}, the interface would have about "
            f"{count:.2g} cells. This machine has {in_bytes(machine_bytes())}, and remeshing "
            f"alone would take about {in_bytes(count * _BYTES_PER_CELL)} of memory. "
            "Lower domain.fine"
        )


def _check_result(new: Front, old: Front) -> None:
    """The new mesh must be valid, and nested as the old one was."""
    if new.dim == 3 and smallest_angle(new) < USABLE_ANGLE:
        at = place(new.points[new.cells[np.argmin(smallest_angles(new)), 0]])
        raise InputError(f"a sliver with an angle under {USABLE_ANGLE:.0f}° remains at {at}")
    checked = build_front(new.points, new.cells, "the new mesh", new.box, torus=new.torus)
    if len(checked.volumes) != len(old.volumes) or not np.array_equal(checked.cells, new.cells):
        raise InputError("the new mesh is nested differently")


def _furthest(front: Front, points: Floats, cell_size: float) -> float:
    """Each point is first shown to be no further than one of a sample, which is quick."""
    sample = distances(front, points[:: 1 + len(points) // 1000])[0].max() + 1e-9 * cell_size
    others = np.delete(points, within(front, points, sample), axis=0)
    return float(distances(front, others)[0].max(initial=sample))


def _changes(old: Front, new: Front, cell_size: float) -> str:
    moved = max(_furthest(old, new.points, cell_size), _furthest(new, old.points, cell_size))
    lengths = new.edge_lengths / cell_size
    angle = f", smallest angle {smallest_angle(new):.0f}°" if new.dim == 3 else ""
    return (
        f"{len(old.points):,} vertices became {len(new.points):,}, with edges of "
        f"{lengths.min():.2g} to {lengths.max():.2g} h_f{angle}; the "
        f"{'area' if new.dim == 2 else 'volume'} is kept, and the shape moved by at most "
        f"{round(moved / cell_size, 6):.2g} h_f"
    )
