import os
import subprocess

import pytest

import sekerka
from helpers import launch
from helpers.run_folders import assert_same_run
from sekerka._run.launcher import refuse_separate_copies


@pytest.mark.parametrize(
    "arguments", [["run", "--bogus"], ["run", "tiny.toml", "--set", "time.step=-1"]]
)
def test_bad_input_is_reported_once(case_file, tmp_path, arguments):
    done = launch.sekerka(*arguments, ranks=2, cwd=tmp_path)
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1 and not done.stdout
    assert list(tmp_path.iterdir()) == [case_file]


BREAK_RANK_1 = """
import sys
from mpi4py import MPI
import sekerka
from sekerka._cli.main import main
from sekerka._output import vtk

def fail(*arguments):
    raise {error}

if MPI.COMM_WORLD.rank == 1:
    vtk.write_vtu = fail
{script}
"""
LOOP = """
for state in sekerka.states("tiny.toml"):
    if state.step == 2 and MPI.COMM_WORLD.rank == 1:
        fail()
"""
COMMAND = "sys.exit(main(['run', 'tiny.toml']))"


@pytest.mark.parametrize("script", [COMMAND, LOOP], ids=["command", "loop"])
def test_an_exception_on_one_rank_ends_all(case_file, reference, tmp_path, script):
    program = BREAK_RANK_1.format(error="KeyError('un' + 'foreseen')", script=script)
    done = launch.python("-c", program, ranks=2, cwd=tmp_path, timeout=120)
    assert done.returncode == 1
    assert done.stderr.count("unforeseen") == 1 and "in fail" in done.stderr


def test_our_own_error_on_one_rank_alone_ends_all(case_file, reference, tmp_path):
    script = "\n".join(
        [
            "sekerka._run.abort.PATIENCE = 0.1",
            "from sekerka._simulation.loop import Simulation",
            "if MPI.COMM_WORLD.rank == 1: Simulation.advance = fail",
            COMMAND,
        ]
    )
    program = BREAK_RANK_1.format(error="sekerka.SimulationError('no memory')", script=script)
    done = launch.python("-c", program, ranks=2, cwd=tmp_path, timeout=120)
    assert done.returncode == 3 and "on rank 1, no memory" in done.stderr
    assert_same_run(sekerka.resume(tmp_path / "results/tiny").folder, reference)


def test_a_full_disk_on_one_rank_ends_all_with_one_message(case_file, reference, tmp_path):
    error = "sekerka._output.files.WriteError('cannot write a piece')"
    done = launch.python(
        "-c", BREAK_RANK_1.format(error=error, script=COMMAND), ranks=2, cwd=tmp_path
    )
    assert done.returncode == 3
    assert done.stderr.count("cannot write a piece") == 1 and "Traceback" not in done.stderr
    assert_same_run(sekerka.resume(tmp_path / "results/tiny").folder, reference)


OWN_CASES = """
from mpi4py import MPI
import sekerka

world = MPI.COMM_WORLD
case = sekerka.Case.from_file("tiny.toml", ["time.end=0.02", "solver.preset=schur"])
alone = sekerka.run(case, comm=MPI.COMM_SELF).state.energy if world.rank == 0 else None
world.Barrier()
together = list(sekerka.states(case))[-1].energy
assert abs(world.bcast(alone) - together) < 1e-8
"""
BROKEN_LOOPS = """
from mpi4py import MPI
import sekerka
from sekerka._simulation.loop import Simulation

world, closed, close = MPI.COMM_WORLD, [], Simulation.close
Simulation.close = lambda it: (closed.append(it.state.step), close(it))
for last in (1, 2):
    comm = world.Dup()
    for state in sekerka.states("tiny.toml", comm=comm):
        if state.step == last:
            break
    comm.Free()

# One rank lets go of this one later than the other.
kept = sekerka.states("tiny.toml")
next(kept)
if world.rank == 0:
    del kept
sekerka.states("tiny.toml")
assert closed == [1, 2], closed
kept = None
sekerka.states("tiny.toml")
assert closed == [1, 2, 0], closed

if world.rank == 1:  # alone, though PETSc was started on both
    options = ["time.end=0.01", "solver.petsc.log_view=true"]
    sekerka.run(sekerka.Case.from_file("tiny.toml", options), comm=MPI.COMM_SELF)
world.Barrier()
"""


def test_a_rank_with_no_case_holds_up_nobody_and_may_join_later(case_file, reference, tmp_path):
    done = launch.python("-c", OWN_CASES, ranks=2, cwd=tmp_path, timeout=120)
    assert done.returncode == 0, done.stderr


def test_a_broken_loop_is_freed_once_all_ranks_have_left_it(case_file, reference, tmp_path):
    done = launch.python("-c", BROKEN_LOOPS, ranks=2, cwd=tmp_path, timeout=120)
    assert done.returncode == 0, done.stderr


def test_a_copy_started_by_the_wrong_mpiexec_is_refused(command, case_file, reference, monkeypatch):
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "4")
    for arguments in (["run", case_file], ["resume", reference], ["verify"]):
        status, _, err = command(*arguments)
        assert status == 2 and "4 processes" in err and "mpiexec" in err
    assert list(case_file.parent.iterdir()) == [case_file]


def test_open_mpis_launcher_gets_our_message_and_not_an_abort(case_file, tmp_path):
    from mpi4py import MPI

    if MPI.get_vendor()[0] != "MPICH" or "pmix" in MPI.Get_library_version():
        pytest.skip("this MPI would try to reach the launcher")
    launcher = {"OMPI_COMM_WORLD_SIZE": "2", "PMIX_RANK": "0", "PMIX_NAMESPACE": "job"}
    done = launch.sekerka("run", case_file, cwd=tmp_path, env=launcher)
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1 and "separate one-rank copies" in done.stderr


@pytest.mark.parametrize(
    ("world_size", "environment", "is_refused"),
    [
        (1, {"PMI_SIZE": "2"}, True),
        (1, {"SLURM_NTASKS": "8", "SLURM_STEP_NUM_TASKS": "8"}, True),
        (2, {"PMI_SIZE": "2"}, False),
        (1, {"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}, False),  # straight from a batch script
        (1, {"SLURM_STEP_NUM_TASKS": "2", "PMI_SIZE": "1"}, False),  # mpiexec -n 1 on two nodes
        (1, {"PMI_SIZE": ""}, False),
    ],
)
def test_which_launches_count_as_separate_copies(world_size, environment, is_refused):
    try:
        refuse_separate_copies(world_size, "MPICH", environment)
    except sekerka.InputError:
        assert is_refused
    else:
        assert not is_refused


IN_AN_INTERACTIVE_JOB = """
import os, sys
from sekerka._run.launcher import launched_processes

def count(task):
    job = {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PTY_PORT": "1", "SLURM_PROCID": task}
    return launched_processes(job)[0]

without = count("0")
os.open(os.ttyname(os.openpty()[1]), os.O_RDWR)  # which becomes this session's terminal
print(without, count("0"), count("1"), flush=True)
os._exit(0)
"""


def test_in_an_interactive_job_only_the_shell_runs_once_and_not_the_tasks_of_its_srun():
    line = launch.python_command("-c", IN_AN_INTERACTIVE_JOB)
    done = subprocess.run(line, env=os.environ, capture_output=True, start_new_session=True)
    assert done.stdout.split() == [b"8", b"1", b"8"], done.stderr


FROM_ONE_RANK = """
import sys
from sekerka._cli.main import main

run = sys.argv[1]
good = [["--help"], ["run", "--help"], ["demo"], ["check", "tiny.toml"], ["export", run, "a.npy"]]
print([main(arguments) for arguments in [*good, ["plot", "nowhere"], ["plot"]]])
assert "mpi4py.MPI" not in sys.modules
"""


def test_serial_commands_start_no_mpi_under_its_variables(case_file, reference, tmp_path):
    inherited = {"PMI_SIZE": "2", "PMI_RANK": "1", "PMI_FD": "99"}
    done = launch.python("-c", FROM_ONE_RANK, reference, cwd=tmp_path, env=inherited, timeout=120)
    assert done.returncode == 0 and done.stderr.count("error: ") == 2, done.stderr
    assert done.stdout.splitlines()[-1] == "[0, 0, 0, 0, 0, 2, 2]"
    assert (tmp_path / "a.npy").exists()
