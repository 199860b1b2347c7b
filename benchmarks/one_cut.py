"""The time of one cut, in a ring of 3,000 vertices and in one of 300,000.

python benchmarks/one_cut.py
"""

import time

import sekerka  # noqa: F401

# isort: split
import numpy as np

from common import print_head, print_row
from sekerka._geometry.front import Front
from sekerka._geometry.validate import build_front
from sekerka._surgery.contact import contacts
from sekerka._surgery.reconnect import reconnect
from sekerka._surgery.rules import Rules

ROUND, RADIUS, NECK, EDGE = 20, 4.0, 0.3, 1.25  # the lengths are in cells
RULES = Rules(1.0, 1.0, 1.0, lambda part: part.area)


def ring(vertices: int) -> Front:
    """With one neck, which is the same for any length."""
    count = vertices // ROUND
    along, turn = EDGE * (np.arange(count) - count // 2)[:, None], np.arange(ROUND)
    radii = RADIUS - (RADIUS - NECK) * np.exp(-((along / 6) ** 2))
    major, turn = EDGE * count / (2 * np.pi), 2 * np.pi * turn / ROUND
    reach, angle = major + radii * np.cos(turn), along / major
    points = [reach * np.cos(angle) - major, reach * np.sin(angle), radii * np.sin(turn)]
    a = np.arange(count * ROUND).reshape(count, ROUND)
    b, c, d = np.roll(a, -1, 0), np.roll(a, -1, (0, 1)), np.roll(a, -1, 1)
    cells = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return build_front(np.stack(points, axis=-1).reshape(-1, 3), cells)


def seconds(front: Front) -> tuple[float, float]:
    """To find the contacts, which every step does, and to cut this one. The least of nine tries."""
    speeds, found = np.full(len(front.points), -1.0), []
    for _ in range(9):
        own = front.moved_to(front.points)
        began = time.perf_counter()
        (contact,) = contacts(own, speeds, 1.0)
        middle = time.perf_counter()
        _, events = reconnect(own, 0 * speeds, RULES, 1, 0.0, forced=[contact])
        found.append((middle - began, time.perf_counter() - middle))
        assert [event.kind for event in events] == ["genus-"]
    return tuple(np.min(found, axis=0))


if __name__ == "__main__":
    small, large = (seconds(ring(count)) for count in (3000, 300_000))
    print_head(["Work", "3,000 vertices", "300,000", "Ratio"])
    for name, a, b in zip(("The search", "The cut"), small, large, strict=True):
        print_row([name, f"{1e3 * a:.1f} ms", f"{1e3 * b:.1f} ms", f"{b / a:.1f}"])
