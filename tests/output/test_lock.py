import errno
import fcntl
import shutil
import subprocess
import sys

import pytest

import sekerka
from helpers.run_folders import assert_same_run, contents, tiny_case
from sekerka._output import lock


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(lock, "PATIENCE", 0)


@pytest.fixture(params=["flock of one node", "no flock"])
def poor_file_system(request, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks if "no " in request.param else lambda *_: None)


def test_a_folder_takes_one_run_at_a_time(after_step, reference, tmp_path):
    out, refusals = tmp_path / "out", []

    def intrude():
        for second in (sekerka.resume, lambda out: sekerka.run(tiny_case(), out, overwrite=True)):
            with pytest.raises(sekerka.InputError, match="another run") as refusal:
                second(out)
            refusals.append(refusal)

    after_step(5, intrude)
    sekerka.run(tiny_case(), out)
    assert len(refusals) == 2
    assert_same_run(out, reference)
    assert sekerka.resume(out).status == "finished"


def test_a_silent_run_keeps_its_folder_and_a_killed_one_frees_it_at_once(tmp_path):
    hold = "import fcntl, sys; fcntl.flock(f := open(sys.argv[1], 'w'), 2); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", hold, tmp_path / lock.LOCK], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(sekerka.InputError, match="another run"):
            lock.Lock(tmp_path)
        holder.kill()
    lock.Lock(tmp_path).release()


def test_without_a_true_lock_the_first_run_gives_way(
    poor_file_system, after_step, reference, tmp_path
):
    out, left = tmp_path / "out", {}

    def take_over():
        sekerka.resume(out)
        left.update(contents(out))

    after_step(3, take_over)
    with pytest.raises(sekerka.SimulationError, match="another run has taken it over"):
        sekerka.run(tiny_case(), out)
    assert contents(out) == left
    assert_same_run(out, reference)


def test_a_refused_command_takes_nothing_over(poor_file_system, after_step, tmp_path):
    def intrude():
        with pytest.raises(sekerka.InputError, match="already holds a run"):
            sekerka.run(tiny_case(), tmp_path)
        with pytest.raises(sekerka.InputError, match="cannot change"):
            sekerka.resume(tmp_path, ["domain.fine=32"])

    after_step(3, intrude)
    assert sekerka.run(tiny_case(), tmp_path).status == "finished"


def test_a_copy_of_a_running_folder_can_be_resumed(after_step, reference, tmp_path):
    def resume_a_copy():
        sekerka.resume(shutil.copytree(tmp_path / "out", tmp_path / "copy"))

    after_step(5, resume_a_copy)
    sekerka.run(tiny_case(), tmp_path / "out")
    assert_same_run(tmp_path / "copy", reference)
