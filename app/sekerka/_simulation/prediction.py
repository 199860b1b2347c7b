"""Where the last step's motion would take the interface, and how closely a step need be solved."""

import numpy as np

from sekerka._equations.physics import Physics
from sekerka._geometry.cells import area_normal, touching
from sekerka._geometry.front import Front
from sekerka._geometry.points import dots, unit
from sekerka._interface.local import LocalInterface
from sekerka._parallel import total
from sekerka._scaffold.scaffold import HIDDEN
from sekerka._simulation.level import Level
from sekerka._simulation.mean_field import course
from sekerka._surgery.volume import dilation
from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.triples import corner, dot

_KEPT = 0.41  # of an element's measure, or of a vertex's distance from the wall, at least
_SMALLEST = 0.25  # of its radius is left of a component that does not leave
_ATTEMPTS, _HALVINGS, _SWEEPS = 7, 16, 12
_LOOSEST, _UNFORESEEN = 0.2, 0.01  # a step's error over its motion: at most, and with no past


def predicted(physics: Physics, level: Level, dt: float, local: LocalInterface) -> Front:
    """Round components swell or shrink as the mean field has it. All other motion goes on.

    Each rank predicts its own patch.
    """
    front, part, count = level.front, local.part(level.front), local.count
    assert level.shifts is not None
    shifts = level.shifts.take(local.owned, axis=0) * (ratio := dt / level.spans[0])
    if physics.scaffold is not None and ratio > 1:
        # What is hidden creeps no further in a long step.
        weights = physics.scaffold.weights(part.points[:count])[:, None]
        shifts *= (weights + HIDDEN / ratio) / (weights + HIDDEN)
    trend = level.trend if physics.transport.conductivity > 0 else None
    if trend is None or not (is_round := front.is_round & physics.is_clear(front)).any():
        return _moved(front, local, extrapolated(local, part, shifts))
    owner, outward = front.component_of_vertex[local.owned], dilation(front, local.owned)
    gradients = part.masses[:count, None] * part.vertex_normals[:count]
    swept, room = (local.sums(owner, dots(gradients, x), len(is_round)) for x in (shifts, outward))
    swelling = np.divide(swept, room, out=np.zeros_like(room), where=is_round)
    shifts = extrapolated(local, part, shifts - swelling[owner, None] * outward)
    ahead = _moved(front, local, shifts)
    radii = np.maximum(course(physics, front, trend, dt).radii, _SMALLEST * front.radii)
    swelling = is_round * np.sign(front.volumes) * (radii - ahead.radii)
    shifts += swelling[owner, None] * dilation(ahead, local.owned)
    return _moved(front, local, shifts.clip(*_room(part)[:, :count]))


def _moved(front: Front, local: LocalInterface, shifts: Floats) -> Front:
    return front.moved_to(front.points + local.gathered(shifts))


def _room(part: Front) -> Floats:
    """The least and the greatest shifts that keep within the box."""
    box = np.array([[-np.inf], [np.inf]]) if part.box is None else part.box
    return (1 - _KEPT) * (box[:, None] - part.points)


def extrapolated(local: LocalInterface, part: Front, shifts: Floats) -> Floats:
    """Only the normal motion is the interface's own. Along it, each vertex follows its neighbours,
    as in the paper's step: repeating the last slide would let the mesh drift without end.

    Where an element would collapse or turn far, its vertices follow their neighbours altogether.
    If that is not enough, they slow down: an element that has turned over would stall the solver.
    That is at a neck, a tip or a speck that is about to go, where no order is to be had anyway.
    Takes and gives the shifts of the rank's own vertices.
    """
    count = local.count
    normals, free = unit(part.vertex_normals[:count]), part.free[:count]
    shifts = local.with_halo(normals * dots(shifts * free, normals)[:, None])
    weights, sweeps, room = 1 / np.einsum("je->j", part.edge_lengths), _SWEEPS, _room(part)
    is_loose, loose, near = np.zeros(len(shifts), bool), np.arange(count), np.arange(len(weights))
    for attempt in range(_ATTEMPTS + _HALVINGS):
        for _ in range(sweeps):
            _follow(shifts, part.cells, weights, near, loose, normals, free)
            local.update_halo(shifts)
        ahead = part.moved_to(part.points + shifts.clip(*room, out=shifts))
        spoilt = part.cells[_spoilt(*ahead.charted, part.area_normals, part.measures)]
        if not total(local.comm, len(spoilt)):
            break
        if attempt + 1 >= _ATTEMPTS:
            shifts[spoilt] /= 2
            local.update_halo(shifts)
            sweeps = 0
            continue
        is_loose[spoilt] = True
        loose, near = (
            np.flatnonzero(is_loose[:count]),
            np.flatnonzero(touching(part.cells, is_loose)),
        )
        normals, sweeps = 0 * normals, 1 + attempt
    return shifts[:count]


@kernel
def _spoilt(points: Floats, cells: Ints, normals: Floats, measures: Floats) -> Ints:
    """The cells that keep too little of these area normals."""
    is_spoilt = np.empty(len(cells), dtype=np.bool_)
    for j in range(len(cells)):
        new = area_normal(points, cells, j)
        left = dot(new, corner(normals, j)) / measures[j]
        is_spoilt[j] = left < _KEPT * max(measures[j], np.sqrt(dot(new, new)))
    return np.flatnonzero(is_spoilt)


@kernel
def _follow(
    shifts: Floats,
    cells: Ints,
    weights: Floats,
    near: Ints,
    loose: Ints,
    normals: Floats,
    free: Floats,
) -> None:
    """Draw each loose vertex's shift to the mean of its cells', but not along its normal."""
    d = cells.shape[1]
    pulls, totals = np.zeros_like(shifts), np.zeros(len(shifts))
    for j in near:
        a, b, c, weight = cells[j, 0], cells[j, 1], cells[j, d - 1], weights[j]
        for p in range(d):
            mean = (shifts[a, p] + shifts[b, p] + (d - 2) * shifts[c, p]) * (weight / d)
            pulls[a, p] += mean
            pulls[b, p] += mean
            pulls[c, p] += (d - 2) * mean
        totals[a] += weight
        totals[b] += weight
        totals[c] += (d - 2) * weight
    for k in loose:
        across = 0.0
        for p in range(d):
            pulls[k, p] = pulls[k, p] / totals[k] - shifts[k, p]
            across += pulls[k, p] * normals[k, p]
        for p in range(d):
            shifts[k, p] += free[k, p] * (pulls[k, p] - across * normals[k, p])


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
