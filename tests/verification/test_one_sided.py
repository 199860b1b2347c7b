"""Two conductivities against theory. benchmarks/conductivities.py has the full sizes."""

import re
import tomllib
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

import sekerka
from helpers.solver_cases import last_state, small_case
from sekerka._verification import modes
from sekerka._verification.alloy import Precipitate
from sekerka._verification.concentric import Concentric
from sekerka._verification.harmonic import WavyCircle, radial_error


@pytest.mark.parametrize("pair", [(0, 1), (0.1, 1), (10, 1), (1, 0)])
def test_a_wave_on_a_circle_decays_as_theory_says(pair):
    early, late = islice(sekerka.states(modes.decay_case(2, 2, 2, 72, 144, *pair)), 2, 4)
    q = 2.0**-4
    exact = 6 * (pair[0] + pair[1] * (1 - q) / (1 + q))
    assert -modes.growth_rate(early, late, 2) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("pair", [(0, 1), (1, 0)])
def test_halving_all_sizes_cuts_the_error_threefold(pair):
    wavy = WavyCircle(*pair, terms=8)
    exact = wavy.last_cosines()
    ends = (last_state(sekerka.Case.from_dict(wavy.tables(fine))) for fine in (16, 32))
    coarse, fine = (radial_error(state.points, exact) for state in ends)
    assert fine < min(coarse / 3, 2e-3)


def test_the_papers_shell_goes_by_the_conductivity_within_it_alone():
    shells = [{"shape": "circle", "radius": radius, "vertices": 96} for radius in (2.5, 3)]
    material = {"conductivity_inside": 3, "conductivity_outside": 0}
    last = last_state(small_case(2, "scheme.order=2", interface=shells, material=material))
    inner = np.linalg.norm(last.points, axis=1)[last.labels == 0].mean()
    assert 2.5 - inner == pytest.approx(2.5 - Concentric(2).radii(3 * 0.03)[0], rel=0.01)


def test_the_manuals_precipitate_grows_as_its_handbook_values_say():
    page = (Path(__file__).parents[2] / "docs" / "alloys.md").read_text()
    tables = tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    coarser = ["domain.fine=16", "domain.coarse=16", "interface.0.vertices=642", "time.step=600"]
    last = last_state(sekerka.Case.from_dict(tables, coarser))
    radius, exact = np.cbrt(3 * last.volume / (4 * np.pi)), Precipitate().radius(last.time)
    assert exact > 7e-9
    assert radius == pytest.approx(exact, rel=0.02, abs=0)
