"""Snapshots at listed times."""

import pytest

import sekerka
from helpers.run_folders import series, tiny_case


@pytest.mark.parametrize("steps", [{"step": 0.02}, {"tolerance": 0.01}])
def test_steps_land_on_the_listed_times_also_when_resumed(tmp_path, steps):
    output = {"times": [0.07, 0, 1e-4, 0.02, 0.020001, 0.05, 0.02, 9]}
    sekerka.run(tiny_case(time={"end": 0.05} | steps, output=output), tmp_path)
    sekerka.resume(tmp_path, ["time.end=0.08"])
    sekerka.resume(tmp_path, ["time.end=0.1", "output.every=0.09"])
    times = [time for time, _ in series(tmp_path)]
    assert times == [0, 1e-4, 0.02, 0.020001, 0.05, 0.07, 0.08, 0.09, 0.1]


def test_only_an_override_may_give_times_beside_an_interval():
    assert tiny_case("output.times=[0.1]").to_dict()["output"] == {"times": [0.1], "bulk": True}
    with pytest.raises(sekerka.InputError, match="output.times and output.every"):
        tiny_case(output={"every": 1, "times": [1]})
    with pytest.raises(sekerka.InputError, match="output.times and output.every"):
        tiny_case("output.times=[1]", "output.every=1")


@pytest.mark.parametrize("times", [5, [], [-1], ["1"]])
def test_bad_times_are_named(times):
    with pytest.raises(sekerka.InputError, match="output.times"):
        tiny_case(output={"times": times})
