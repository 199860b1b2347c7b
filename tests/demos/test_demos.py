"""Each demo runs, shortened; and the paper's claims hold on coarser versions of its experiments."""

from pathlib import Path

import numpy as np
import pytest

import sekerka
from helpers import launch
from sekerka._setup.resolve import resolve
from sekerka._verification.shapes import aligned_share, concavity

DEMOS = Path(__file__).parents[2] / "demos"
COARSER = {2: ["domain.fine=128", "domain.coarse=16"], 3: ["domain.fine=24", "domain.coarse=6"]}
SMALLER = {
    "anode": ["interface.crop=[[0,0,0],[24,24,24]]"],
    "ripening": [],
    "sintering": [],
    "dewetting": [],
    "dendrite": [],
    "pfhub_3a": [],
    "dendrite_3d": ["domain.fine=96"],
    "film": ["interface.remesh=false", *COARSER[3]],
    "ripening_3000": ["interface.count=30", "domain.fine=128"],
    "ripening_3d": ["interface.count=6", *COARSER[3]],
    **{
        name: ["interface.vertices=402", *COARSER[3]]
        for name in ("rod", "rod_cubic", "disc", "disc_octahedral")
    },
}


@pytest.mark.parametrize("name", sorted(path.stem for path in DEMOS.glob("*.toml")))
def test_a_demo_takes_its_first_steps(demo, name):
    problem = resolve(demo(name))
    assert not problem.warnings
    coarser = SMALLER.get(name, COARSER[problem.domain.dim])
    states = sekerka.states(demo(name, *coarser))
    first, _, last = next(states), next(states), next(states)
    assert last.free_energy < first.free_energy
    if problem.constants.heat_capacity:
        assert last.enthalpy == pytest.approx(first.enthalpy, rel=1e-13)
    elif problem.case.scheme.conserve_volume and problem.constants.wall_value is None:
        assert abs(last.volume_loss) < (1e-6 if problem.scaffold else 1e-12)


def test_the_python_demo_ends_round():
    done = launch.python(DEMOS / "relax_ellipse.py")
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) > 0.99


@pytest.fixture(scope="module")
def cigar():
    return list(sekerka.states(DEMOS / "cigar.toml"))


def test_the_cigar_matches_a_serial_prototype_of_the_scheme(cigar):
    states = [cigar[step] for step in (0, 100, 200, 500, 1000, 2000)]
    lengths, extents = (
        [15.140, 13.667, 12.649, 10.333, 9.267, 9.233],
        [7, 6.143, 5.543, 4.231, 3.149, 2.943],
    )
    assert [state.energy for state in states] == pytest.approx(lengths, rel=0.005)
    assert [np.ptp(state.points[:, 0]) for state in states] == pytest.approx(extents, rel=0.005)
    assert max(abs(state.volume_loss) for state in cigar) < 1e-10
    assert concavity(cigar[0].points) < 1e-12 < 0.05 < concavity(cigar[200].points)
    assert np.ptp(np.linalg.norm(cigar[-1].points, axis=1)) < 0.01


def test_the_cigar_takes_few_adaptive_steps_at_second_order(demo):
    settings = "scheme.order=2", "output.every=0.25"
    states = list(sekerka.states(demo("cigar", *settings, "time.tolerance=1e-3")))
    fixed = list(sekerka.states(demo("cigar", *settings, "time.step=5e-3", "time.end=1.25")))
    assert len(states) - 1 <= 150
    lengths = np.interp(
        [s.time for s in states], [s.time for s in fixed], [s.energy for s in fixed]
    )
    assert [state.energy for state in states] == pytest.approx(lengths, rel=0.002)


@pytest.mark.parametrize("name", ["rod", "disc"])
def test_rod_and_disc_lose_convexity_and_end_as_a_sphere(demo, name):
    settings = "interface.vertices=402", "time.tolerance=0.02", "output.every=4", "time.end=4"
    states = list(sekerka.states(demo(name, *COARSER[3], *settings)))
    assert max(concavity(state.points) for state in states) > concavity(states[0].points) + 0.03
    radii = np.linalg.norm(states[-1].points - states[-1]._front.centroids, axis=1)
    assert radii.min() > 0.97 * radii.max()


def test_the_crystalline_polygon_keeps_its_facets_aligned(demo):
    settings = "domain.fine=64", "domain.coarse=16", "time.step=5e-3", "time.end=0.5"
    for state in sekerka.states(demo("polygon_crystalline", *settings)):
        assert aligned_share(state.points, state.cells, 8) > 0.95
