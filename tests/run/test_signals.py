import os
import signal
import subprocess

import pytest
from mpi4py import MPI

import sekerka
from helpers import launch
from helpers.run_folders import assert_same_run, column, summary, tiny_case

SIGNALS = [signal.SIGTERM, signal.SIGUSR1, signal.SIGINT]


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_saves_the_run(command, case_file, after_step, reference, tmp_path, number):
    handlers = [signal.getsignal(each) for each in SIGNALS]
    after_step(5, lambda: signal.raise_signal(number))
    status, out, _ = command("run", case_file, "--out", "out")
    assert status == 75 and number.name in out and "sekerka resume out" in out
    assert [signal.getsignal(each) for each in SIGNALS] == handlers
    assert (summary(tmp_path / "out")["status"], summary(tmp_path / "out")["step"]) == (
        "stopped",
        5,
    )
    assert command("resume", "out")[0] == 0
    assert_same_run(tmp_path / "out", reference)


def test_a_step_is_abandoned_without_a_trace(monkeypatch, reference, tmp_path):
    from sekerka._simulation.loop import Simulation

    advance = Simulation.advance

    def advance_into_a_signal(self, should_stop):
        if self.state.step == 3:
            signal.raise_signal(signal.SIGTERM)
        return advance(self, should_stop)

    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "advance", advance_into_a_signal)
        assert sekerka.run(tiny_case(), tmp_path).state.step == 3
    sekerka.resume(tmp_path)
    assert_same_run(tmp_path, reference)


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGTERM, 1), *((s, 2) for s in SIGNALS)])
def test_the_launcher_itself_exits_with_75(case_file, reference, tmp_path, number, ranks):
    if ranks > 1 and number != signal.SIGUSR1 and MPI.get_vendor()[0] == "Open MPI":
        pytest.skip("its mpiexec kills the ranks on this signal")
    out = tmp_path / "out"
    arguments = ["-m", "sekerka", "run", case_file, "--out", out, "--set", "time.end=1e4"]
    with subprocess.Popen(
        launch.python_command(*arguments, "--max-wall", "200", ranks=ranks),
        env=os.environ,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        # This line arrives only because it is flushed.
        assert any(line.startswith("step 1 ") for line in process.stdout)
        process.send_signal(number)
        assert process.stdout.read().count(f"Stopped by {number.name}") == 1
    assert process.returncode == 75
    assert summary(out)["step"] == column(out, "step")[-1] > 0


SIGNAL_ONE_RANK_EARLY = """
import os, signal, sys
from sekerka._cli.main import main

def signal_at_import(event, details):
    if event == "import" and details[0] == "petsc4py" and os.environ.get("PMI_RANK", "1") == "1":
        os.kill(os.getpid(), signal.SIGTERM)

sys.addaudithook(signal_at_import)
status = main(["run", "tiny.toml", "--out", "out"])
sys.stdout.write(f"<{status}>")
"""


def test_a_signal_to_one_rank_during_start_up_stops_all(case_file, reference, tmp_path):
    done = launch.python("-c", SIGNAL_ONE_RANK_EARLY, ranks=2, cwd=tmp_path)
    assert done.stdout.count("<75>") == 2, done.stderr
    assert summary(tmp_path / "out")["step"] == 0
    sekerka.resume(tmp_path / "out")
    assert_same_run(tmp_path / "out", reference)
