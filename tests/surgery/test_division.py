"""A search finds the same in the parts of a front, however it is divided, as in the whole."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.surgery_shapes import ball, circle, rules, sphere, surgery, together, torus
from sekerka._geometry import parts
from sekerka._geometry.crossing import all_crossings, shared_crossings
from sekerka._geometry.distance import distances, distances_of_few
from sekerka._geometry.rays import is_hole, shared_ray_hits
from sekerka._geometry.tree import as_boxes, bounding_boxes, element_tree, overlaps
from sekerka._surgery import blocks
from sekerka._surgery.bounds import edge_bounds
from sekerka._surgery.operate import operate
from sekerka._team import Team, working_as

both = pytest.mark.parametrize("dim", [2, 3])


@pytest.fixture(autouse=True)
def nothing_is_small(monkeypatch):
    monkeypatch.setattr(parts, "SMALL", 0)


def ranks(count):
    """One process that does the work of each in turn."""
    team = Team()
    team.size, team.keeps_lone_items = count, False
    return working_as(team)


def heap(dim):
    """Balls that cross one another."""
    centres = np.random.default_rng(dim).uniform(0, 6, (7, dim))
    return together(*((circle if dim == 2 else sphere)(1.3, centre) for centre in centres))


@both
def test_a_tree_and_a_part_have_every_cell_that_meets_a_box(dim):
    front, lows = heap(dim), np.random.default_rng(0).uniform(-2, 8, (30, dim))
    boxes, own = as_boxes(lows, lows + 0.8), bounding_boxes(front.points, front.cells, 0.0)
    boxes[0, 3] = np.inf
    meets = ((own[:, :3] <= boxes[:, None, 3:]) & (boxes[:, None, :3] <= own[:, 3:])).all(axis=2)
    tree = element_tree(front.points, front.cells)
    for starts, found in (overlaps(tree, boxes), parts.cells_in_boxes(front, boxes)):
        assert [*map(sorted, np.split(found, starts[1:-1]))] == [
            [*row.nonzero()[0]] for row in meets
        ]
    assert meets.any() and not front.has_tree
    assert np.array_equal(distances_of_few(front, lows, 0.01)[0], distances(front, lows)[0])


@both
@pytest.mark.parametrize("count", [2, 7])
def test_crossings(dim, count):
    def rows(found):
        return [(one.cell, one.other, *one.place) for one in found]

    front = heap(dim)
    whole = rows(all_crossings(front, np.arange(len(front.cells))))
    few = np.array([row[0] for row in whole[:3]])
    assert len(whole) > 10 and rows(all_crossings(replace(front), few)) == whole[:3]
    with ranks(count):
        assert rows(shared_crossings(front, neighbours=True, most=10**6)) == whole
        assert rows(shared_crossings(front, neighbours=True, most=5)) == whole[:5]


@both
@pytest.mark.parametrize("count", [2, 3, 16])
def test_the_shares_divide_the_cells_evenly_and_have_all_that_is_within_reach(dim, count):
    front, reach = heap(dim), 0.9
    with ranks(count):
        shares = parts.in_shares(front, reach, lambda share: share)
    owned = [share.cells[share.is_own] for share in shares]
    assert np.array_equal(np.sort(np.concatenate(owned)), np.arange(len(front.cells)))
    assert max(map(len, owned)) < 1.3 * len(front.cells) / count
    for share, own in zip(shares, owned, strict=True):
        near = overlaps(front.tree, bounding_boxes(front.points, front.cells[own], 0.999 * reach))
        assert np.isin(near[1], share.cells).all()


@both
def test_holes(dim):
    front = together(ball(dim, 3), ball(dim, 2, hole=True), ball(dim, 1), ball(dim, 1, 5))
    with ranks(5):
        assert is_hole(front, shared_ray_hits).tolist() == [False, True, False, False]


@pytest.mark.parametrize("shape", ["chain of discs", "chain of balls", "necklace"])
def test_all_surgery(shape):
    if shape == "necklace":
        start, speed = torus(4, lambda u: 0.03 + 0.4 * np.sin(1.5 * u) ** 2, 150, 8), -1.0
    else:
        dim, speed = 2 if "discs" in shape else 3, 1.0
        start = together(*(ball(dim, 1, 2.05 * k) for k in range(3)))
    x = start.points
    front = start.moved_to(x * (1 + 2.5 * np.maximum(x[:, 1:2] / x[:, 1].max() - 0.6, 0)))
    given = {"bounds": edge_bounds(start, 0.1), "next_label": 9, "time": 0.0}
    results = []
    for count in (1, 3, 8):
        with ranks(count):
            new, events = operate(replace(front), np.full(len(x), speed), rules(), **given)
        results.append((new.points.tobytes(), new.cells.tobytes(), new.sources.tobytes(), events))
    assert results[0] == results[1] == results[2]
    assert {"remesh"} < {event.kind for event in events}


def test_a_large_surface_is_remeshed_only_round_the_cells_that_are_due(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 1500)
    start = torus(3, 0.8, 120, 32)
    x = start.points.copy()
    for vertex in (0, 60 * 32):  # almost onto a neighbour
        x[vertex] += 0.99 * (x[vertex + 1] - x[vertex])
    new, events = surgery(start.moved_to(x), start=start)
    assert [event.kind for event in events] == ["remesh"] and new.edge_lengths.min() > 0.05
    assert {*map(tuple, x[abs(x[:, 1]) > 1.5])} <= {*map(tuple, new.points)}
