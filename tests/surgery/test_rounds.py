"""Many cuts at once, each within its own site, and remeshing in blocks."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

from helpers.surgery_shapes import (
    assert_valid,
    ball,
    circle,
    curve,
    euler,
    rules,
    sphere,
    together,
    torus,
)
from sekerka._geometry.clip import clip
from sekerka._geometry.components import numbered
from sekerka._geometry.domain import Domain
from sekerka._geometry.rim import side_measures
from sekerka._simulation.collisions import Collision, check_crossing
from sekerka._surgery import blocks
from sekerka._surgery.contact import collisions, contacts
from sekerka._surgery.cut import cuts
from sekerka._surgery.fragment import energy_gain, swallows, volume_gain
from sekerka._surgery.pieces import qualities
from sekerka._surgery.prepare import prepare
from sekerka._surgery.reconnect import reconnect
from sekerka._surgery.sites import sites_around, spliced


def cut_all(front, cell_size, domain=None):
    new, events = reconnect(front.traced(), None, rules(cell_size, domain=domain), 100, 0.0)
    assert new.volume == pytest.approx(front.volume, rel=1e-13)
    assert sum(e.energy_change for e in events) == pytest.approx(new.area - front.area, abs=1e-10)
    # The labels are those of the connected components, and follow from the events.
    parts = numbered(new.points, new.cells, None).labels
    assert len(set(zip(parts, new.labels, strict=True))) == len(set(parts)) == len(new.identities)
    alive = set(front.identities.tolist())
    for event in events:
        assert alive >= set(event.before)
        alive = alive - set(event.before) | set(event.after)
    assert alive == set(new.identities.tolist())
    return new, Counter(event.kind for event in events)


@pytest.mark.parametrize("necks", [1, 2, 5])
def test_the_first_cut_of_a_necklace_opens_it_and_the_others_split_it(necks):
    front = torus(14, lambda u: 0.08 + 1.2 * np.sin(necks * u / 2) ** 2, 240, 10)
    new, kinds = cut_all(front, 0.4)
    assert_valid(new)
    assert kinds == Counter({"genus-": 1, "split": necks - 1}) and euler(new) == 2 * necks
    assert (new.points == front.points[new.sources]).all(
        axis=1
    ).mean() > 1 - 0.1 * necks  # the rest keeps every digit


@pytest.mark.parametrize("dim", [2, 3])
def test_a_closed_chain_of_bodies_merges_into_a_ring(dim):
    turns = np.arange(6) * np.pi / 3
    centres = 4.06 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])[:, :dim]
    radii = [2, 2, 1.98, 2.02, 1.98, 2]
    shape = circle if dim == 2 else sphere
    new, kinds = cut_all(together(*map(shape, radii, centres)), 0.17)
    assert_valid(new)
    assert kinds == {"merge": 5, "split" if dim == 2 else "genus+": 1}
    assert new.euler_characteristic == 0 and new.identities[np.argmax(new.volumes)] < 6


def test_half_a_necklace_on_the_wall_comes_apart():
    whole = torus(14, lambda u: 0.08 + 1.2 * np.sin(2 * u) ** 2, 240, 10)
    box = np.array([[-17, -17, 0.013], [17, 17, 5]])
    front = clip(whole.points, whole.cells, box, 1e-3)
    new, kinds = cut_all(front, 0.4, Domain(box))
    assert kinds == {"leave": 1, "split": 3} and new.euler_characteristic == 4


@pytest.mark.parametrize("seed", range(8))
def test_a_fragment_knows_what_its_change_does_to_the_whole(seed):
    """At a corner, an edge or a side of the box, which may be thinner than the site."""
    rng, dim = np.random.default_rng(seed), 2 + seed % 2
    body = circle(2, count=200) if dim == 2 else sphere(2)
    box = np.array([rng.uniform(-1.2, -0.3, dim), rng.uniform(0.4, 3, dim) + [2, *[0] * (dim - 1)]])
    front, wetting = clip(body.points, body.cells, box, 1e-3), rng.uniform(-1, 1, 2 * dim)

    def energy(part):
        covers = part.closure.covers.sum(axis=0) if part.is_open else 0 * wetting
        mean = side_measures(box) * part.volumes.sum() / part.box_volume
        return part.area - wetting @ (covers - mean)

    (site,) = sites_around(front, front.points[rng.choice(front.rim.vertices[:, 0], 1)], 1.3)
    fragment = site.lifted()
    old = fragment.front
    new = old.moved_to(old.points + 0.01 * old.vertex_normals * ~fragment.border[:, None])
    whole, _ = spliced(front, [fragment.graft(new)])
    assert fragment.graft(old.moved_to(old.points + 0.01 * old.vertex_normals)) is None
    assert fragment.border.any() and len(whole.points) == len(front.points)
    assert volume_gain(old, new) == pytest.approx(whole.volume - front.volume, abs=1e-13)
    assert energy_gain(old, new, energy) == pytest.approx(energy(whole) - energy(front), abs=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_fragment_that_is_cut_far_from_its_place_still_fits_in(dim):
    """There and back, no coordinate keeps its last digits."""
    front = together(ball(dim, 1), ball(dim, 1, 2.05)).traced()
    (site,) = sites_around(front, np.eye(dim)[:1], 0.8)
    fragment, period = site.lifted(), np.full(dim, 100 * np.pi)
    away = replace(fragment, front=fragment.front.moved_to(fragment.front.points + period))
    (contact,) = contacts(away.front, np.ones(len(away.vertices)), 0.1)
    graft = away.graft(next(cuts(away.front, contact, 0.1))[1])
    back = graft.front.moved_to(graft.front.points - period)
    new, _ = spliced(front, [graft._replace(front=back)])
    assert_valid(numbered(new.points, new.cells, None))
    gaps = np.linalg.norm(new.points[:, None] - front.points, axis=2)
    assert np.array_equal(new.sources, np.where(gaps.min(axis=1) < 1e-12, gaps.argmin(axis=1), -1))
    assert 0 < np.count_nonzero(new.sources < 0) < len(new.points) / 4


@pytest.mark.parametrize(("x", "is_swallowed"), [(1.2, True), (1.8, False), (0.5, False)])
def test_a_change_that_passes_over_a_speck_swallows_it(x, is_swallowed):
    ring, speck = circle(1).points, circle(0.05, (x, 0), hole=x < 1)
    bulged = ring * np.where(ring[:, :1] > 0.9, 1.5, 1)
    old, new = (together(curve(points), speck) for points in (ring, bulged))
    assert swallows(old, new.traced(), np.array([1.0, 0])) == is_swallowed


def test_blocks_leave_no_trace_of_their_seams(monkeypatch):
    front = torus(2, 0.9, 160, 70)
    whole, _ = prepare(front, 0.16, True)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 1500)
    new, _ = prepare(front, 0.16, True)
    assert_valid(new)
    assert not np.array_equal(new.cells, whole.cells) and euler(new) == 0
    assert len(new.points) == pytest.approx(len(whole.points), rel=0.1)
    assert new.edge_lengths.min() > 0.1 and qualities(new).min() > 0.4
    assert new.volume == pytest.approx(front.volume, rel=1e-13)
    assert new.area == pytest.approx(whole.area, rel=2e-3)


@pytest.mark.parametrize("dim", [2, 3])
def test_all_the_collisions_of_a_step_are_cut_at_once_though_nothing_was_seen_to_close(dim):
    front = together(*(ball(dim, 1, 2.1 * k) for k in range(4)))
    swollen = front.moved_to(front.points + 0.06 * front.vertex_normals)
    with pytest.raises(Collision) as caught:
        check_crossing(MPI.COMM_SELF, front, swollen)
    forced = collisions(front, caught.value.origins, 0.2)
    still = np.zeros(len(front.points))
    assert reconnect(front, still, rules(0.2), 4, 0.0) == (front, [])
    new, events = reconnect(front, still, rules(0.2), 4, 0.0, forced=forced)
    assert_valid(new)
    assert [event.kind for event in events] == ["merge"] * 3
    assert new.volume == pytest.approx(front.volume, rel=1e-13)
