"""Which part of a mesh or grid is the enclosed phase, by its fields and groups."""

from dataclasses import replace

import numpy as np

from sekerka._files.choice import NO_CHOICE, Choice
from sekerka._files.faults import FormatError, listed
from sekerka._files.fields.contour import contour
from sekerka._files.fields.inventory import (
    field_values,
    holdings,
    is_divided,
    values_in_words,
    varies,
)
from sekerka._files.meshes.contents import Contents, Field, Group, groups_called
from sekerka._files.meshes.filling import Filling, Flags, filled_dimension
from sekerka._geometry.validate import place
from sekerka_forms.kernel import Floats, Ints


def enclosed_phase(contents: Contents, choice: Choice, warnings: list[str]) -> Contents:
    """Cells that fill the phase, or that bound it. Their notes say how they were chosen."""
    key = "spacing" if choice.spacing else "crop" if choice.crop else "a colour" * choice.has_colour
    if key:
        raise FormatError(f"{key} is for an image or a field on an even grid, and this is neither")
    if choice == NO_CHOICE and not contents.fields and not contents.groups:
        return contents
    filling = Filling(contents, dim) if (dim := filled_dimension(contents)) else None
    if choice == NO_CHOICE:
        if filling and is_divided(contents, filling):
            held = holdings(contents, filling)
            if filling.fills_box:
                raise FormatError(f"it fills its bounding box, so it is no particle. {held}")
            warnings.append(f"all its cells together are taken as the enclosed phase. {held}")
        return contents
    notes = list(contents.notes)
    if choice.group:
        chosen = _by_group(contents, filling, choice.group, notes, warnings)
    else:
        chosen = _by_field(contents, filling, choice, notes, warnings)
    return replace(chosen, notes=notes, is_curved=contents.is_curved)


def _by_group(
    contents: Contents,
    filling: Filling | None,
    names: tuple[str | int, ...],
    notes: list[str],
    warnings: list[str],
) -> Contents:
    groups = [_group(contents, filling, name) for name in names]
    what = f"the group{'s' * (len(groups) > 1)} {listed([str(group) for group in groups])}"
    if len({group.dim for group in groups}) > 1:
        raise FormatError(f"{what} differ in dimension: give each its own [[interface]]")
    numbers = np.concatenate([group.cells for group in groups])
    if filling and groups[0].dim == filling.dim:
        _check_cells(filling, numbers, what, warnings)
    notes.append(f"only {what} {'are' if len(groups) > 1 else 'is'} read")
    return _part(contents, numbers)


def _group(contents: Contents, filling: Filling | None, wanted: str | int) -> Group:
    if not (found := groups_called(contents.groups, wanted)):
        raise FormatError(f"it has no group {wanted!r}. {holdings(contents, filling)}")
    # Each dimension has numbers of its own.
    dim = max(group.dim for group in found)
    found = [group for group in found if group.dim == dim]
    if len(names := sorted({group.name for group in found})) > 1:
        raise FormatError(
            f"{wanted!r} occurs in several sets of tags. Write one of {listed(names)}"
        )
    return found[0]._replace(cells=np.concatenate([group.cells for group in found]))


def _by_field(
    contents: Contents,
    filling: Filling | None,
    choice: Choice,
    notes: list[str],
    warnings: list[str],
) -> Contents:
    field = chosen_field(contents, filling, choice.field)
    values = field_values(field, filling)
    levels = np.unique(values[~np.isnan(values)])
    told = f'"{field.name}" has {values_in_words(values)}'
    excess: np.ndarray
    if choice.threshold is not None:
        what, excess = f'where "{field.name}" > {choice.threshold:g}', values - choice.threshold
    else:
        if not choice.phase and len(levels) != 2:
            raise FormatError(f"{told}: add a threshold, or the phase that is enclosed")
        labels = [float(label) for label in choice.phase or (levels[1],)]
        if missing := [label for label in labels if label not in levels]:
            raise FormatError(f"phase {missing[0]:g} does not occur: {told}")
        if (levels != levels.round()).any() and len(levels) > 2:
            raise FormatError(f"{told}, which are no labels: give a threshold instead of a phase")
        what = f'where "{field.name}" is {listed([f"{label:g}" for label in labels])}'
        excess = np.isin(values, labels) - 0.5
    if not (excess > 0).any():
        raise FormatError(f"there is no place {what}: {told}")
    last = f", at the last of its {field.times} times" if field.times > 1 else ""
    notes.append(f"the enclosed phase is {what}{last}")
    if filling is None:
        return _part(contents, _numbers_within(contents, field, excess > 0))
    what = f"the phase {what}"
    if field.on_cells and (len(levels) <= 2 or (levels == levels.round()).all()):
        numbers = filling.numbers[excess[filling.places] > 0]
        if choice.threshold is not None and (excess > 0).all():
            raise FormatError(f"{what} is the whole mesh: {told}")
        _check_cells(filling, numbers, what, warnings)
        return _part(contents, numbers)
    if field.on_cells:
        notes.append("the values on its cells are interpolated to their corners")
        excess = filling.at_corners(np.asarray(excess, dtype=np.float64))
    else:
        excess, on_used = np.full(len(filling.points), -1.0), excess
        excess[filling.is_used] = on_used
    return _contoured(filling, excess, f"{what} ({told})")


def chosen_field(contents: Contents, filling: Filling | None, name: str | None) -> Field:
    """The field of this name, or the only one that varies. Values at points go first."""
    fields = [f for f in contents.fields if (f.name == name if name else varies(f, filling))]
    if not fields or len({field.name for field in fields}) > 1:
        fault = f'no field "{name}"' if name else "several fields" if fields else "no varying field"
        raise FormatError(f"it has {fault}. {holdings(contents, filling)}")
    field = min(fields, key=lambda field: field.on_cells)
    if not len(field.values):
        raise FormatError(
            f'"{field.name}" is damaged, or stored in a way that is not supported: save one value '
            "for each point or cell"
        )
    return field


def _contoured(filling: Filling, excess: Floats, what: str) -> Contents:
    is_in, is_unknown = excess > 0, ~np.isfinite(excess)
    if not is_in.any():
        raise FormatError(f"{what} is nowhere more than a cell wide")
    _refuse_edge(filling, is_in, what, "choose that one, or save the field with the other sign")
    for _, cells in filling.blocks if is_unknown.any() else ():
        near = cells[is_in[cells].any(axis=1)]
        for point in near[is_unknown[near]][:1]:
            raise FormatError(f"{what} borders on {_place(filling, point)}, which has no value")
    return contour(filling.points, filling.blocks, excess)


def _check_cells(filling: Filling, numbers: Ints, what: str, warnings: list[str]) -> None:
    """A phase of whole cells may be a body of its own, whose boundary is that of the mesh."""
    is_chosen = np.zeros(filling.count, dtype=bool)
    is_chosen[filling.places[np.isin(filling.numbers, numbers)]] = True
    is_in = filling.corners_of(is_chosen)
    if filling.fills_box and not is_chosen.all():
        _refuse_edge(filling, is_in, what, "choose that one")
    elif (rim := is_in & filling.corners_of(~is_chosen) & filling.is_on_edge).any():
        warnings.append(
            f"{what} meets the edge of the mesh at {_place(filling, rim.argmax())}, and is "
            "closed along that edge"
        )


def _refuse_edge(filling: Filling, is_in: Flags, what: str, way_out: str) -> None:
    if not (is_met := is_in & filling.is_on_edge).any():
        return
    if is_in[filling.is_used].all():
        raise FormatError(f"{what} reaches every point of the mesh")
    if is_in[filling.is_on_edge].all():
        raise FormatError(
            f"{what} meets the edge of the mesh all round, so it surrounds the other phase: "
            + way_out
        )
    raise FormatError(
        f"{what} meets the edge of the mesh at {_place(filling, is_met.argmax())}, and only the "
        "phase of an image or an even grid may end on the wall: resample it on such a grid"
    )


def _numbers_within(contents: Contents, field: Field, is_in: Flags) -> Ints:
    """On curves and surfaces, a field can only tell one body from another."""
    if field.on_cells:
        return np.flatnonzero(is_in)
    pairs = zip(contents.blocks, contents.numbers, strict=True)
    return np.concatenate([own[is_in[cells].all(axis=1)] for (_, cells), own in pairs])


def _part(contents: Contents, numbers: Ints) -> Contents:
    """These cells on their own points, since the others were left out on purpose."""
    if not (blocks := contents.part(numbers).blocks):
        raise FormatError("no whole cell belongs to the chosen phase")
    used = np.unique(np.concatenate([cells.ravel() for _, cells in blocks]))
    return Contents(contents.points[used], [(kind, np.searchsorted(used, c)) for kind, c in blocks])


def _place(filling: Filling, point: int | np.integer) -> str:
    return place(filling.points[point, filling.axes])
