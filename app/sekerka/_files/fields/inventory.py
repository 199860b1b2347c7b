"""Whether a mesh holds more than one phase, and its fields and groups in words."""

import numpy as np

from sekerka._files.faults import listed
from sekerka._files.meshes.contents import Contents, Field, Group
from sekerka._files.meshes.filling import Filling
from sekerka_forms.kernel import Floats

_NOISE = 1e-6  # a field that varies by less than this share of its size is constant
_MOST_LABELS = 8
_CELLS = {1: "lines", 2: "faces", 3: "volume cells"}


def field_values(field: Field, filling: Filling | None) -> Floats:
    """The values on the filling's cells, or on the points that it uses."""
    if filling is None or not len(field.values):
        return field.values
    if field.on_cells:
        return filling.on_cells(field.values)
    return filling.on_points(field.values)[filling.is_used]


def varies(field: Field, filling: Filling | None) -> bool:
    """A field that only some cells have varies too, and so may one that cannot be read."""
    values = field_values(field, filling)
    if not len(known := values[np.isfinite(values)]):
        return not len(values)
    low, high = float(known.min()), float(known.max())  # small integers would overflow
    return len(known) < len(values) or high - low > _NOISE * max(abs(low), abs(high))


def is_divided(contents: Contents, filling: Filling) -> bool:
    """Whether a field or a group tells one part of the inside from another."""
    return any(varies(field, filling) for field in contents.fields) or any(
        _divides(group, contents, filling) for group in contents.groups
    )


def holdings(contents: Contents, filling: Filling | None) -> str:
    """A sentence on what there is to choose from, and by which keys."""
    fields = [
        f'"{field.name}" ({values_in_words(field_values(field, filling))})'
        for field in contents.fields
    ]
    by_dimension = sorted(contents.groups, key=lambda group: -group.dim)
    groups = [f"{group} of {_CELLS[group.dim]}" for group in by_dimension]
    parts = [
        f"the {word}{'s' * (len(items) > 1)} {listed(items)}, to choose by {keys}"
        for word, items, keys in (
            ("field", fields, "field with threshold or phase"),
            ("group", groups, "group"),
        )
        if items
    ]
    return f"It holds {'; and '.join(parts) or 'no fields and no groups'}"


def values_in_words(values: Floats) -> str:
    levels = np.unique(values[~np.isnan(values)])
    if not len(levels):
        return "no values that can be used"
    if len(levels) > _MOST_LABELS:
        return f"values from {levels[0]:.6g} to {levels[-1]:.6g}"
    return f"the value{'s' * (len(levels) > 1)} {', '.join(f'{level:.7g}' for level in levels)}"


def _divides(group: Group, contents: Contents, filling: Filling) -> bool:
    if group.dim == filling.dim:
        places = filling.places[np.isin(filling.numbers, group.cells)]
        return len(np.unique(places)) < filling.count
    # Facets on the boundary only name the sides of one body.
    is_inner = filling.is_used & ~filling.is_on_edge
    return group.dim == filling.dim - 1 and any(
        is_inner[filling.merged[cells]].any() for _, cells in contents.part(group.cells).blocks
    )
