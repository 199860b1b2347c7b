import errno
import fcntl
import os
import shutil
import socket
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

import sekerka
from helpers.run_folders import assert_same_run, contents, tiny_case
from sekerka._output import lock


@pytest.fixture(params=["flock", "flock of one node", "no flock"])
def any_file_system(request, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(lock, "PATIENCE", 0)
    monkeypatch.setattr(lock, "_HEARTBEAT", 0.02)
    monkeypatch.setattr(lock, "_GLANCE", 0.01)
    if request.param != "flock":
        monkeypatch.setattr(fcntl, "flock", no_locks if "no " in request.param else lambda *_: None)


def on_node(monkeypatch, host, boot):
    monkeypatch.setattr(socket, "gethostname", lambda: host)
    monkeypatch.setattr(lock, "_boot", lambda: boot)


def test_a_folder_takes_one_run_at_a_time(any_file_system, after_step, reference, tmp_path):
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


@pytest.mark.parametrize("names", [("a", "b"), ("localhost", "localhost")])
def test_two_nodes_never_hold_one_folder(any_file_system, monkeypatch, tmp_path, names):
    on_node(monkeypatch, names[0], "first")
    first = lock.Lock(tmp_path)
    on_node(monkeypatch, names[1], "second")
    with pytest.raises(sekerka.InputError, match="another run"):
        lock.Lock(tmp_path)
    first.release()
    lock.Lock(tmp_path).release()


def test_a_share_that_keeps_a_locked_file_to_its_holder_will_do(monkeypatch, tmp_path):
    def refuse(*arguments, **options):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(lock, "PATIENCE", 0)
    with monkeypatch.context() as on_smb:
        on_smb.setattr(lock.Path, "open", refuse)
        held = lock.Lock(tmp_path)
        with pytest.raises(sekerka.InputError, match="another run"):
            lock.Lock(tmp_path)
        held.release()
    assert not (tmp_path / lock.LOCK).read_text()


def test_a_dead_runs_signature_does_not_block(any_file_system, tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as dead:
        pass
    file = tmp_path / lock.LOCK
    for pid in (dead.pid, os.getpid()):  # the number may have gone to another process
        file.write_text(f"{socket.gethostname()} {pid}")
        lock.Lock(tmp_path).release()

    file.write_text("another-node 1")
    os.utime(file, (time.time() - 200,) * 2)
    lock.Lock(tmp_path).release()


@pytest.mark.parametrize("clock_ahead", [0, 3600])
def test_a_run_killed_on_another_node_is_waited_out(
    any_file_system, monkeypatch, tmp_path, caplog, clock_ahead
):
    file, now = tmp_path / lock.LOCK, [time.time()]
    file.write_text("another-node 1 another-kernel")
    os.utime(file, (now[0] + clock_ahead,) * 2)
    clock = SimpleNamespace(time=lambda: now[-1], monotonic=lambda: now[-1])
    clock.sleep = lambda seconds: now.append(now[-1] + 1)
    monkeypatch.setattr(lock, "time", clock)
    held = lock.Lock(tmp_path)
    assert file.read_text().startswith(f"{socket.gethostname()} {os.getpid()}")
    held.release()
    assert now[-1] - now[0] == pytest.approx(120, abs=3)
    assert caplog.text.count("process 1 on another-node. Waiting") == 1


def test_a_killed_container_does_not_block_the_next_on_its_machine(monkeypatch, tmp_path):
    on_node(monkeypatch, "second-container", "kernel")
    (tmp_path / lock.LOCK).write_text(f"first-container {os.getpid()} kernel")
    held = lock.Lock(tmp_path)
    assert (tmp_path / lock.LOCK).read_text().startswith("second-container")
    held.release()


def test_a_copy_of_a_running_folder_can_be_resumed(after_step, reference, tmp_path):
    def resume_a_copy():
        sekerka.resume(shutil.copytree(tmp_path / "out", tmp_path / "copy"))

    after_step(5, resume_a_copy)
    sekerka.run(tiny_case(), tmp_path / "out")
    assert_same_run(tmp_path / "copy", reference)


def test_a_run_that_was_taken_for_dead_writes_no_more(after_step, monkeypatch, tmp_path):
    out, left = tmp_path / "out", {}
    monkeypatch.setattr(lock, "_HEARTBEAT", 0.001)
    locks, start = [], lock.Lock.__init__
    monkeypatch.setattr(
        lock.Lock, "__init__", lambda it, *a, **k: (start(it, *a, **k), locks.append(it))[0]
    )

    def take_over():
        (out / lock.LOCK).write_text("another-node 1")
        locks[0]._heart.join(60)
        left.update(contents(out))

    after_step(3, take_over)
    with pytest.raises(sekerka.SimulationError, match="another run has taken it over"):
        sekerka.run(tiny_case(), out)
    assert contents(out) == left
