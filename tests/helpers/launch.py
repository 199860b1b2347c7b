"""Start the command, or a Python script, in processes of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

# The launcher beside this Python belongs to its MPI; another one on the PATH may not.
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"


def python_command(*arguments, ranks=1):
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, arguments)]


def python(*arguments, ranks=1, cwd=None, env=None, timeout=400):
    # os.environ is passed on explicitly, as MPI_Init adds variables behind its back that would make
    # the child try to join this process's MPI world.
    return subprocess.run(
        python_command(*arguments, ranks=ranks),
        cwd=cwd,
        env=os.environ | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )


def sekerka(*arguments, **options):
    return python("-m", "sekerka", *arguments, **options)
