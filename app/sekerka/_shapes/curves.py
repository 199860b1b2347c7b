"""Closed curves in the plane. Each function gives the vertices in order."""

from collections.abc import Sequence

import numpy as np

from sekerka._shapes.spacing import Curve, along, apportion
from sekerka_forms.kernel import Floats, Ints


def loop(count: int) -> Ints:
    """The segments that join `count` vertices in order."""
    return np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])


def on_circle(shares: Floats) -> Floats:
    return np.column_stack([np.cos(2 * np.pi * shares), np.sin(2 * np.pi * shares)])


def circle(count: int, mode: int = 0, amplitude: float = 0.0) -> Floats:
    """r = 1 + amplitude cos(mode θ), at equal angles from θ = 0."""
    shares = np.arange(count) / count
    return (1 + amplitude * np.cos(2 * np.pi * mode * shares))[:, None] * on_circle(shares)


def ellipse_curve(size: Sequence[float]) -> Curve:
    return lambda shares: on_circle(shares) * np.array(size) / 2


def ellipse(size: Sequence[float], count: int) -> Floats:
    """Equally spaced in arc length, from the +x axis."""
    return along(ellipse_curve(size), np.arange(count) / count)


def stadium_quarter(length: float, width: float) -> Curve:
    """From the tip (length/2, 0) to the middle of a side, (0, width/2), at constant speed."""
    radius, straight = width / 2, (length - width) / 2

    def curve(shares: Floats) -> Floats:
        arc = shares * (np.pi / 2 * radius + straight)
        angle = np.minimum(arc / radius, np.pi / 2)
        x = straight + radius * np.cos(angle) - (arc - angle * radius)
        return np.column_stack([x, radius * np.sin(angle)])

    return curve


def capsule(size: Sequence[float], count: int) -> Floats:
    """A rectangle with two half discs: equally spaced in arc length, from one tip."""
    quadrant, steps = np.divmod(4 * np.arange(count), count)
    steps = np.where(quadrant % 2, count - steps, steps)
    signs = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])[quadrant]
    points = signs * stadium_quarter(max(size), min(size))(steps / count)
    return points if size[0] >= size[1] else points[:, ::-1] * [-1, 1]


def polygon(corners: Floats, count: int) -> Floats:
    """The corners, and further vertices spread over the sides in proportion to their lengths."""
    sides = np.roll(corners, -1, axis=0) - corners
    pieces = apportion(count, np.linalg.norm(sides, axis=1), 1)
    side = np.repeat(np.arange(len(corners)), pieces)
    shares = (np.arange(count) - (np.cumsum(pieces) - pieces)[side]) / pieces[side]
    return corners[side] + shares[:, None] * sides[side]
