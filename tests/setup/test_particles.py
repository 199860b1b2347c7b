import numpy as np
import pytest
from scipy.spatial import KDTree

from helpers.cases import CUBE, SQUARE, problem
from helpers.measures import smallest_angle
from sekerka._errors import InputError
from sekerka._geometry.validate import build_front
from sekerka._shapes.spacing import uniforms


def particles(**keys):
    return {"shape": "random_particles", "count": 40, "fraction": 0.1, **keys}


@pytest.mark.parametrize(
    ("domain", "count", "volume", "gap"),
    [
        (SQUARE, 500, 64, 0.05),
        (CUBE, 30, 512, 0.2),
        ({"radius": 4}, 50, 16 * np.pi, 0.1),
        ({"radius": 4, "center": [0, 0, 0]}, 20, 256 * np.pi / 3, 0.1),
    ],
)
def test_count_fraction_and_gaps(domain, count, volume, gap):
    front = problem(particles(count=count, fraction=0.15, gap=gap), domain=domain).front
    assert len(front.identities) == count
    assert front.volume == pytest.approx(0.15 * volume)
    assert build_front(front.points, front.cells).volumes == pytest.approx(front.volumes)
    a, b = KDTree(front.points).query_pairs(gap, output_type="ndarray").T
    assert np.array_equal(front.labels[a], front.labels[b])
    assert np.linalg.norm(front.points, 2 if "radius" in domain else np.inf, 1).max() < 4 - gap
    assert front.dim == 2 or smallest_angle(front) > 45


@pytest.mark.parametrize("distribution", ["lognormal", "normal", "uniform"])
@pytest.mark.parametrize("spread", [0, 0.25])
def test_the_spread_is_the_relative_standard_deviation(distribution, spread):
    radii = problem(particles(count=300, distribution=distribution, spread=spread)).front.radii
    assert radii.std() / radii.mean() == pytest.approx(spread, abs=0.01)


def test_the_seed_alone_fixes_the_places():
    places = problem(particles(seed=1)).front.centroids
    finer = problem(particles(seed=1, vertices=50), domain={"fine": 512})
    assert finer.front.centroids == pytest.approx(places)
    assert np.abs(problem(particles(seed=2)).front.centroids - places).max() > 1


def test_a_seed_gives_the_same_particles_in_every_release():
    # The first output of PCG64 for the seed 0 is the one in NumPy's own test data.
    assert uniforms(np.random.PCG64(0), 1)[0] == pytest.approx(0xA30FEBCFD9C2825F / 2**64)
    front = problem(particles(count=3, seed=7)).front
    assert np.column_stack([front.centroids, front.radii]) == pytest.approx(
        np.array(
            [
                [-0.2565204, -1.5757406, 0.9589299],
                [1.1039726, 1.411602, 0.8164398],
                [-2.2799677, 1.3741213, 0.671612],
            ]
        ),
        abs=1e-6,
    )


def test_particles_alone_in_a_box_may_grow_onto_its_sides():
    assert problem(particles(), domain=SQUARE).case.boundary.contact_angle == 90
    assert problem(particles(), domain={"radius": 4}).case.boundary is None


def test_particles_keep_clear_of_other_entries():
    made = problem([particles(), {"shape": "circle", "radius": 2}], domain=SQUARE)
    assert (made.front.volumes > 0).all()
    assert np.linalg.norm(made.front.centroids[:-1], axis=1).min() > 2


@pytest.mark.parametrize("keys", [{"fraction": 0.95}, {"fraction": 0.7}, {"gap": 9}])
def test_an_impossible_packing_is_refused(keys):
    with pytest.raises(InputError, match=r"interface.0 \(random_particles\).* do not fit"):
        problem(particles(**keys))
