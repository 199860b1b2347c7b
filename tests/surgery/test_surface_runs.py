"""The changes of topology within real runs in 3d."""

import logging

import numpy as np
import pytest

import sekerka
from helpers import launch
from helpers.run_folders import column
from helpers.surgery_shapes import (
    assert_valid,
    dimpled,
    dumbbell,
    euler,
    sphere,
    story,
    together,
    torus,
    write_obj,
)


def discs():
    ball = sphere(1)
    return together(
        *(ball.moved_to(ball.points * [0.6, 2.2, 2.2] + [x, 0, 0]) for x in (-0.82, 0.82))
    )


MELTING = "boundary = { value = 30 }\nmaterial = { kinetic = 5 }"
CUBIC = f"anisotropy = {{ matrices = {[np.diag(0.1 + 0.4 * a).tolist() for a in np.eye(3)]} }}"
# The shape, the end, more tables, the event, and χ before and after.
RUNS = {
    "bodies merge": (discs, 0.04, "", ("merge", (0, 1), (0,)), [4, 2]),
    "a neck pinches": (dumbbell, 0.02, "scheme = { order = 2 }", ("split", (0,), (0, 1)), [2, 4]),
    "a film breaks": (lambda: dimpled(3, 2, 0.5), 0.03, MELTING, ("genus+", (0,), (0,)), [2, 0]),
    "a hole closes": (lambda: torus(1.5, 1.15, 16), 0.03, CUBIC, ("genus-", (0,), (0,)), [0, 2]),
}


def write_case(folder, shape, end, tables=""):
    write_obj(folder / "shape.obj", shape)
    (folder / "case.toml").write_text(
        f"""
        domain = {{ box = [[-4, -4, -4], [4, 4, 4]], fine = 16, coarse = 4 }}
        interface = [{{ file = "shape.obj", remesh = false }}]
        time = {{ end = {end}, step = 0.005 }}
        output = {{ bulk = false }}
        solver = {{ preset = "schur" }}
        {tables}
        """
    )
    return folder / "case.toml"


def table(folder):
    return np.genfromtxt(folder / "events.csv", delimiter=",", names=True, dtype=None, ndmin=1)


def checked_states(folder, name):
    shape, end, tables, told, characteristics = RUNS[name]
    states = list(sekerka.states(write_case(folder, shape(), end, tables)))
    events = [event for state in states for event in state.events]
    assert story(events) == [told]
    (step,) = [state.step for state in states if story(state.events)]
    assert 0 < step < states[-1].step - 1
    expected = np.repeat(characteristics, [step, len(states) - step]).tolist()
    assert [state.euler_characteristic for state in states] == expected
    assert [euler(state._front) for state in states] == expected
    assert_valid(states[-1]._front)
    assert (np.diff([state.free_energy for state in states]) < 0).all()
    assert tables == MELTING or max(abs(state.volume_loss) for state in states) < 1e-13
    return states, step


def test_the_runs_go_on_and_two_ranks_agree(tmp_path):
    """Each is stopped just before its event, and resumed on two ranks."""
    serial, commands = {}, []
    for name, (_, end, *_) in RUNS.items():
        (folder := tmp_path / name).mkdir()
        states, step = checked_states(folder, name)
        case, out = folder / "case.toml", folder / "out"
        if step > 1:
            sekerka.run(sekerka.Case.from_file(case, [f"time.end={states[step - 1].time}"]), out)
        command = ("resume", out) if step > 1 else ("run", case, "--out", out)
        commands.append([*command, "--set", f"time.end={end}"])
        serial[out] = states

    launch.commands(commands, [0] * len(RUNS), ranks=2)
    for out, states in serial.items():
        for key in ("euler_characteristic", "vertices"):
            assert column(out, key).tolist() == [getattr(state, key) for state in states], out
        assert column(out, "energy") == pytest.approx([s.energy for s in states], rel=1e-7), out
        events = [event for state in states for event in state.events]
        assert table(out)["kind"].tolist() == [event.kind for event in events], out
        changes = [event.energy_change for event in events]
        assert table(out)["energy_change"] == pytest.approx(changes, abs=1e-6), out


def test_the_start_is_settled_and_the_log_says_so(tmp_path, caplog):
    shape = together(torus(1.3, 1.15, 16), sphere(0.1, (0, 0, 3), level=1))
    with caplog.at_level(logging.WARNING, "sekerka"):
        out = sekerka.run(write_case(tmp_path, shape, 0.005), tmp_path / "out").folder
    assert "specks removed: 1, handles removed: 1" in caplog.text
    assert table(out)[["step", "kind"]].tolist()[:2] == [(0, "vanish"), (0, "genus-")]
    assert column(out, "volume") == pytest.approx(shape.volume, rel=1e-13)
    assert column(out, "energy")[0] - column(out, "surgery_energy")[0] == pytest.approx(shape.area)

    case = write_case(tmp_path, shape, 0.005, "scheme = { topology = false }")
    first = next(sekerka.states(case))
    assert not first.events and first.components == 2


def test_a_contact_that_is_not_mended_ends_the_run(tmp_path, command, monkeypatch):
    monkeypatch.setattr("sekerka._surgery.visit.cuts", lambda *_: iter(()))
    shape = together(*(sphere(1, (x, 0, 0), level=2) for x in (-1.2, 1.2)))
    write_case(tmp_path, shape, 1, "boundary = { value = -40 }\nmaterial = { kinetic = 5 }")
    status, _, message = command("run", "case.toml", "--out", "out")
    assert status == 3 and "collides with itself near (" in message
    last = table(tmp_path / "out")[-1]
    assert last["kind"] == "contact" and abs(last["x"]) < 0.1
    assert 0 < column(tmp_path / "out", "time")[-1] < last["time"]
