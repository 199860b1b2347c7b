"""Cells that occur twice: written again, shared by two solids, or run along and back."""

from collections import defaultdict

import numpy as np

from sekerka._files.equal_rows import first_alike
from sekerka._files.faults import FormatError
from sekerka._geometry.components import groups
from sekerka._geometry.validate import place
from sekerka_forms.kernel import Floats, Ints

_FLAT = 1e-6  # the thickness of a flat face over its width, in single precision


def facet_names(cells: Ints) -> tuple[Ints, Ints]:
    """For each place in `cells.ravel()`, a number for the facet there, and its direction as ±1.

    Facet k of a cell is its vertex k in 2d, and its edge from vertex k to the next in 3d.
    """
    if cells.shape[1] == 2:
        return cells.ravel(), np.tile([1, -1], len(cells))
    edges = np.column_stack([cells.ravel(), np.roll(cells, -1, axis=1).ravel()])
    return first_alike(edges), np.sign(edges[:, 1] - edges[:, 0])


def overlap(point: Floats) -> FormatError:
    return FormatError(
        f"two of its bodies overlap at {place(point)}, or touch there and are wound in opposite "
        "ways: unite them, or move them apart"
    )


def without_doubles(points: Floats, cells: Ints, notes: list[str], *, may_overlap: bool) -> Ints:
    """A doubled cell stays once where the interface needs it to be closed, and otherwise goes.

    With `may_overlap`, the winding is used to tell bodies that overlap from those that touch.
    """
    first = first_alike(cells)
    copies = np.bincount(first)[first]
    is_kept, is_double = first == np.arange(len(cells)), copies % 2 == 0
    for one, other in _twin_faces(points, cells, copies == 1) if cells.shape[1] == 3 else ():
        is_double[one], is_kept[other] = True, False
    kept, is_double = cells[is_kept], is_double[is_kept]
    is_spare = _is_spare(kept, is_double) if is_double.any() else is_double
    if repeats := (copies[is_kept][~is_spare] - 1).sum():
        notes.append(f"{repeats:,} repeated cells were dropped")
    if not is_spare.any():
        return kept
    at = points[kept[is_spare.argmax()]].mean(axis=0)
    if may_overlap and _is_wound_alike(cells) and not _is_wound_alike(kept[~is_spare]):
        raise overlap(at)
    notes.append(
        f"{is_spare.sum():,} doubled {'segments' if cells.shape[1] == 2 else 'triangles'}, which "
        f"have the same phase on both sides, were dropped, the first at {place(at)}"
    )
    return kept[~is_spare]


def _is_wound_alike(cells: Ints) -> bool:
    return not np.bincount(*facet_names(cells)).any()


def _is_spare(cells: Ints, is_double: np.ndarray) -> np.ndarray:
    """The patches of doubled cells that leave an odd number of cells all along their rim."""
    names = facet_names(cells)[0].reshape(cells.shape)
    size = int(names.max()) + 1
    is_odd = np.bincount(names.ravel()) % 2 == 1
    own = names[is_double]
    patch = groups(size, np.repeat(own[:, 0], own.shape[1]), own.ravel())
    rim = np.flatnonzero(np.bincount(own.ravel()) % 2)
    length, odd = (np.bincount(patch[rim], weights, size) for weights in (None, is_odd[rim]))
    return is_double & ((length == odd) & (length > 0))[patch[names[:, 0]]]


def _twin_faces(points: Floats, cells: Ints, is_single: np.ndarray) -> list[list[Ints]]:
    """Pairs of flat faces with the same rim: one face, which two solids divide differently."""
    names = facet_names(cells)[0]
    is_rim = np.bincount(names)[names] > 2
    if not is_rim.any():
        return []
    inner = np.flatnonzero(~is_rim)
    sheets = groups(len(cells), inner // 3, names[inner] // 3)
    rims: dict[int, set[int]] = defaultdict(set)
    for side in np.flatnonzero(is_rim & np.repeat(is_single, 3)):
        rims[sheets[side // 3]].add(names[side])
    by_rim: dict[frozenset[int], list[Ints]] = defaultdict(list)
    order = np.argsort(sheets, kind="stable")
    ordered = sheets[order]
    for sheet, rim in rims.items():
        members = order[slice(*np.searchsorted(ordered, [sheet, sheet + 1]))]
        corners = points[np.unique(cells[members])]
        widths = np.linalg.svd(corners - corners.mean(axis=0), compute_uv=False)
        if widths[2] <= _FLAT * max(widths[0], np.abs(corners).max()):
            by_rim[frozenset(rim)].append(members)
    return [faces for faces in by_rim.values() if len(faces) == 2]
