"""Fronts for the surgery tests, and checks on them that do not use the surgery's own code."""

from collections import Counter

import numpy as np

from sekerka._geometry.crossing import find_crossing
from sekerka._geometry.front import Front
from sekerka._surgery.bounds import edge_bounds
from sekerka._surgery.operate import operate
from sekerka._surgery.rules import Rules
from sekerka._surgery.vanish import SMALLEST_RADIUS

CELL = 0.1


def curve(points, *, hole=False, spacing=None):
    """From anticlockwise points, optionally resampled evenly."""
    points = np.asarray(points, dtype=float)
    if spacing:
        closed = np.vstack([points, points[:1]])
        arc = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1))])
        at = np.linspace(0, arc[-1], int(arc[-1] / spacing), endpoint=False)
        points = np.column_stack([np.interp(at, arc, x) for x in closed.T])
    index = np.arange(len(points))
    cells = np.column_stack([index, np.roll(index, -1)])
    return Front(points, cells if hole else cells[:, ::-1].copy(), np.zeros(len(points), dtype=int))


def arc(radius, first, last, count=200, center=(0, 0)):
    angles = np.linspace(first, last, count, endpoint=False)
    return center + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def circle(radius, center=(0, 0), count=64, hole=False):
    return curve(arc(radius, 0, 2 * np.pi, count, center), hole=hole)


def sphere(radius, center=(0, 0, 0), level=3, hole=False):
    """A subdivided octahedron."""
    triangles = np.array(
        [np.diag([x, y, z])[:: x * y * z] for x in (1, -1) for y in (1, -1) for z in (1, -1)], float
    )
    for _ in range(level):
        a, b, c = triangles.transpose(1, 0, 2)
        children = [(2 * a, a + b, a + c), (a + b, 2 * b, b + c), (a + c, b + c, 2 * c)]
        triangles = np.concatenate([np.stack(t, 1) for t in [*children, (a + b, b + c, a + c)]])
        triangles /= np.linalg.norm(triangles, axis=2, keepdims=True)
    points, cells = np.unique(triangles.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    cells = cells.reshape(-1, 3)[:, :: -1 if hole else 1].copy()
    return Front(center + radius * points, cells, np.zeros(len(points), dtype=int))


def ball(dim, radius, x=0.0, hole=False):
    return circle(radius, (x, 0), hole=hole) if dim == 2 else sphere(radius, (x, 0, 0), hole=hole)


def revolved(x, radius, around=16):
    """The surface of revolution about the x axis, closed by the first and last point."""
    ring = arc(1, 0, 2 * np.pi, around)
    rings = [
        np.column_stack([np.full(around, a), r * ring]) for a, r in zip(x, radius, strict=True)
    ]
    points = np.vstack([*rings[1:-1], [x[0], 0, 0], [x[-1], 0, 0]])
    grid = np.arange(len(points) - 2).reshape(-1, around)
    turned, tip = np.roll(grid, -1, axis=1), np.full(around, grid.size)
    cells = [(grid[:-1], turned[:-1], turned[1:]), (grid[:-1], turned[1:], grid[1:])]
    cells += [(tip, turned[0], grid[0]), (tip + 1, grid[-1], turned[-1])]
    cells = np.vstack([np.stack(c, -1).reshape(-1, 3) for c in cells])
    return Front(points, cells, np.zeros(len(points), dtype=int))


def torus(ring, tube, count=24, around=12):
    """About the z axis. `tube` is the tube's radius, or that radius as a function of the angle."""
    u, v = np.meshgrid(*(2 * np.pi * np.arange(n) / n for n in (count, around)), indexing="ij")
    r = tube(u) if callable(tube) else tube
    distance = ring + r * np.cos(v)
    points = np.stack([distance * np.cos(u), distance * np.sin(u), r * np.sin(v)], -1)
    a = np.arange(u.size).reshape(u.shape)
    b, c, d = np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)
    cells = np.vstack([np.stack(t, -1).reshape(-1, 3) for t in ((a, b, c), (a, c, d))])
    return Front(points.reshape(-1, 3), cells, np.zeros(u.size, dtype=int))


def dimpled(radius, height, film, level=3):
    """A disc about the z axis that is only `film` thick in the middle."""
    front = sphere(1, level=level)
    x, y, z = front.points.T
    return front.moved_to(np.c_[radius * x, radius * y, z * (film / 2 + height * (x**2 + y**2))])


def write_obj(path, front):
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in front.points.tolist()]
    path.write_text("\n".join(lines + [f"f {a} {b} {c}" for a, b, c in front.cells + 1]) + "\n")
    return str(path)


def dumbbell_profile(neck, count=81):
    """x and the half width of two unequal lobes, the larger on the right."""
    x = -2 * np.cos(np.linspace(0, np.pi, count))
    return x, np.sqrt(np.maximum(1 - x**2 / 4, 0)) * (neck / 2 + 0.4 * x**2 * (1 + 0.1 * x))


def dumbbell():
    """On so few vertices that it suits a run, in which it soon pinches off."""
    x = -3.3 * np.cos(np.linspace(0, np.pi, 21))
    return revolved(x, np.sqrt(np.maximum(1 - (x / 3.3) ** 2, 0)) * (0.3 + 0.27 * x**2), 8)


def mirrored(x, y, **options):
    return curve(np.vstack([np.c_[x, -y], np.c_[x, y][-2:0:-1]]), **options)


def together(*pieces):
    offsets = np.cumsum([0] + [len(piece.points) for piece in pieces])
    return Front(
        np.vstack([piece.points for piece in pieces]),
        np.vstack([piece.cells + offsets[k] for k, piece in enumerate(pieces)]),
        np.repeat(np.arange(len(pieces)), np.diff(offsets)),
    )


def shaken(front, seed):
    noise = np.random.default_rng(seed).normal(size=front.points.shape)
    return front.moved_to(front.points + 1e-11 * noise)


def rules(cell_size=CELL, **options):
    defaults = {"smallest": SMALLEST_RADIUS * cell_size, "energy": lambda front: front.area}
    return Rules(cell_size, cell_size, **defaults | options)


def surgery(front, speeds=0.0, *, start=None, velocity=None, **options):
    """`operate`, with a normal velocity for each component, and the checks that always hold."""
    if velocity is None:
        velocity = np.broadcast_to(speeds, len(front.identities))[front.component_of_vertex] * 1.0
    given = rules(**options)
    bounds = edge_bounds(start or front, given.cell_size)
    new, events = operate(front, velocity, given, bounds=bounds, next_label=100, time=0.5)
    assert (new is front) == (not events)
    assert abs(new.volume - front.volume) < 1e-13 * np.abs(front.volumes).sum()
    change = given.energy(new) - given.energy(front)
    assert abs(sum(event.energy_change for event in events) - change) < 1e-12 * front.area
    if events:
        assert_mapped(new, front)
    assert_valid(new)
    return new, events


def assert_mapped(new, old):
    """No vertex is there twice, and each that is still in its place is known for what it is."""
    kept = new.sources[new.sources >= 0]
    assert len(set(kept)) == len(kept)
    numbers = {tuple(point): k for k, point in enumerate(old.points.tolist())}
    known = np.array([numbers.get(tuple(point), -1) for point in new.points.tolist()])
    assert (known == new.sources)[known >= 0].all()


def assert_valid(front):
    """Closed, consistently oriented, manifold and embedded, with one label to a cell."""
    assert np.array_equal(np.unique(front.cells), np.arange(len(front.points)))
    assert (front.labels[front.cells] == front.labels[front.cells[:, :1]]).all()
    if front.dim == 2:
        assert (np.sort(front.cells, axis=0) == np.arange(len(front.points))[:, None]).all()
    else:
        following = np.roll(front.cells, 1, axis=1)
        edges = Counter(zip(front.cells.ravel().tolist(), following.ravel().tolist(), strict=True))
        assert all(count == 1 and edges[b, a] == 1 for (a, b), count in edges.items())
    assert front.measures.min() > 0
    assert find_crossing(front, front) is None


def euler(front):
    edges = np.sort(np.stack([front.cells, np.roll(front.cells, 1, axis=1)], -1).reshape(-1, 2))
    return len(front.points) - len(np.unique(edges, axis=0)) + len(front.cells)


def assert_unmoved_by_noise(front, *arguments, **options):
    options.setdefault("start", front)
    expected, events = surgery(front, *arguments, **options)
    assert events
    for seed in range(3):
        new, _ = surgery(shaken(front, seed), *arguments, **options)
        assert np.array_equal(new.cells, expected.cells)
        assert np.array_equal(new.labels, expected.labels)
        assert np.abs(new.points - expected.points).max() < 1e-8


def story(events):
    return [(e.kind, e.before, e.after) for e in events if e.kind != "remesh"]
