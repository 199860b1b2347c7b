"""The interface beside a scaffold: it must go on within that, and cross it, not lie on it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sekerka._case.schema import Case
from sekerka._errors import InputError, StepFailure
from sekerka._geometry.distance import distances
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.points import dots, unit
from sekerka._geometry.rays import is_inside
from sekerka._geometry.rim import heights
from sekerka._geometry.torus import apart
from sekerka._scaffold.outside import outside_of
from sekerka._scaffold.scaffold import Boundary
from sekerka._scaffold.volume import spoilt_cells, with_volume
from sekerka._setup.files import file_name
from sekerka._setup.images import Source, other_labels
from sekerka._setup.scaffold import ImageLabels
from sekerka._setup.scaffold_parts import Parts
from sekerka._surgery.pieces import corners_of

# An interface within so many cells of the scaffold is sunk so deep, if it faces that so squarely.
_ON, _SUNK, _FLAT = 0.1013, 1.513, 0.9513
_PASSES = (1.0, 1.0), (2.0, 1.5), (3.0, 2.0)  # in pixels: below this depth, smoothed by so much


def continued_images(
    case: Case, sources: list[Source], parts: Parts, domain: Domain | None, room: float
) -> tuple[list[Source], float | None, ImageLabels | None]:
    """With each image continued into the scaffold. If one is the whole case, this also gives the
    volume of its pixels outside the scaffold, and its labels.

    Only a case with an image need know its `domain`.
    """
    found, volume, labels = [], None, None
    for source in sources:
        own = parts.labels_of(source)
        source = other_labels(source, [label for part in own for label in part.entry.phase or ()])
        if case.scaffold and domain is not None and (pixels := source.pixels) is not None:
            is_scaffold = parts.cover(source, case, domain, room)
            fills = np.isclose(domain.bounds, pixels.box, 0, 1e-6 * domain.size).all(axis=0)
            wraps = fills & (domain.periodic is not None and domain.periodic)
            source, count = _continued(source, is_scaffold, wraps)
            if len(case.interface) == 1:
                labels = _own_labels(source, own, is_scaffold)
                volume = count if np.array_equal(case.domain.box or (), pixels.box) else None
        found.append(source)
    return found, volume, labels


def _continued(
    image: Source, is_scaffold: NDArray[np.bool_], wraps: NDArray[np.bool_]
) -> tuple[Source, float]:
    """Each pixel of the scaffold takes the nearest phase outside it, more smoothly further in.

    Along axes that `wraps` flags, the nearest may lie across the image's edge. Also gives the
    enclosed phase's volume outside the scaffold.
    """
    from scipy import ndimage

    from sekerka._files.images.filters import gaussian

    assert image.pixels is not None
    is_in, box = (image.pixels.excess > 0) & ~is_scaffold, image.pixels.box
    if not is_in.any() or (is_in | is_scaffold).all():
        which, name = "other" if is_in.any() else "enclosed", file_name(image.key, image.entry)
        raise InputError(f"the scaffold leaves nothing of the {which} phase of {name}")
    if not is_scaffold.any():
        return image, 0.0
    sizes = np.ptp(box, axis=0) / is_in.shape
    volume = np.count_nonzero(is_in) * float(sizes.prod())
    sizes, margins = sizes / sizes.min(), np.zeros(len(sizes), dtype=np.int64)
    if wraps.any():
        reach = ndimage.distance_transform_edt(is_scaffold, sizes).max() + 2 * _PASSES[-1][1]
        margins[wraps] = np.ceil(reach)
    own = tuple(map(slice, margins, margins + is_in.shape))
    is_in, is_scaffold = (np.pad(x, margins[:, None], "wrap") for x in (is_in, is_scaffold))
    depths, nearest = ndimage.distance_transform_edt(is_scaffold, sizes, True, True)
    is_in = is_in[tuple(nearest)]
    for depth, width in _PASSES:
        is_in = np.where(
            depths > 1.013 * depth, gaussian(is_in.astype(np.float32), width) > 0.5, is_in
        )
    return image._replace(pixels=replace(image.pixels, excess=is_in[own])), volume


def _own_labels(
    image: Source, parts: list[Source], is_scaffold: NDArray[np.bool_]
) -> ImageLabels | None:
    """If the phases of an image, and all of the scaffold, are given by numbers in it."""
    assert image.pixels is not None
    own = [(p.entry.phase or ("",))[0] for p in parts if not getattr(p.entry, "outside", False)]
    others = [label for label in image.pixels.others if label not in own]
    given = [*(image.entry.phase or ("",))[:1], *others[:1], *own]
    if not (own and others) or len(own) < len(parts) or any(isinstance(x, str) for x in given):
        return None
    values = np.array(given)
    if (values % 1 == 0).all():
        values = values.astype(np.result_type(*(np.min_scalar_type(int(x)) for x in values)))
    labels, is_labelled = np.full(is_scaffold.shape, values[1]), np.zeros_like(is_scaffold)
    for label, part in zip(values[2:], parts, strict=True):
        assert part.pixels is not None
        labels[part.pixels.excess], is_labelled[part.pixels.excess] = label, True
    if (is_scaffold & ~is_labelled).any():
        return None
    labels, is_scaffold = (np.ascontiguousarray(x.T[..., ::-1, :]) for x in (labels, is_scaffold))
    return ImageLabels(labels, is_scaffold, np.array(values[0]))


def _sunk(room: Front, front: Front, cell_size: float) -> Front:
    """What lies flat on the scaffold, as the foot of a film does, goes in below the layer."""
    gaps, nearest = distances(room, front.points, _SUNK * cell_size)
    inward, corners = unit(room.area_normals[nearest]), room.points[room.cells[nearest, 0]]
    depths = np.copysign(gaps, dots(inward, apart(room.torus, front.points - corners)))
    is_on = (nearest >= 0) & (depths > -_ON * cell_size)
    facing = np.einsum("jap,jp->ja", inward[front.cells], unit(front.area_normals))
    is_moved = corners_of(front, (is_on[front.cells] & (facing > _FLAT)).all(axis=1))
    shifts = (_SUNK * cell_size - depths)[:, None] * inward * front.free
    walls = np.repeat(np.ones(front.dim, dtype=bool) if room.torus is None else ~room.torus.axes, 2)
    while is_moved.any():
        moved = front.moved_to(front.points + is_moved[:, None] * shifts)
        is_spoilt = np.zeros(len(front.cells), dtype=bool)
        is_spoilt[spoilt_cells(front, moved)] = True
        is_bad = corners_of(front, is_spoilt) | is_inside(room, moved.points)
        is_bad |= (heights(room.bounds, moved.points) < 0)[:, walls].any(axis=1)
        if not (is_bad & is_moved).any():
            return moved
        is_moved &= ~is_bad
    return front


def beside(
    boundary: Boundary, front: Front, volume: float | None, cell_size: float, *, is_traced: bool
) -> Front:
    """The interface, with this volume outside the scaffold, or else with the one that it has."""
    outside = outside_of(boundary, front)
    volume = volume or outside.volume
    if not is_traced and (sunk := _sunk(boundary.room, front, cell_size)) is not front:
        front, outside = sunk, outside_of(boundary, sunk)
    if not outside.are_seen(cell_size).any():
        raise InputError(
            "the interface lies wholly within the scaffold, but for specks of under one cell"
        )
    try:
        return with_volume(boundary, front, outside, volume, cell_size)[0]
    except StepFailure as failure:
        raise InputError(f"{failure.what}: raise domain.fine") from None
