"""What does not fit is refused, with the limit that it meets."""

import os
import re
import resource
import subprocess
import sys

import pytest

import sekerka
from helpers import launch
from sekerka import _memory
from sekerka._memory import Room, own_room
from sekerka._setup import limits, resolve
from sekerka._setup.room import check_room

LARGE = """
interface = [{ shape = "circle", radius = 1 }]
domain = { fine = 4096, coarse = 4096, box = [[-2, -2], [2, 2]] }
time = { end = 1 }
"""
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="others ignore these limits")


def under_ulimit(option, *arguments, cwd):
    line = ["sh", "-c", f'ulimit {option} && exec "$@"', "sh"]
    line += launch.python_command("-m", "sekerka", *arguments)
    return subprocess.run(line, cwd=cwd, env=os.environ, capture_output=True, text=True)


@linux_only
@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("-v 3000000", r"12 GB of memory, and there is 2.3 GB under ulimit -v"),
        ("-v 400000", r"ulimit -v allows this process 410 MB"),
    ],
)
def test_a_run_past_ulimit_is_refused(tmp_path, option, cause):
    (tmp_path / "large.toml").write_text(LARGE)
    done = under_ulimit(option, "run", "large.toml", cwd=tmp_path)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2 and re.search(cause, message)
    assert not (tmp_path / "results").exists()


@linux_only
def test_a_raw_file_that_does_not_fit_is_not_called_damaged(tmp_path):
    with (tmp_path / "large.raw").open("wb") as file:
        file.truncate(2**32)  # which takes no room on the disk
    entry = '{ file = "large.raw", voxels = [2048, 2048, 1024], phase = 1 }'
    (tmp_path / "large.toml").write_text(f"interface = [{entry}]\ntime = {{ end = 1 }}")
    done = under_ulimit("-v 3000000", "check", "large.toml", cwd=tmp_path)
    assert done.returncode == 2 and "memory" in done.stderr and "damaged" not in done.stderr


@pytest.mark.parametrize(
    ("variables", "room"),
    [
        ({"MEM_PER_NODE": "1000"}, Room(500 * 2**20, 1, "Slurm's --mem")),
        (
            {"MEM_PER_CPU": "100", "CPUS_ON_NODE": "4"},
            Room(200 * 2**20, 1, "Slurm's --mem-per-cpu"),
        ),
        ({"MEM_PER_NODE": "0"}, None),
        ({"MEM_PER_NODE": "much"}, None),
    ],
)
def test_two_ranks_share_what_slurm_gives_their_node(monkeypatch, variables, room):
    before = own_room(2)
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert own_room(2) == (room or before)


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/job/step", {"job/memory.max": "500000000", "job/step/memory.max": "max"}),
        ("5:memory:/job", {"memory/memory.limit_in_bytes": "500000000"}),
    ],
)
def test_a_control_group_or_one_above_it_sets_the_limit(tmp_path, monkeypatch, line, files):
    for name, text in {"own": line, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(_memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(_memory, "_ALL_GROUPS", tmp_path)
    assert str(own_room()) == "500 MB under the limit of the container or job"


def test_a_limit_on_each_process_is_not_shared(monkeypatch):
    def getrlimit(kind):
        return (700_000_000 if kind == resource.RLIMIT_DATA else resource.RLIM_INFINITY,) * 2

    monkeypatch.setattr(resource, "getrlimit", getrlimit)
    assert own_room(1) == own_room(2) == Room(500e6, 1, "ulimit -d")


def test_further_ranks_count():
    size = 3, 5e5, 8e4, 256
    check_room(*size, Room(25e9, 8))
    with pytest.raises(sekerka.InputError, match="29 GB of memory on 64 ranks, and there is 25 GB"):
        check_room(*size, Room(25e9, 64))
    with pytest.raises(sekerka.InputError, match="52 GB of memory on 64 ranks"):
        check_room(*size, Room(25e9, 64), has_scaffold=True)


def test_ranks_refuse_together_what_one_alone_could_run(case_file, tmp_path):
    job = {"SLURM_MEM_PER_NODE": "500"}
    done = launch.sekerka("run", case_file, ranks=2, cwd=tmp_path, env=job)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "600 MB of memory on 2 ranks, and there is 520 MB under Slurm's --mem" in message


def test_resume_refuses_what_run_would_and_changes_nothing(case_file, tmp_path, monkeypatch):
    folder = sekerka.run(case_file, tmp_path / "out", max_wall=0).folder
    before = (folder / "checkpoint.npz").read_bytes()
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "200")
    with pytest.raises(sekerka.InputError, match="this run would need about 300 MB"):
        sekerka.resume(folder)
    assert (folder / "checkpoint.npz").read_bytes() == before


def test_check_refuses_before_it_meshes_and_its_advice_holds(command, tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "500")
    (tmp_path / "a.toml").write_text('interface = [{shape = "sphere", radius = 1}]\ntime.end = 1')
    with monkeypatch.context() as patch:
        patch.setattr(resolve, "_meshed", None)
        status, _, err = command("check", "a.toml", "--set", "domain.fine=300")
    assert status == 2 and "domain.fine = 300 would need" in err
    fitting = re.search(r"domain.fine = (\d+) would fit", err)[1]
    assert command("check", "a.toml", "--set", f"domain.fine={fitting}")[0] == 0


def test_a_study_whose_last_level_does_not_fit_is_refused(command, case_file, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "300")
    status, _, err = command("converge", case_file, "--levels", "8")
    assert status == 2 and "under Slurm's --mem" in err and "levels are within the limits" in err


@pytest.mark.parametrize(
    ("unknowns", "vertices", "ranks"),
    [(limits.MOST_UNKNOWNS, 0, 25), (0, limits.MOST_VERTICES[3], 4)],
)
def test_the_stated_limits_take_so_many_ranks(unknowns, vertices, ranks):
    check_room(3, unknowns, vertices, 4096, Room(1e15, ranks))
    with pytest.raises(sekerka.InputError, match=f"{ranks} ranks or more: with its 32-bit"):
        check_room(3, unknowns, vertices, 4096, Room(1e15, ranks - 1))


def test_a_run_that_outgrows_the_memory_can_be_resumed(command, case_file, after_step):
    after_step(2, lambda: bytearray(2**62))
    status, _, err = command("run", case_file, "--out", "out")
    assert status == 3 and err.count("error: the memory ran out") == 1
    assert command("resume", "out")[0] == 0
