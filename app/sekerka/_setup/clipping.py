"""Bodies that may meet the wall: cut to the box, and put together."""

from contextlib import suppress
from math import isclose

import numpy as np

from sekerka._errors import InputError
from sekerka._geometry.clip import clip
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.rays import component_probes, is_inside
from sekerka._geometry.validate import gathered, place, turned
from sekerka._geometry.wall import first_flaw
from sekerka._geometry.weld import welded
from sekerka._surgery.pieces import Mask
from sekerka_forms.kernel import Floats, Ints

# A vertex this near to a side lies on it: in the box's size, as single precision blurs, or edges.
_SNAP, _SNAP_IN_EDGES = 1e-6, 1e-3
# Stretching a body by so much along the axes moves a saddle off the side that it just touches.
_STRETCH = 1e-5 * np.array([0.83, 0.47, 0.29])


def clipped(points: Floats, cells: Ints, box: Floats) -> Front | None:
    """The part of a mesh that lies in the box, if any."""
    edge = np.linalg.norm(points[cells[:, 0]] - points[cells[:, 1]], axis=1).mean()
    front = clip(points, cells, box, min(_SNAP * np.ptp(box, axis=0).max(), _SNAP_IN_EDGES * edge))
    if front is None or first_flaw(front) is None:
        return front
    stretched = points + (points - box.mean(axis=0)) * _STRETCH[: box.shape[1]]
    other = clip(stretched, cells, box, 0.0)
    return other if other is not None and first_flaw(other) is None else front


def in_box(front: Front, box: Floats, name: str) -> Front | None:
    """The body's part in the box, which is None if the body holds all of the box."""
    if front.box is not None:
        assert np.array_equal(front.box, box)  # the readers cut to the domain
        return front
    part = clipped(front.points, front.cells, box)
    if part is None and not is_inside(front, box.mean(axis=0, keepdims=True))[0]:
        raise InputError(
            f"{name} lies outside the domain: it spans {place(front.points.min(axis=0))} to "
            f"{place(front.points.max(axis=0))}, and the domain {place(box[0])} to {place(box[1])}"
        )
    if part is not None and (flaw := first_flaw(part)) is not None:
        raise InputError(f"{name} grazes the wall at {place(flaw)}: translate it a little")
    return part


def cut_to(front: Front, domain: Domain, name: str) -> Front | None:
    """As `in_box`. Along a periodic axis, only a body that is longer than a period is cut."""
    if (torus := domain.torus) is None:
        return in_box(front, domain.bounds, name)
    if front.torus is not None:
        return front
    lows, highs = _corners(front)
    is_long = (highs - lows >= torus.periods).any(axis=0)
    if not (is_long & torus.axes).any():
        jumps = torus.jumps((lows + highs) / 2 - torus.bounds.mean(axis=0))
        front = front.moved_to(front.points - jumps[front.component_of_vertex])
    return in_box(front, np.where(is_long, torus.bounds, torus.walls), name)


def in_domain(front: Front, domain: Domain, name: str) -> Front | None:
    """As `cut_to`, but what is cut to a period goes on across the sides, and so is endless."""
    part = cut_to(front, domain, name)
    if part is None or domain.torus is None or part.torus is not None:
        return part
    return welded(part, domain.torus, name)


def wraps_round(front: Front, domain: Domain) -> Mask:
    """For each component: whether it is longer than a period, and yet can't be cut to one."""
    is_long = np.zeros(len(front.identities), dtype=bool)
    if (torus := domain.torus) is not None and front.torus is None:
        is_long = (np.ptp(_corners(front), axis=0) >= torus.periods)[:, torus.axes].any(axis=1)
    with suppress(InputError):
        if is_long.any():
            in_domain(front, domain, "")
            is_long[:] = False
    return is_long


def _corners(front: Front) -> tuple[Floats, Floats]:
    """Of each component's box."""
    lows, highs = (np.full((len(front.identities), front.dim), x) for x in (np.inf, -np.inf))
    np.minimum.at(lows, front.component_of_vertex, front.points)
    np.maximum.at(highs, front.component_of_vertex, front.points)
    return lows, highs


def joined_in_box(wholes: list[Front], parts: list[Front | None], names: list[str]) -> Front:
    """The `parts` that are left of the `wholes`, as one. One within another becomes a hole."""
    if len(parts) == 1 and parts[0] is not None:
        return parts[0]
    kept, others = [], [p if p and p.torus else w for w, p in zip(wholes, parts, strict=True)]
    for k, part in enumerate(parts):
        if part is not None:
            probes, depths = component_probes(part), np.zeros(len(part.identities), dtype=np.int64)
            for other in others[:k] + others[k + 1 :]:
                depths += is_inside(other, probes)
            kept.append((turned(part, depths % 2 == 1), names[k]))
    if not kept:
        raise InputError(f"{names[0]} holds the whole domain, so no interface is left within it")
    return gathered(*zip(*kept, strict=True))


def clipping_note(whole: Front, part: Front | None) -> list[str]:
    """How much went."""
    if part is None:
        return ["it holds the whole box, so the entries within it are holes"]
    if part.winds.any() and whole.box is None:
        return ["it is longer than the periodic box, so what lies within that is repeated"]
    if whole.box is not None or (not part.is_open and isclose(part.area, whole.area)):
        return []
    volume, area = ("area", "length") if whole.dim == 2 else ("volume", "area")
    gone = max(0.0, whole.volume - part.volume)
    return [
        f"clipped to the box: {gone / whole.volume:.2%} of its {volume} went ({gone:.4g} of "
        f"{whole.volume:.4g}), and {1 - part.area / whole.area:.2%} of its {area}"
    ]
