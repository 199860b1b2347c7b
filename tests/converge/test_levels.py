"""Each level is the same problem, with nothing left as coarse as it was."""

import numpy as np
import pytest

from helpers.cases import CIRCLE, CUBE, SPHERE, SQUARE, problem, square_mesh
from sekerka import InputError
from sekerka._converge.cost import costs
from sekerka._converge.levels import Stage, cell_size, finer_problem
from sekerka._geometry.distance import distances


@pytest.mark.parametrize(("shape", "box"), [(CIRCLE, SQUARE), (SPHERE, CUBE)])
def test_cells_edges_and_steps_all_halve(shape, box):
    first = problem(shape, domain=box | {"fine": 25, "coarse": 3}, time={"end": 1, "step": 0.1})
    second = finer_problem(first, Stage(1, 1), 0.1)
    assert cell_size(first, 0) == 8 / 32  # four coarse cells, halved three times
    assert (second.method.coarse, second.method.fine, second.schedule.step) == (8, 64, 0.05)
    edges = [each.front.edge_lengths.mean() for each in (first, second)]
    assert edges[0] / edges[1] == pytest.approx(2, rel=0.01)
    assert costs(first, 2)[1][:2] == (64, len(second.front.points))


@pytest.mark.parametrize("given", [{}, {"vertices": 20}])
def test_random_particles_stay_the_same_and_get_twice_the_vertices(given):
    entry = {"shape": "random_particles", "count": 3, "fraction": 0.2} | given
    first = problem(entry, domain=SQUARE | {"fine": 32})
    old, new = first.front, finer_problem(first, Stage(2, 2), 1).front
    assert len(new.points) == 4 * len(old.points) == costs(first, 3)[2].vertices
    assert new.centroids == pytest.approx(old.centroids)
    assert new.volumes == pytest.approx(old.volumes)


@pytest.mark.parametrize(
    ("tables", "step"),
    [
        ({"scheme": {"order": 2}}, 0.1 / 4),
        ({"scheme": {"enrich": True}}, 0.1 / 16),
        ({"material": {"conductivity_inside": 0}}, 0.1 / 16),
        ({"output": {"every": 0.04}}, 0.04 / 4),
    ],
)
def test_fixed_steps_shrink_as_the_scheme_needs_from_what_they_really_were(tables, step):
    first = problem(time={"end": 1, "step": 0.1}, **tables)
    assert finer_problem(first, Stage(2, 2), 0.1).schedule.step == step
    assert costs(first, 3)[2].steps == round(1 / step)


def test_adaptive_steps_shrink_also_where_the_tolerance_does_not_bind():
    first = problem(
        time={"end": 1, "tolerance": 1.6, "min_step": 0.004}, solver={"tolerance": 1e-3}
    )
    third = finer_problem(first, Stage(2, 2), 0.3)
    steps = third.schedule
    assert (steps.tolerance, steps.min_step, steps.max_step) == (0.1, 0.001, 0.075)
    assert third.solver.tolerance < 1e-3 / 16


def test_between_two_levels_only_the_steps_change():
    first = problem(time={"end": 1}, domain=SQUARE | {"fine": 32})
    between, second = (finer_problem(first, Stage(level, 1), 0.1) for level in (0, 1))
    assert between.schedule == second.schedule != first.schedule
    assert between.cell_size == first.cell_size and between.method.coarse == first.method.coarse
    assert np.array_equal(between.front.points, first.front.points)


def test_an_image_can_keep_the_shape_that_level_0_gave_it_up_to_the_wall(in_process):
    rows, columns = np.indices((40, 60))
    blobs = (np.hypot(rows - 4, columns - 12) < 11) | (np.hypot(rows - 22, columns - 40) < 9)
    first = problem({"file": blobs}, domain={"fine": 25, "coarse": 3})
    old, new = first.front, finer_problem(first, Stage(2, 2), 1).front
    assert new.on_wall.sum() == 1 and len(new.cells) == 4 * len(old.cells)
    assert (new.area, new.volume) == pytest.approx((old.area, old.volume), rel=1e-12)
    assert distances(old, new.points)[0].max() < 1e-12


def test_the_wall_of_a_disc_gets_rounder():
    first = problem(domain={"radius": 4, "center": [1, 0]}, boundary={"value": -1})
    domain = finer_problem(first, Stage(2, 2), 1).domain
    assert len(domain.held) == len(domain.wall) == 4 * len(first.domain.wall)
    assert len(domain.cells) == 16 * len(first.domain.cells)
    assert np.linalg.norm(domain.points[domain.wall] - [1, 0], axis=2) == pytest.approx(4)


def test_a_domains_own_mesh_is_halved_and_keeps_its_held_side(monkeypatch):
    monkeypatch.setattr("sekerka._setup.resolve.mesh_domain", lambda *_: square_mesh(1))
    first = problem(domain={"mesh": "square.msh"}, boundary={"value": -1, "on": 1})
    domain = finer_problem(first, Stage(2, 2), 1).domain
    assert len(domain.cells) == 32 and len(domain.held) == 4
    assert (domain.points[domain.wall[domain.held], 0] == 4).all()


def test_a_scaffold_counts_towards_the_memory_of_a_level():
    scaffolds = None, {"shape": "circle", "radius": 1, "center": [2.5, 2.5]}
    domain = SQUARE | {"fine": 32, "coarse": 4}
    without, beside = (costs(problem(domain=domain, scaffold=s), 6)[-1] for s in scaffolds)
    assert beside.memory > without.memory + 1e7


def test_too_many_levels_are_refused_before_any_is_built():
    with pytest.raises(InputError, match=r"level \d+: .* At most \d+ levels"):
        costs(problem(SPHERE), 10**9)
