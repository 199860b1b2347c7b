from types import SimpleNamespace

import pytest

from helpers.run_folders import tiny_case
from sekerka._output import cadence

DEFAULT = tiny_case().output.checkpoint_seconds


@pytest.mark.parametrize(
    ("interval", "cost", "gap"),
    [(DEFAULT, 0.01, 10), (DEFAULT, 1, 100), (DEFAULT, 60, 300), (10, 1, 10), (3600, 1, 3600)],
)
def test_only_the_default_interval_gives_way_to_slow_checkpoints(monkeypatch, interval, cost, gap):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(cadence, "time", clock)
    checkpoints = cadence.Cadence(interval)
    with checkpoints.saving():
        clock.now += cost
    clock.now += 0.99 * gap
    assert not checkpoints.is_due()
    clock.now += 0.02 * gap
    assert checkpoints.is_due()
