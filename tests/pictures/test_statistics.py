"""The sizes of particles, and the laws of coarsening that are fitted to a run."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.images import ball
from helpers.picture_runs import circle, ripening, write_run, write_walled_run
from sekerka._pictures.coarsening import fit_coarsening
from sekerka._pictures.particles import Sizes, fit_growth_law, sizes_by_time
from sekerka._results.read import read_results

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_the_growth_law_is_recovered(tmp_path, scale):
    results = read_results(write_run(tmp_path, ripening([0, 2, 3, 5]), scale=scale, bulk=False))
    sizes = sizes_by_time(results)
    assert [len(own.radii) for own in sizes.values()] == [16, 13, 10, 7]
    law = fit_growth_law(results, sizes)
    assert (law.start / scale**3, law.rate, law.quality) == pytest.approx((0.001, 0.002, 1))
    assert (law.begin, law.end) == pytest.approx((1.25 * scale**3, 5 * scale**3))


@pytest.mark.parametrize(
    ("halved", "begin", "said"),
    [(1, 1, "loss of 35 particles, so samples differ by about 17%"), (4, 4, "loss of 30 "),
     (8, 2.5, "may be too low"), (20, 2.5, "may be too low"), (1000, 2.5, "no ripening rate")],
)  # fmt: skip
def test_the_ripening_rate_waits_until_half_are_gone_or_says_so(tmp_path, halved, begin, said):
    """Of 100 particles, 50 are left at the time `halved`. From then on the rate is 2, and not 1."""
    results = read_results(write_run(tmp_path, ripening([0, 4, 7, 10]), bulk=False))
    times = np.arange(11.0)
    counts = np.interp(times, [0, halved, halved + 7], [100, 50, 15]).round().astype(int)
    radii = np.cbrt(1 + times + np.maximum(times - halved, 0))
    rows = zip(times, counts, radii, strict=True)
    law = fit_growth_law(results, {t: Sizes(np.full(n, r), np.ones(n)) for t, n, r in rows})
    assert law.begin == begin and said in law.doubts[-1]
    assert (law.rate == pytest.approx(2)) == (begin == halved)


def test_too_few_snapshots_give_no_rate_but_a_reason(tmp_path):
    results = read_results(write_run(tmp_path, ripening([0, 0.5, 1, 5]), bulk=False))
    law = fit_growth_law(results, sizes_by_time(results))
    assert law.rate is None and "output.every = 0.47" in law.in_words("it")


@pytest.mark.parametrize("end", [4, 10, 40])
def test_the_rate_of_the_inverse_area_leaves_out_the_start_and_any_rest(tmp_path, end):
    """One circle in the box of 8², with (64 / length)³ = 1000 + 50 t from t = 1 to 4."""
    times = np.append(np.linspace(0, 4, 9), np.arange(6, end + 1, 2))
    cubes = 1000 + 50 * np.minimum(times, 4) - 80 * np.maximum(1 - times, 0)
    radii = 64 / cubes ** (1 / 3) / (96 * np.sin(np.pi / 48))
    run = write_run(
        tmp_path, {t: [circle(r)] for t, r in zip(times, radii, strict=True)}, bulk=False
    )
    law = fit_coarsening(read_results(run))
    assert (law.start, law.rate, law.quality) == pytest.approx((1000, 50, 1))
    assert (law.begin, law.end) == (1, 4)


def test_cut_particles_count_as_the_mirror_shows_them(tmp_path):
    shape = (60, 80)
    whole, half, quarter = (ball(shape, c, 10) for c in ((20, 45), (-0.5, 22), (-0.5, 79.5)))
    band = np.abs(np.indices(shape)[0] - 47.5) < 3
    results = read_results(write_walled_run(tmp_path, whole | half | quarter | band))
    (sizes,) = sizes_by_time(results).values()
    assert sorted(sizes.weights) == [0.25, 0.5, 1]
    assert sizes.radii == pytest.approx(10, rel=0.01)
    assert results.interfaces[0].characteristic == 4
    assert not sizes_by_time(read_results(write_walled_run(tmp_path, quarter | band)))


def test_no_statistics_are_guessed_for_a_deleted_snapshot_or_for_islands_in_pores(tmp_path):
    shape = (40, 70)
    run = write_walled_run(tmp_path, ball(shape, (20, 45), 10) | ball(shape, (-0.5, -0.5), 10))
    assert sizes_by_time(results := read_results(run))
    assert not sizes_by_time(replace(results, interfaces=[]))
    rings = [ball(shape, (20, x), 12) ^ ball(shape, (20, x), 5) for x in (18, 52)]
    assert not sizes_by_time(read_results(write_walled_run(tmp_path, ~(rings[0] | rings[1]))))
