"""The whole of a crystal of which a part was grown, between planes of symmetry."""

from dataclasses import replace

import numpy as np

from sekerka._geometry.domain import BOX_SIDES
from sekerka._geometry.front import Front
from sekerka._pictures.sections import Section
from sekerka._results.read import Results
from sekerka_forms.kernel import Floats

type Mirrors = list[tuple[int, float]]  # the axis and the place of each


def mirrors_of(results: Results) -> Mirrors:
    """The planes of symmetry that the seeds lie on."""
    front, gamma = results.interfaces[0].front, results.case.get("anisotropy", {})
    if (
        front.box is None
        or results.interfaces[0].torus
        or gamma.get("rotation")
        or "matrices" in gamma
    ):
        return []
    angles = results.case.get("boundary", {}).get("contact_angle", 90)
    return [
        (axis, float(front.box[ends - 1, axis]))
        for axis, ends in enumerate(np.bitwise_or.reduce(front.ends_met).tolist())
        if ends in (1, 2)
        and (angles.get(BOX_SIDES[2 * axis + ends - 1], 90) if isinstance(angles, dict) else angles)
        == 90
    ]


def mirrored(points: Floats, mirrors: Mirrors) -> Floats:
    for axis, at in mirrors:
        image = points.copy()
        image[..., axis] = 2 * at - image[..., axis]
        points = np.concatenate([points, image])
    return points


def mirrored_section(cut: Section, mirrors: Mirrors) -> Section:
    copies = range(2 ** len(mirrors))
    triangles = np.concatenate([cut.triangles + k * len(cut.points) for k in copies])
    points, u = mirrored(cut.points, mirrors), np.tile(cut.u, len(copies))
    return replace(cut, points=points, triangles=triangles, u=u)


def mirrored_surface(front: Front, mirrors: Mirrors) -> Front:
    """Points on a mirror are shared, so that it leaves no crease. Images keep their labels."""
    for axis, at in mirrors:
        assert front.box is not None
        is_new, count = front.points[:, axis] != at, len(front.points)
        images = np.where(is_new, count + np.cumsum(is_new) - 1, np.arange(count))
        kept = np.append(np.ones(count, dtype=bool), is_new)
        corners = mirrored(front.box, [(axis, at)])
        front = Front(
            mirrored(front.points, [(axis, at)])[kept],
            np.vstack([front.cells, images[front.cells[:, ::-1]]]),
            np.tile(front.labels, 2)[kept],
            np.array([corners.min(axis=0), corners.max(axis=0)]),
        )
    return front
