"""Start the command, or a Python script, in processes of its own."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

# The launcher beside this Python belongs to its MPI; another one on the PATH may not.
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"

# What that launcher says when one rank exits with a status, and it ends the others.
_OPEN_MPIS_NOTICE = re.compile(
    r"-+\nprterun detected that .* non-zero status(?s:.*?)\n-+\n|\[.*\] PMIX ERROR: .*_UNREACH .*\n"
)

_COMMANDS = """
import contextlib, io, json, sys
from mpi4py import MPI
from sekerka._cli.main import main

outcomes = []
for arguments in json.loads(sys.argv[1]):
    with contextlib.redirect_stdout(io.StringIO()) as said:
        status = main(arguments)
    statuses, texts = zip(*MPI.COMM_WORLD.allgather((status, said.getvalue())))
    assert len(set(statuses)) == 1, statuses
    outcomes.append((status, "".join(texts)))
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(outcomes))
"""


def python_command(*arguments, ranks=1):
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, arguments)]


def python(*arguments, ranks=1, cwd=None, env=None, timeout=400):
    # os.environ is passed on explicitly, as MPI_Init adds variables behind its back that would make
    # the child try to join this process's MPI world.
    done = subprocess.run(
        python_command(*arguments, ranks=ranks),
        cwd=cwd,
        env=os.environ | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )
    done.stderr = _OPEN_MPIS_NOTICE.sub("", done.stderr)
    return done


def sekerka(*arguments, **options):
    return python("-m", "sekerka", *arguments, **options)


def commands(each, statuses, **options):
    """Do several commands in one launch, which takes seconds a rank, and check their statuses.

    Gives what all ranks printed on standard output, for each command.
    """
    listed = json.dumps([list(map(str, arguments)) for arguments in each])
    done = python("-c", _COMMANDS, listed, **options)
    assert done.returncode == 0, done.stderr
    outcomes = json.loads(done.stdout)
    assert [status for status, _ in outcomes] == statuses, done.stderr
    return [said for _, said in outcomes]
