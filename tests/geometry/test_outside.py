"""What lies outside a scaffold, against Manifold's Booleans and against formulas."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.cases import problem
from sekerka._geometry.manifold import to_manifold
from sekerka._geometry.solid import closed
from sekerka._scaffold.outside import outside_of
from sekerka._verification.drops import Drop, resting_tables
from sekerka_forms.layer import open_shares


@pytest.mark.parametrize("dim", [2, 3])
def test_a_lens_has_its_volume_areas_and_line(dim):
    tables = resting_tables(dim, 90)
    tables["interface"]["center"] = np.array([0.6, 0.8, 0][:dim]) * 2**0.5
    found = problem(**tables, domain={"box": [[-2] * dim, [2.5] * dim], "fine": 48})
    own = outside_of(found.scaffold.boundary, found.front)
    measured = own.volume, own.area, own.wetted_area, own.contact_line
    assert measured == pytest.approx(Drop.of(dim, 90, 1)[1:], rel=0.006)
    assert np.ptp(own.centroids[0, :2] / [0.6, 0.8]) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_bodies_in_a_box_are_those_of_a_boolean(seed):
    rng = np.random.default_rng(seed)

    def balls(count):
        centres = rng.uniform(-1.9, 1.9, (count, 3))
        return [{"shape": "sphere", "radius": rng.uniform(1, 2), "center": c} for c in centres]

    slab = {"shape": "box", "size": [0.7, 9, 9]}
    domain = {"box": [[-2] * 3, [2] * 3], "fine": 12}
    found = problem(balls(1), scaffold=[slab, *balls(1)], domain=domain)
    boundary = found.scaffold.boundary
    own = outside_of(boundary, found.front)
    metal, room = (to_manifold(x, x.points) for x in map(closed, (found.front, boundary.room)))
    solid = metal ^ room
    assert own.volume == pytest.approx(solid.volume(), rel=1e-9)
    order = rng.permutation(len(found.front.cells))
    again = outside_of(
        boundary, replace(found.front, cells=np.roll(found.front.cells[order], 1, axis=1))
    )
    assert again.masses == pytest.approx(own.masses, abs=1e-9)
    moved = outside_of(
        boundary, found.front.moved_to(found.front.points * (1 + 1e-6 * found.front.free))
    )
    slope = np.vdot(own.normals, found.front.points * found.front.free)
    assert (moved.volume - own.volume) / 1e-6 == pytest.approx(slope, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("corners", [3, 4])
def test_a_cells_open_share_is_the_mean_of_its_weight(corners):
    rng = np.random.default_rng(0)
    depths, hats = rng.normal(0, 12, (60, corners)), rng.dirichlet(np.ones(corners), 40_000)
    x = np.clip(depths @ hats.T / 4, -1, 1)
    errors = open_shares(depths) - ((1 + x) ** 2 * (2 - x) / 4).mean(axis=1)
    assert abs(errors).mean() < 0.005  # its rule has three levels, so a flat cell errs by more


def test_a_buried_grain_is_taken_from_its_body():
    grain = {"shape": "circle", "radius": 0.5, "center": [0.3, 0]}
    found = problem(scaffold=grain, domain={"box": [[-2, -2], [2, 2]], "fine": 48})
    own = outside_of(found.scaffold.boundary, found.front)
    (body,) = np.flatnonzero(own.are_seen(found.cell_size))
    assert (own.volumes[body], own.centroids[body, 0]) == pytest.approx(
        (0.75 * np.pi, -0.1), rel=0.01
    )
