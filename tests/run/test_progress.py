import numpy as np
import pytest

from sekerka._run.progress import TimeLeft
from sekerka._setup.problem import Schedule

GROWING = 1e-10 * 1.02 ** np.arange(1000)


def estimates(steps, seconds, *, is_fixed=False):
    """For each step, the seconds said to be left, or NaN, and those that truly are."""
    times, clock = np.cumsum(steps), np.cumsum(np.broadcast_to(seconds, len(steps)))
    estimate = TimeLeft(Schedule(times[-1], steps[0], None if is_fixed else 1e-3))
    said = []
    for step, (now, time) in enumerate(zip(clock, times, strict=True)):
        estimate.note(now, time, step)
        said.append(estimate.seconds_left())
    return np.array(said, dtype=float), clock[-1] - clock


@pytest.mark.parametrize("seconds", [0.04, 30])
@pytest.mark.parametrize(
    "steps",
    [GROWING, np.r_[np.full(500, 1e-10), GROWING], np.minimum(GROWING, 1e-6), np.arange(1.0, 999)],
    ids=["growing", "held at the shortest", "levelling off", "growing slowly"],
)
def test_growing_steps_give_no_estimate_or_one_of_the_right_size(steps, seconds):
    said, true = estimates(steps, seconds)
    assert not (said > 4 * true + 1).any() and not (said < true / 4).any()
    assert said[-1] == 0


@pytest.mark.parametrize(("is_fixed", "first"), [(True, 100), (False, 1100)])
def test_a_steady_run_gets_an_estimate(is_fixed, first):
    seconds = np.random.default_rng(0).uniform(0.05, 0.15, 10_000)
    seconds[0] = 60  # compiling
    said, true = estimates(np.full(10_000, 1e-3), seconds, is_fixed=is_fixed)
    assert said[first:-100] == pytest.approx(true[first:-100], rel=0.2)
