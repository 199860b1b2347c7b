"""A circle of radius 2 round the hole of the mesh (−4, 4)² less (−1, 1)²."""

import meshio
import numpy as np
import pytest

import sekerka
from helpers.cases import CIRCLE, case, problem

RING = CIRCLE | {"radius": 2}
VOLUME = 4 * np.pi - 4


@pytest.fixture
def domain(tmp_path):
    """The hole's wall has the tag 1."""
    points = np.mgrid[-4:5, -4:5].reshape(2, -1).T * 1.0
    lower = np.array([9 * i + j for i, j in np.ndindex(8, 8) if not {i, j} <= {3, 4}])
    cells = np.vstack([lower[:, None] + [0, 9, 10], lower[:, None] + [0, 10, 1]])
    rim = np.array([30, 39, 48, 49, 50, 41, 32, 31])
    tags = [np.full(len(cells), 2), np.ones(8, dtype=int)]
    blocks = [("triangle", cells), ("line", np.c_[rim, np.roll(rim, 1)])]
    mesh = meshio.Mesh(points, blocks, cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags})
    meshio.write(tmp_path / "ring.msh", mesh, "gmsh22", binary=False)
    return {"mesh": tmp_path / "ring.msh", "fine": 32}


def test_the_hole_is_no_part_of_the_volume(domain, tmp_path):
    result = sekerka.run(case(RING, domain=domain, time={"end": 0.01}), tmp_path / "out")
    rows = np.genfromtxt(result.folder / "particles.csv", delimiter=",", names=True)
    assert [result.state.volume, *rows["volume"]] == pytest.approx([VOLUME] * (len(rows) + 1))
    assert rows["radius"] == pytest.approx((VOLUME / np.pi) ** 0.5)


def test_the_heat_is_that_of_the_phases_alone(domain):
    """At rest u = −1 / R, and the enthalpy is kept."""
    heat = {"material": {"heat_capacity": 1}, "initial": {"value": -0.5, "value_inside": -0.4}}
    first, *_, last = sekerka.states(case(RING, domain=domain, time={"end": 0.02}, **heat))
    assert first.enthalpy == pytest.approx(-0.5 * 60 + 0.1 * VOLUME - VOLUME, rel=1e-3)
    assert last.enthalpy == pytest.approx(first.enthalpy)


def test_the_wall_of_the_hole_touches_the_enclosed_phase(domain):
    def held(insulator):
        material = {"conductivity": 1, f"conductivity_{insulator}": 0}
        return problem(RING, domain=domain, boundary={"value": 1, "on": 1}, material=material)

    assert len(held("outside").domain.held) == 8
    with pytest.raises(sekerka.InputError, match="boundary.value"):
        held("inside")
