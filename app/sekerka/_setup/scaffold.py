"""From the scaffold's parts to its one surface, and an image's interface continued into it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._errors import InputError, StepFailure
from sekerka._geometry.components import numbered
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.grid import depths_at, middles
from sekerka._geometry.points import unit
from sekerka._geometry.weld import welded
from sekerka._scaffold.outside import outside_of
from sekerka._scaffold.scaffold import Boundary
from sekerka._scaffold.volume import with_volume
from sekerka._setup.angles import cosines
from sekerka._setup.files import file_name
from sekerka._setup.images import Source
from sekerka._setup.scaffold_parts import Solid, inverted

# In cells. No vertex of the surface is where a round shape has one, and an interface that is given
# on the scaffold's very surface is within it.
_ASIDE, _SWELL = 1e-6 * np.array([0.83, 0.47, 0.29]), 1.013e-4
_MARGIN, _REACH = 3, 3.0  # in the steps of the grid on which shapes are united
_PROBES = 2.0, 1.0, 0.5  # the depths, in those steps, at which a vertex looks for its entry
_PASSES = (1.0, 1.0), (2.0, 1.5), (3.0, 2.0)  # in pixels: below this depth, smoothed by so much


class Labels(NamedTuple):
    """Laid out as by `export`: the scaffold's own, and elsewhere that of the other phase."""

    labels: np.ndarray
    is_scaffold: NDArray[np.bool_]
    enclosed: np.ndarray


class Scaffolding(NamedTuple):
    boundary: Boundary
    labels: Labels | None = None


def continued(image: Source, is_scaffold: NDArray[np.bool_]) -> tuple[Source, float]:
    """Each pixel of the scaffold takes the nearest phase outside it, more smoothly further in.

    Also gives the enclosed phase's volume outside the scaffold.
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
    depths, nearest = ndimage.distance_transform_edt(is_scaffold, sizes / sizes.min(), True, True)
    is_in = is_in[tuple(nearest)]
    for depth, width in _PASSES:
        is_in = np.where(
            depths > 1.013 * depth, gaussian(is_in.astype(np.float32), width) > 0.5, is_in
        )
    return image._replace(pixels=replace(image.pixels, excess=is_in)), volume


def own_labels(image: Source, parts: list[Source], is_scaffold: NDArray[np.bool_]) -> Labels | None:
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
    return Labels(labels, is_scaffold, np.array(values[0]))


def boundary_of(solids: list[Solid], domain: Domain, cell_size: float) -> Boundary:
    """One image is taken as it is traced. All else is contoured on a grid, which unites it."""
    if not solids:
        raise InputError("the scaffold lies wholly outside the domain")
    solids = [
        s._replace(front=s.body.for_cells(cell_size).front) if s.body and s.body.for_cells else s
        for s in solids
    ]
    step, grid = cell_size / (4 - domain.dim), solids[0].body.grid if solids[0].body else None
    if len(solids) == 1 and grid is not None:
        front, step = solids[0].front, grid.pixel
    else:
        front = _contoured(solids, domain, step)
    angles = np.full(len(front.points), solids[0].entries[0].contact_angle)
    entries = [entry for solid in solids for entry in solid.entries]
    for depth in _PROBES if len({entry.contact_angle for entry in entries}) > 1 else ():
        probes = front.points - depth * step * unit(front.vertex_normals)
        holders = (flags for solid in solids for flags in solid.holders(probes))
        for entry, is_held in zip(entries, holders, strict=True):
            angles[is_held] = entry.contact_angle
    points = front.points + cell_size * _ASIDE[: domain.dim] * front.free
    return Boundary(inverted(front.moved_to(points)), cosines(angles))


def _contoured(solids: list[Solid], domain: Domain, step: float) -> Front:
    from sekerka._files.images.lattice import Lattice

    box, torus = domain.bounds, domain.torus
    counts = np.ceil(np.ptp(box, axis=0) / step - 1e-6).astype(np.int64)
    ticks, sizes = middles(counts, box), np.ptp(box, axis=0) / counts
    field = np.maximum.reduce([depths_at(s.front, ticks, _REACH * step) for s in solids]) / step
    wraps = np.zeros(domain.dim, dtype=bool) if torus is None else torus.axes
    limits = _MARGIN * wraps + np.outer([0.0, 1.0], counts)
    field = np.pad(field + _SWELL, _MARGIN * wraps[:, None], "wrap")
    places, cells = Lattice(field, limits, np.ones(domain.dim), wraps).contour(True)
    if len(cells) == 0:
        raise InputError(
            "the scaffold leaves no room in the domain"
            if field.min() > 0
            else "the scaffold is thinner than the bulk's cells: raise domain.fine"
        )
    points = np.where(places == limits[1], box[1], box[0] + (places - limits[0]) * sizes)
    front = numbered(points, cells, box)
    return front if torus is None else welded(front, torus, "the scaffold")


def beside(boundary: Boundary, front: Front, volume: float | None, cell_size: float) -> Front:
    """The interface, with this volume outside the scaffold if one is given."""
    outside = outside_of(boundary, front)
    if not outside.is_free.any():
        raise InputError("the interface lies wholly within the scaffold, so nothing could move")
    try:
        return with_volume(boundary, front, outside, volume, cell_size)[0] if volume else front
    except StepFailure as failure:
        raise InputError(f"{failure.what}: raise domain.fine") from None
