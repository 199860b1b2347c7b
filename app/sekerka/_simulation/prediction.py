"""Where the last step's motion would take the interface, and how closely a step need be solved."""

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.cells import touching
from sekerka._geometry.front import Front
from sekerka._geometry.points import unit
from sekerka._simulation.level import Level
from sekerka._simulation.mean_field import course
from sekerka._solver.rule import Physics
from sekerka._surgery.volume import dilation, volume_rates
from sekerka_forms.kernel import Floats, Ints, kernel

_KEPT = 0.41  # of an element's measure, or of a vertex's distance from the wall, at least
_SMALLEST = 0.25  # of its radius is left of a component that does not leave
_ATTEMPTS, _SWEEPS = 7, 12
_LOOSEST, _UNFORESEEN = 0.2, 0.01  # a step's error over its motion: at most, and with no past


def predicted(physics: Physics, level: Level, dt: float) -> Front:
    """Round components swell or shrink as the mean field has it. All other motion goes on."""
    front, owner = level.front, level.front.component_of_vertex
    assert level.shifts is not None
    shifts = level.shifts * (dt / level.spans[0])
    if level.trend is None or not (is_round := front.is_round).any():
        return extrapolated(front, shifts)
    outward = dilation(front)
    swept, room = (np.bincount(owner, volume_rates(front, x)) for x in (shifts, outward))
    swelling = np.divide(swept, room, out=np.zeros_like(room), where=is_round)
    ahead = extrapolated(front, shifts - swelling[owner, None] * outward)
    radii = np.maximum(course(physics, front, level.trend, dt).radii, _SMALLEST * front.radii)
    swelling = is_round * np.sign(front.volumes) * (radii - ahead.radii)
    points = ahead.points + swelling[owner, None] * dilation(ahead)
    return front.moved_to(front.points + _within_box(front, points - front.points))


def _within_box(front: Front, shifts: Floats) -> Floats:
    if front.box is None:
        return shifts
    return np.clip(shifts, *((1 - _KEPT) * (front.box[:, None] - front.points)))


def extrapolated(front: Front, shifts: Floats) -> Front:
    """Only the normal motion is the interface's own. Along it, each vertex follows its neighbours,
    as in the paper's step: repeating the last slide would let the mesh drift without end.

    Where an element would collapse or turn far, its vertices follow their neighbours altogether.
    That is at a neck, a tip or a speck that is about to go, where no order is to be had anyway.
    """
    normals, free = unit(front.vertex_normals), front.free
    shifts = normals * np.einsum("kp,kp->k", shifts * free, normals)[:, None]
    weights, cells, sweeps = 1 / front.edge_lengths.mean(axis=1), front.cells, _SWEEPS
    is_loose = np.ones(len(shifts), dtype=bool)
    for attempt in range(_ATTEMPTS):
        _follow(
            shifts, cells, weights[touching(front.cells, is_loose)], is_loose, normals, free, sweeps
        )
        shifts = _within_box(front, shifts)
        ahead = front.moved_to(front.points + shifts)
        left = np.einsum("jp,jp->j", ahead.area_normals, front.area_normals) / front.measures
        if not (is_spoilt := left < _KEPT * np.maximum(front.measures, ahead.measures)).any():
            break
        is_loose &= attempt > 0
        is_loose[front.cells[is_spoilt]] = True
        cells, normals, sweeps = (
            front.cells[touching(front.cells, is_loose)],
            0 * normals,
            1 + attempt,
        )
    return ahead


@kernel
def _follow(
    shifts: Floats,
    cells: Ints,
    weights: Floats,
    is_loose: NDArray[np.bool_],
    normals: Floats,
    free: Floats,
    sweeps: int,
) -> None:
    """Draw each loose vertex's shift to the mean of its cells', but not along its normal."""
    d = cells.shape[1]
    for _ in range(sweeps):
        pulls, totals = np.zeros_like(shifts), np.zeros(len(shifts))
        for j in range(len(cells)):
            for p in range(d):
                mean = 0.0
                for a in range(d):
                    mean += shifts[cells[j, a], p] / d
                for a in range(d):
                    pulls[cells[j, a], p] += weights[j] * (mean - shifts[cells[j, a], p])
            for a in range(d):
                totals[cells[j, a]] += weights[j]
        for k in range(len(shifts)):
            across = 0.0
            for p in range(d):
                across += pulls[k, p] * normals[k, p]
            for p in range(d * is_loose[k]):
                shifts[k, p] += free[k, p] * (pulls[k, p] - across * normals[k, p]) / totals[k]


def accuracy(level: Level, dt: float, share: float) -> float:
    """The share of a step's motion that is this `share` of its error, to judge by the past.

    The motion, its change from step to step, and the error of a second order step fall off by
    about equal factors.
    """
    if len(level.spans) < 2 or not share:
        return share * _UNFORESEEN
    motion = dt * level.front.mean(abs(level.velocity))
    change = level.front.mean(abs(level.surprises(dt)))
    return share * min(_LOOSEST, (change / max(motion, change, 1e-300)) ** 2)
