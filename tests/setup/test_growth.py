"""What a case with a heat capacity gets by default, is warned of, and is refused for."""

import numpy as np
import pytest

from helpers.cases import case, problem
from sekerka._errors import InputError
from sekerka._setup.growth import growth_of, ivantsov
from sekerka._setup.report import describe
from sekerka._setup.resolve import resolve

SEED = {"shape": "circle", "radius": 10}
HARMONIC = {"preset": "harmonic", "strength": 0.05}
MELT = {
    "material": {"heat_capacity": 1},
    "initial": {"value": -0.55},
    "anisotropy": HARMONIC,
    "time": {"end": 3000},
}


def test_theory_has_the_published_tip():
    assert ivantsov(np.array([0.257]), 2) == pytest.approx(0.55, abs=1e-3)
    tip = growth_of(case(SEED, **MELT), problem(SEED).front).tip
    assert tip.speed == pytest.approx(0.0170, rel=0.1)
    assert tip.radius == pytest.approx(6.9, rel=0.15)


def test_the_defaults_leave_room_for_the_crystal_and_resolve_it():
    found = problem(SEED, **MELT)
    assert found.domain.bounds.max() > 124 + 3 * 3000**0.5  # the tip reaches 124
    assert (
        found.cell_size < 6.9 / 2.5 and not found.warnings and found.case.scheme.variant == "fast"
    )
    assert resolve(found.case).case == found.case
    assert "undercooling 0.55, capillary length 1," in describe(found)


def test_a_large_seed_does_not_hide_the_tip():
    found = problem(SEED | {"radius": 300}, **MELT)
    assert found.cell_size < 6.9 / 2.5 and "the stability length at a dendrite's tip" in " ".join(
        found.notes
    )


def test_the_layer_in_a_poor_conductor_counts_only_if_there_is_one():
    def cell_size(inside):
        tables = {
            "material": {"heat_capacity": 1, "conductivity": 1, "conductivity_inside": 1e-2},
            "time": {"end": 1e4},
        }
        return problem(
            SEED | {"radius": 400}, initial={"value": 0, "value_inside": inside}, **tables
        ).cell_size

    assert cell_size(-0.5) < 10 / 7 < 5 < cell_size(0)


def test_a_solid_on_a_cold_wall_grows_no_tip():
    layer = {"shape": "polygon", "corners": [[-1, -1], [0.1, -1], [0.1, 1], [-1, 1]]}
    found = problem(
        layer,
        domain={"box": [[0, 0], [1, 0.25]]},
        boundary={"value": -2, "on": "xmin", "contact_angle": 90},
        material={"heat_capacity": 1, "surface_tension": 1e-3},
        initial={"value": 0},
        time={"end": 0.1},
    )
    assert found.method.fine == 128 and not found.warnings and "steady tip" not in describe(found)


def test_a_weakly_anisotropic_seed_is_resolved_while_it_is_fast():
    weak = {"anisotropy": HARMONIC | {"strength": 0.0055}, "initial": {"value": -0.4255}}
    found = problem(SEED | {"radius": 60}, **MELT | weak | {"time": {"end": 1e6}})
    assert found.cell_size < 6.1 and "the stability length on a seed" in " ".join(found.notes)


def test_the_default_box_outruns_the_heat_of_a_long_run():
    found = problem(SEED, **MELT | {"initial": {"value": -0.2}, "time": {"end": 1e7}})
    assert found.domain.bounds.max() > 4 * 1e7**0.5 and not found.warnings
    with pytest.raises(InputError, match="too far for a default box"):
        problem(SEED, **MELT | {"initial": {"value": -0.2}, "time": {"end": 1e12}})


def test_a_held_wall_has_its_stability_length_resolved_as_a_melt_has():
    """Mullins and Sekerka: on a front of speed V, waves longer than 2π √(2 / V) grow."""
    tables = {"domain": {"radius": 8}, "anisotropy": HARMONIC, "time": {"end": 1e-3}}
    found = problem(SEED | {"radius": 1}, boundary={"value": -3000}, **tables)
    speed = 3000 / np.log(8)
    assert found.cell_size < (2 / speed) ** 0.5 / 2.5 and found.solver.enriched
    assert "from the mesh's noise" in found.warnings[0]
    calm = problem(SEED | {"radius": 1}, boundary={"value": -2}, **tables)
    assert calm.method.fine < 400 and not calm.warnings


def test_fixed_steps_are_fast_only_with_it():
    assert problem(SEED, **MELT | {"time": {"end": 10, "step": 1}}).case.scheme.variant == "fast"


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"domain": {"fine": 32}, "interface": SEED | {"radius": 100}}, "a dendrite's tip"),
        ({"domain": {"fine": 64, "radius": 40}, "time": {"end": 1}}, "for the thermal layer,"),
        (
            {"domain": {"coarse": 4, "radius": 300}, "boundary": {"value": -0.1}},
            "layer at the wall",
        ),
        ({"initial": {"value": -0.05}}, "below the critical radius, 20"),
    ],
)
def test_what_the_mesh_will_miss_is_named(tables, words):
    assert words in " ".join(problem(**{"interface": SEED} | MELT | tables).warnings)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"initial": None}, "initial.value is required with material.heat_capacity"),
        ({"material": {}}, "initial needs material.heat_capacity"),
        ({"material": {"heat_capacity": 1, "conductivity_inside": 0}}, "conductivity_inside = 0"),
        ({"initial": {"value": -1}}, "initial.value is 1 times .* give material.kinetic"),
        ({"initial": {"value": 0, "value_inside": 2}}, "initial.value_inside is 2 times"),
        ({"anisotropy": HARMONIC | {"strength": 0.067}}, "non-convex.* below 1/15"),
        ({"anisotropy": HARMONIC | {"folds": 6}}, "non-convex.* below 1/35"),
        ({"anisotropy": HARMONIC | {"folds": 3}}, "folds must be even"),
        ({"anisotropy": HARMONIC | {"delta": 0.1}}, "delta has no effect"),
        ({"anisotropy": {"preset": "harmonic"}}, "strength is required"),
        ({"anisotropy": {"preset": "cubic", "strength": 0.05}}, "strength belongs to"),
        (
            {"anisotropy": HARMONIC | {"folds": 4}, "interface": {"shape": "sphere", "radius": 1}},
            "folds is for 2d",
        ),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(tables, words):
    with pytest.raises(InputError, match=words):
        case(**{"interface": SEED} | MELT | tables)
