import json
from itertools import product

import numpy as np
import pytest
from mpi4py import MPI

import sekerka
from helpers.solver_cases import last_state
from sekerka._cli.main import main
from sekerka._verification.concentric import Concentric
from sekerka._verification.ellipse import ellipse_error, ellipse_tables
from sekerka._verification.paper import published
from sekerka._verification.study import level_problem, measure


def row(dim, level, *overrides):
    return measure(level_problem(dim, level, overrides, MPI.COMM_WORLD), level, MPI.COMM_WORLD)


def assert_as_published(ours, theirs):
    assert 0.8 <= ours.error_u / theirs.error_u <= 1.06
    assert 0.8 <= ours.error_interface / theirs.error_interface <= 1.06
    assert ours.h_gamma == pytest.approx(theirs.h_gamma, rel=1e-3)
    assert ours.volume_loss == pytest.approx(theirs.volume_loss, rel=0.08, abs=1e-10)


@pytest.mark.parametrize(
    ("dim", "conserving", "coupling"),
    [
        each
        for each in product((2, 3), (True, False), ("exact", "lumped"))
        if each != (2, True, "exact")  # the test of `verify` has this one, on two levels
    ],
)
def test_the_papers_rows(dim, conserving, coupling):
    scheme = f"scheme.conserve_volume={str(conserving).lower()}", f"scheme.coupling={coupling}"
    assert_as_published(row(dim, 0, *scheme), published(dim, conserving, coupling, 0))


@pytest.mark.parametrize(
    ("dim", "time", "radii", "extinction"),
    [(2, 0.5, (1.66, 2.35), 1.0616), (3, 0.1, (2.15, 2.77), 0.4928)],
)
def test_the_exact_solution_has_the_published_radii(dim, time, radii, extinction):
    assert Concentric(dim).radii(time) == pytest.approx(radii, abs=0.006)
    assert Concentric(dim).time_at(0) == pytest.approx(extinction, abs=1e-4)


def test_order_two_for_the_circles_also_with_short_steps_in_between():
    settings = "scheme.order=2", "time.end=0.2", "output.every=0.0511"
    coarse, fine = (row(2, level, *settings) for level in (0, 1))
    assert np.log2(coarse.error_interface / fine.error_interface) >= 1.8
    assert np.log2(coarse.error_u / fine.error_u) >= 1.8
    assert fine.volume_loss < 1e-13


def test_order_two_for_the_spheres_beats_the_papers_third_level_on_its_first_mesh():
    ours, theirs = row(3, 0, "scheme.order=2"), published(3, True, "exact", 2)
    assert ours.error_interface < theirs.error_interface
    assert ours.error_u < theirs.error_u


def test_the_ellipse_at_first_order():
    state = last_state(sekerka.Case.from_dict(ellipse_tables(128, 20)))
    assert ellipse_error(state.points) < 6e-3


def test_order_two_for_the_ellipse():
    coarse, fine = (
        ellipse_error(
            last_state(sekerka.Case.from_dict(ellipse_tables(*size), ["scheme.order=2"])).points
        )
        for size in ((64, 10), (128, 20))
    )
    assert np.log2(coarse / fine) >= 1.7


def test_verify_prints_the_papers_figures_and_orders(capsys, monkeypatch):
    rows = []

    def measure_and_keep(*arguments):
        rows.append(measure(*arguments))
        return rows[-1]

    monkeypatch.setattr("sekerka._verification.command.measure", measure_and_keep)
    assert main(["verify", "--dim", "2", "--levels", "0,1"]) == 0
    for level in (0, 1):
        assert_as_published(rows[level], published(2, True, "exact", level))
    *_, ours, theirs = (line.split() for line in capsys.readouterr().out.splitlines())
    assert theirs[:6] == ["paper", "5.7282e-02", "4.5306e-02", "1.78", "1.7416e-02", "0.97"]
    assert (ours[0], float(ours[6])) == ("1", pytest.approx(0.97, abs=0.03))


def test_verify_as_json_prints_nothing_else(capsys):
    assert main(["verify", "--dim", "2", "--levels", "0", "--json"]) == 0
    (printed,) = json.loads(capsys.readouterr().out)
    names = "level h_f h_gamma error_u error_interface bulk_dofs vertices volume_loss steps seconds"
    assert list(printed) == names.split()
    assert [printed[key] for key in ("level", "h_f", "vertices", "steps")] == [0, 0.0625, 256, 8]


@pytest.mark.parametrize(
    "setting",
    [
        *("material.kinetic=1", "interface.0.radius=2", "time.end=2", "boundary.value=0"),
        "scaffold.0={shape=circle, radius=1}",
    ],
)
def test_verify_refuses_a_problem_that_the_exact_solution_does_not_solve(capsys, setting):
    assert main(["verify", "--dim", "2", "--levels", "0", "--set", setting]) == 2
    assert setting.split(".")[0] in capsys.readouterr().err
