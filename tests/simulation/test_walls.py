"""Runs on the wall, against theory and against the whole of a symmetric case."""

from itertools import pairwise

import numpy as np
import pytest

import sekerka
from helpers.solver_cases import ELLIPSE, ELLIPSOID, last_state, small_case
from sekerka._setup.resolve import resolve
from sekerka._verification import wetting
from sekerka._verification.ellipse import ellipse_error, ellipse_tables
from sekerka._verification.shapes import wulff_energy

ANGLES = {"xmin": 50, "ymin": 125}
MATERIAL = {"surface_tension": 2.5, "latent_heat": 0.7}


def cornered(dim, *overrides, scale=1.0, **tables):
    """A body on two sides, at unlike angles, in a box that lies off the origin."""
    box = np.array([[0.1, -0.3, -3], [4.1, 3.7, 3]])[:, :dim]
    defaults = {
        "domain": {"box": scale * box, "coarse": 4, "fine": 16 if dim == 2 else 8},
        "interface": (ELLIPSE if dim == 2 else ELLIPSOID) | {"scale": scale},
        "boundary": {"contact_angle": ANGLES},
        "time": {"end": 0.03 * scale**3, "step": 0.01 * scale**3},
    }
    return small_case(dim, *overrides, **defaults | tables)


def run(tables, *settings):
    return last_state(sekerka.Case.from_dict(tables, settings))


@pytest.mark.parametrize("order", [1, 2])
def test_a_quarter_of_the_ellipse_is_as_accurate_as_the_whole(order):
    whole = ellipse_tables(64, 10)
    both = (whole, wetting.positive_part(whole))
    errors = [ellipse_error(run(tables, f"scheme.order={order}").points) for tables in both]
    assert errors[1] == pytest.approx(errors[0], rel=0.02)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("angle", [30, 120])
def test_a_drop_comes_to_rest_at_its_angle(dim, angle):
    settings = "domain.fine=12", f"interface.0.vertices={128 if dim == 2 else 642}", "time.step=0.5"
    last = run(wetting.drop_tables(dim, angle, whole=False), *settings)
    assert wetting.drop_angle(last.points) == pytest.approx(angle, abs=0.5)
    assert abs(last.volume_loss) < 1e-13


def test_a_crystal_has_the_energy_of_winterbottoms_shape():
    tables = wetting.drop_tables(2, 60) | {"anisotropy": {"preset": "cubic", "rotation": 20}}
    problem = resolve(sekerka.Case.from_dict(tables))
    last = run(tables, "domain.fine=32", "interface.0.vertices=96", "time.step=0.1")
    least = wulff_energy(problem.matrices, problem.exponent, last.volume, 60)
    assert last.free_energy == pytest.approx(least, rel=0.01)


def test_a_cylinder_grows_its_fastest_wave(tmp_path):
    tables = wetting.cylinder_tables(tmp_path / "cylinder.obj", 20, 8)
    _, _, early, late = sekerka.states(sekerka.Case.from_dict(tables, ["time.end=0.3"]))
    rate = np.log(wetting.cylinder_amplitude(late) / wetting.cylinder_amplitude(early)) / 0.1
    assert rate == pytest.approx(wetting.FASTEST_RATE, rel=0.03)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    "setting", ["time.step=1e3", "anisotropy.preset=cubic", "material.kinetic=1"]
)
def test_both_theorems_hold_with_the_walls_energy(dim, setting):
    end = ["time.end=3e3"] * (setting == "time.step=1e3")
    states = list(sekerka.states(cornered(dim, setting, *end, material=MATERIAL)))
    for before, after in pairwise(states):
        spent = after.dt * after.dissipation / MATERIAL["latent_heat"]
        assert after.free_energy + spent <= before.free_energy + 1e-9
        assert abs(after.volume_loss) < 1e-13
    covers = states[-1]._front.covers[[0, 2]]
    wall = -MATERIAL["surface_tension"] * np.cos(np.radians([50, 125])) @ covers
    assert states[-1].free_energy - states[-1].energy == pytest.approx(wall)


@pytest.mark.parametrize("dim", [2, 3])
def test_all_solvers_agree_and_all_schemes_nearly(dim):
    reference = last_state(cornered(dim))
    for preset in ("schur", "direct", "paper"):
        other = last_state(cornered(dim, f"solver.preset={preset}"))
        assert other.free_energy == pytest.approx(
            reference.free_energy, rel=2e-3 if preset == "paper" else 1e-9
        )
    for setting in ("conserve_volume=false", "coupling=lumped", "order=2"):
        other = last_state(cornered(dim, f"scheme.{setting}"))
        assert other.free_energy == pytest.approx(reference.free_energy, rel=0.03)
        assert ((other.points[:, 0] == 0.1) == (reference.points[:, 0] == 0.1)).all()
    assert (reference.points[:, 0] == 0.1).any()


def test_the_result_scales_with_the_unit_of_length():
    small, plain = (last_state(cornered(3, scale=scale)) for scale in (1e-6, 1.0))
    np.testing.assert_allclose(1e6 * small.points, plain.points, atol=1e-7)


def test_swapping_the_phases_and_the_angles_changes_nothing():
    plain = last_state(cornered(2))
    swapped = cornered(
        2,
        interface=[ELLIPSE, {"shape": "circle", "radius": 20}],
        boundary={"contact_angle": {side: 180 - angle for side, angle in ANGLES.items()}},
    )
    other = last_state(swapped)
    np.testing.assert_allclose(other.points, plain.points, atol=1e-8)
    assert other.volume == pytest.approx(16 - plain.volume)


def test_a_layer_grows_past_half_the_box():
    layer = {"shape": "polygon", "corners": [[-1, -1], [2, -1], [2, 0.3], [-1, 0.3]]}
    boundary = {"contact_angle": 90, "value": -1, "on": "ymax"}
    domain, time = {"box": [[0, 0], [1, 1]], "fine": 16}, {"end": 0.2, "step": 0.01}
    last = last_state(sekerka.Case(interface=layer, boundary=boundary, domain=domain, time=time))
    # Its top moves at 1 / (1 − y).
    assert last.volume == pytest.approx(1 - np.sqrt(0.49 - 2 * 0.2), abs=0.02)


@pytest.mark.parametrize("height", [1, 0.03])
def test_a_flat_front_melts_to_the_end_of_its_channel(height):
    """Its energy inequality is an equality, and its volume says nothing of its thickness."""
    layer = {"shape": "polygon", "corners": [[-1, -1], [1, -1], [1, 2], [-1, 2]]}
    boundary = {"contact_angle": 90, "value": 2, "on": "xmax"}
    domain = {"box": [[0, 0], [4, height]], "fine": 32}
    case = sekerka.Case(interface=layer, boundary=boundary, domain=domain, time={"end": 1.3})
    assert last_state(case).volume / height == pytest.approx(4 - np.sqrt(9 + 4 * 1.3), abs=0.02)


def test_reaching_a_held_side_ends_the_run():
    boundary = {"contact_angle": ANGLES, "value": -30, "on": "ymax"}
    with pytest.raises(sekerka.SimulationError, match="reaches the wall near"):
        last_state(cornered(2, "time.end=1", "scheme.topology=true", boundary=boundary))


def test_a_quarter_disc_vanishes_when_the_whole_one_does():
    rings = [{"shape": "circle", "radius": radius} for radius in (1, 3)]
    whole = ellipse_tables(32, 1) | {"interface": rings, "time": {"end": 0.4, "step": 0.01}}
    times = [
        next(state.time for state in sekerka.states(sekerka.Case(**t)) if state.components == 1)
        for t in (whole, wetting.positive_part(whole))
    ]
    assert times[1] == pytest.approx(times[0], rel=0.01)
