"""Filters for fields of single precision, three times as quick as those of `scipy.ndimage`.

Those copy each line into double precision, and do not use the processor's vectors.
"""

from typing import Literal

import numpy as np

from sekerka_forms.kernel import Ints, in_place

type Field = np.typing.NDArray[np.float32]

_LINES = 32  # that are filtered side by side


def gaussian(field: Field, width: float, mode: Literal["edge", "symmetric"] = "symmetric") -> Field:
    """Cut off at four standard deviations. The field goes on beyond its ends as by `np.pad`."""
    weights = np.exp(-0.5 * (np.arange(int(4 * width + 0.5) + 1) / width) ** 2)
    return _separable(field, weights / (2 * weights.sum() - 1), mode, False)


def maximum(field: np.ndarray, reach: int) -> Field:
    """Over the cube of pixels that are within `reach` along each axis."""
    return _separable(field, np.ones(reach + 1), "edge", True)


def slopes(field: Field) -> Field:
    """The size of the gradient, by central differences. It is never quite 0."""
    found, shape = np.empty(field.shape, dtype=np.float32), (-1, *field.shape[-2:])
    _slopes(np.ascontiguousarray(field, dtype=np.float32).reshape(shape), found.reshape(shape))
    return found


def _separable(
    field: Field, weights: np.ndarray, mode: Literal["edge", "symmetric"], is_maximum: bool
) -> Field:
    field = np.array(field, dtype=np.float32, order="C")
    for axis, count in enumerate(field.shape):
        lines = field.reshape(int(np.prod(field.shape[:axis])), count, -1)
        lines = lines.T if lines.shape[2] == 1 else lines  # so that there are lines side by side
        padded = np.pad(np.arange(count), len(weights) - 1, mode)
        given, sums = np.empty((2, len(padded) * _LINES), dtype=np.float32)
        _filter_lines(lines, padded, weights.astype(np.float32), is_maximum, given, sums)
    return field


@in_place
def _filter_lines(
    lines: Field, padded: Ints, weights: Field, is_maximum: bool, given: Field, sums: Field
) -> None:
    """Along the middle axis. `padded` indexes it, and `weights` go from the centre outwards."""
    count, reach = lines.shape[1], len(weights) - 1
    for layer in range(len(lines)):
        for first in range(0, lines.shape[2], _LINES):
            some = lines[layer, :, first : first + _LINES]
            width = some.shape[1]
            for i in range(len(padded)):
                row, source = given[i * width :], some[padded[i]]
                for j in range(width):
                    row[j] = source[j]
            centre = given[reach * width :]
            for x in range(count * width):
                sums[x] = weights[0] * centre[x]
            for k in range(1, reach + 1):
                back, ahead = given[(reach - k) * width :], given[(reach + k) * width :]
                weight = weights[k]
                if is_maximum:
                    for x in range(count * width):
                        most = back[x] if back[x] > ahead[x] else ahead[x]  # quicker than `max`
                        sums[x] = most if most > sums[x] else sums[x]
                else:
                    for x in range(count * width):
                        sums[x] += weight * (back[x] + ahead[x])
            for i in range(count):
                row, target = sums[i * width :], some[i]
                for j in range(width):
                    target[j] = row[j]


@in_place
def _slopes(field: Field, found: Field) -> None:
    layers, rows, columns = field.shape
    for i in range(layers):
        for j in range(rows):
            below, above = field[max(i - 1, 0), j], field[min(i + 1, layers - 1), j]
            back, ahead = field[i, max(j - 1, 0)], field[i, min(j + 1, rows - 1)]
            row, own = field[i, j], found[i, j]
            own[0], own[-1] = row[min(1, columns - 1)] - row[0], row[-1] - row[max(columns - 2, 0)]
            inner, right = own[1:], row[2:]
            for k in range(columns - 2):
                inner[k] = right[k] - row[k]
            for k in range(columns):
                square = (above[k] - below[k]) ** 2 + (ahead[k] - back[k]) ** 2 + own[k] ** 2
                own[k] = np.sqrt(np.float32(0.25) * square + np.float32(1e-12))
