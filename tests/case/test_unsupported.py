"""What Sekerka lacks is refused as such, however a user may write it."""

import tomllib

import pytest

from sekerka import Case, InputError

BALL = '{shape = "circle", radius = 1%s}'
ASKED = {
    "a periodic box in another form": {
        "domain.periodic_x": "domain.periodic_x = true",
        "domain.PBC": "domain.PBC = true",
        "domain.boundary": 'domain.boundary = "periodic"',
        "periodic": "periodic = true",
        "boundary": 'boundary = "Periodic"',
        "boundary.type": 'boundary.type = "periodic"',
        "boundary.value": 'boundary.value = "periodic"',
        "boundary.on": 'boundary.on = "periodic"',
        "boundary.periodic": 'boundary = {value = 1, periodic = ["xmin", "xmax"]}',
        "boundary.x.kind": 'boundary.x.kind = "periodic"',
        "bc.1": 'bc = ["insulated", "periodic"]',
    },
    "a third phase that moves": {
        "phases": "phases = 3",
        "material.n_phases": "material.n_phases = 3",
        "material.phase3": "material.phase3.conductivity = 2",
        "material.conductivity_3": "material.conductivity_3 = 2",
        "material.conductivity": "material.conductivity = [1, 2, 3]",
        "material.surface_tension": "material.surface_tension = {ab = 1, bc = 2, ac = 1}",
        "material": "material = [{conductivity = 1}, {conductivity = 2}, {conductivity = 3}]",
        "phase": "phase = {solid = {}, liquid = {}, gas = {}}",
        "third_phase": "third_phase.conductivity = 2",
        "scheme.triple_junctions": "scheme.triple_junctions = true",
        "interface.0.phase": f"interface = {BALL % ', phase = 2'}",
        "interface.1.material": f"interface = [{BALL % ''}, {BALL % ', material = "tin"'}]",
        "interface.1.surface_tension": f"interface = [{BALL % ', surface_tension = 1'}, "
        f"{BALL % ', surface_tension = 2'}]",
    },
    "heat capacity in another form": {
        "material.heat_capacity_inside": "material.heat_capacity_inside = 1",
        "material.specific-heat": "material.specific-heat = 1",
        "material.c_p": "material.c_p = 1",
        "material.rho_cp": "material.rho_cp = 1",
        "material.capacity_inside": "material.capacity_inside = 1",
        "material.stefan_number": "material.stefan_number = 0.1",
        "material.initial_temperature": "material.initial_temperature = -1",
        "scheme.quasi_static": "scheme.quasi_static = false",
        "model": 'model = "Stefan"',
    },
}


def refusal(text, *overrides):
    tables = tomllib.loads(f"interface = {BALL % ''}\ntime.end = 1") | tomllib.loads(text)
    with pytest.raises(InputError) as error:
        Case.from_dict(tables, overrides)
    return str(error.value)


@pytest.mark.parametrize("what", ASKED)
def test_what_we_lack_is_refused_as_not_supported(what):
    for key, text in ASKED[what].items():
        assert refusal(text).startswith(f"{key} asks for {what}, which is not supported: ")


def test_an_override_is_refused_in_the_same_way():
    assert "set domain.periodic to true" in refusal("", "boundary.periodic=true")


@pytest.mark.parametrize(
    "text",
    [
        'interface = {file = "stefan/periodic.vtk", field = "third_phase", phases = [1, 2, 3]}',
        'interface = [{file = "a.vtk", phase = 2}, {file = "b.vtk", phase = 3, scael = 2}]',
        'domain = {mesh = "periodic.msh", fien = 8}\nboundary = {value = 1, on = "periodic"}',
        "solver = {petsc = {dm_periodic = true}, tolerence = 1e-8}",
        f"interface = {BALL % ', surface_tension = 2'}",
    ],
)
def test_a_users_own_names_do_not_hide_a_slip(text):
    assert "unknown key" in refusal(text)
