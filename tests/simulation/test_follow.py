"""`domain.follow`: the meshes coarsen with the structure."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import sekerka
from helpers import launch
from helpers.run_folders import column
from helpers.surgery_shapes import circle, together
from sekerka._setup.resolve import resolve
from sekerka._simulation.follow import Lengths, has_outgrown

CIRCLE = {"interface": {"shape": "circle", "radius": 1}, "time": {"end": 1}}
CIRCLE |= {"domain": {"box": [[-2, -2], [2, 2]]}}


def noise(dim, *overrides):
    field = gaussian_filter(
        np.random.default_rng(3).normal(size=(96, 96) if dim == 2 else (24,) * 3), 5 - dim
    )
    tables = {"interface": {"file": field > 0}, "time": {"end": 900 if dim == 2 else 150}}
    return sekerka.Case.from_dict(tables | {"output": {"bulk": False}}, overrides)


@cache
def whole_run(dim):
    return list(sekerka.states(noise(dim)))


@pytest.mark.parametrize(
    ("setting", "follows"),
    [
        ("time.end=1", True),
        ("domain.fine=128", False),
        ("scheme.variant=paper", False),
        ("time.step=0.1", False),
        ("domain.follow=false", False),
    ],
)
def test_it_is_the_default_only_if_fast_with_the_default_mesh(setting, follows):
    case = resolve(sekerka.Case.from_dict(CIRCLE, [setting])).case
    assert case.domain.follow is follows and resolve(case).case == case


def test_a_default_tolerance_grows_with_the_cells_and_a_given_one_stays():
    default, given = (
        resolve(sekerka.Case.from_dict(CIRCLE, s)) for s in ([], ["time.tolerance=1e-3"])
    )
    assert default.coarser().schedule.tolerance == 2 * default.schedule.tolerance
    assert default.coarser().coarser().schedule.tolerance == 4 * default.schedule.tolerance
    assert given.coarser().schedule.tolerance == 1e-3
    assert given.coarser().cell_size == 2 * given.cell_size
    assert given.coarser().coarser().coarser() is None


@pytest.mark.parametrize("dim", [3, 2])
def test_both_meshes_coarsen_once_the_area_has_halved(dim):
    states = whole_run(dim)
    k = next(k for k, state in enumerate(states) if state.h_f != states[0].h_f)
    before, at, after = states[k - 1 : k + 2]
    assert [e.kind for e in at.events].count("coarsen") == 1 and at.h_f == 2 * before.h_f
    assert 0.35 < at.area / states[0].area < 0.52
    assert at.vertices < 0.6 * before.vertices and after.bulk_dofs < 0.5 * at.bulk_dofs
    assert len(at.curvature) == len(at.velocity) == at.vertices
    assert abs(at.surgery_energy) < 0.01 * at.energy
    assert max(abs(state.volume_loss) for state in states) < 1e-13
    for old, new in zip(states, states[1:], strict=False):
        assert new.energy - new.surgery_energy <= old.energy
    *_, fixed = sekerka.states(noise(dim, "domain.follow=false"))
    assert fixed.h_f == states[0].h_f and states[-1].area == pytest.approx(fixed.area, rel=0.02)


def test_it_survives_a_resume_on_other_ranks(tmp_path):
    whole = whole_run(2)
    time = next(state.time for state in whole if state.h_f != whole[0].h_f)
    out = sekerka.run(noise(2, f"time.end={1.2 * time}"), tmp_path / "out").folder
    before = column(out, "h_f")
    launch.commands([["resume", out, "--set", "time.end=900"]], [0], ranks=2)
    assert before[-1] == 2 * before[0] == column(out, "h_f")[len(before)]
    assert column(out, "bulk_dofs")[len(before)] < 0.5 * column(out, "bulk_dofs")[1]
    assert column(out, "area")[-1] == pytest.approx(whole[-1].area, rel=0.01)


def discs(*radii):
    return together(*(circle(radius, (30 * k, 0)) for k, radius in enumerate(radii)))


@pytest.mark.parametrize(
    ("radii", "may_coarsen"),
    [
        ([10] * 4, True),
        ([10] * 4 + [0.5] * 2, True),  # they are about to vanish anyway
        ([5] * 16, False),
        ([4] * 5, False),  # the others have melted
        ([10] * 4 + [0.1] * 12, False),  # they are most of the particles
        ([10] * 4 + [1.5] * 2, False),  # they have a fair share of the length
    ],
)
def test_it_waits_for_growth_and_for_small_particles_that_matter(radii, may_coarsen):
    assert has_outgrown(Lengths.of(discs(*[4] * 25)), discs(*radii), 1, 1.0) == may_coarsen
