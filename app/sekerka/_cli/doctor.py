"""`sekerka doctor`: try out each thing that a run needs."""

import importlib.metadata
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from pathlib import Path

import sekerka
from sekerka import _environment
from sekerka._cli.console import say
from sekerka._errors import InputError
from sekerka._memory import own_room
from sekerka._run import stack
from sekerka._run.abort import BAD_INPUT, FINISHED
from sekerka._run.launcher import launched_processes, refuse_separate_copies

_COUNT_RANKS = "from mpi4py import MPI; print(f'<{MPI.COMM_WORLD.size}>')"


class _Caution(Exception):
    """Something is amiss, but a run on one rank would work."""


def doctor() -> int:
    """Print a line for each check, and return the exit status."""
    faults = 0

    def check(subject: str, examine: Callable[[], str]) -> bool:
        nonlocal faults
        try:
            verdict, finding = "ok", examine()
        except _Caution as caution:
            verdict, finding = "warning", str(caution)
        except Exception as error:  # this command is for broken installations
            verdict, finding = "FAILED", str(error)
            faults += 1
        say(f"{subject:<10} {verdict:<8} {finding}", sys.stdout)
        return verdict != "FAILED"

    check("Sekerka", lambda: f"{sekerka.__version__} in {Path(sekerka.__file__).parent}")
    check("Python", lambda: f"{platform.python_version()} at {sys.executable}")
    check("libraries", _libraries)
    if check("DOLFINx", _dolfinx):
        check("MPI", _mpi)
        check("mpiexec", _mpiexec)
        check("PETSc", _petsc)
        check("solvers", _solvers)
    with _environment.compiler_on_path():
        check("compiler", _compiler)
    check("caches", _caches)
    check("threads", _threads)
    check("memory", lambda: str(own_room()))
    say("\nSekerka cannot run until that is mended." if faults else "\nReady to run.", sys.stdout)
    return BAD_INPUT if faults else FINISHED


def _libraries() -> str:
    required = (line for line in importlib.metadata.requires("sekerka") or () if ";" not in line)
    names = (re.split(r"[^\w.-]", line)[0] for line in required)
    return ", ".join(f"{name} {importlib.metadata.version(name)}" for name in names)


def _dolfinx() -> str:
    stack.load_dolfinx()
    import dolfinx

    return f"{dolfinx.__version__} in {Path(dolfinx.__file__).parent}"


def _mpi() -> str:
    import mpi4py

    size = stack.world().size
    refuse_separate_copies(size, _mpi_library())
    ranks = "1 rank" if size == 1 else f"{size} ranks"
    return f"{_mpi_library()} with mpi4py {mpi4py.__version__}, now on {ranks}"


def _mpiexec() -> str:
    """Start two ranks, and see whether they find each other."""
    on_path = shutil.which("mpiexec")
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or on_path
    if launcher is None:
        raise _Caution("none was found, so only srun can start more than one rank")
    if launched_processes()[1]:
        return f"{launcher} (not tried from within a launcher)"
    try:
        reply = _output_of([launcher, "-n", "2", sys.executable, "-c", _COUNT_RANKS])
    except InputError as error:
        raise _Caution(f"{launcher} could not start two ranks: {error}") from None
    if reply.count("<2>") != 2:
        raise _Caution(f"{launcher} starts separate copies: it is not {_mpi_library()}'s")
    if on_path is not None and not Path(on_path).samefile(launcher):
        raise _Caution(f"use {launcher}: the one on your PATH, {on_path}, may be another MPI's")
    return f"{launcher} starts two ranks"


def _petsc() -> str:
    import numpy as np
    from petsc4py import PETSc

    version = ".".join(map(str, PETSc.Sys.getVersion()))
    return f"{version}, real, with {np.dtype(PETSc.IntType).itemsize * 8}-bit indices"


def _solvers() -> str:
    from petsc4py import PETSc

    optional = {"mumps": "MUMPS", "superlu_dist": "SuperLU_DIST", "hypre": "hypre"}
    found = [name for key, name in optional.items() if PETSc.Sys.hasExternalPackage(key)]
    if "MUMPS" not in found:
        raise InputError("this PETSc was built without MUMPS, which the direct solves need")
    return ", ".join(["GAMG", *found])


def _compiler() -> str:
    """Build what a compiled form is: a C extension of this Python."""
    command = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    advice = "Forms are compiled at the first run: install a C compiler and Python's headers"
    try:
        version = _output_of([*command, "--version"]).partition("\n")[0]
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text("#include <Python.h>\nint probe(void) { return 0; }\n")
            flags = ["-std=c17", "-shared", "-fPIC", f"-I{sysconfig.get_path('include')}"]
            _output_of([*command, *flags, str(source), "-o", str(source.with_suffix(".so"))])
    except InputError as error:
        raise _cannot_compile(f"{command[0]}: {error}. {advice}, or set CC.") from None
    return version


def _cannot_compile(cause: str) -> Exception:
    """A run can do without, if the cache has its forms."""
    is_warm = any(_environment.form_cache_folder().glob("*.so"))
    return _Caution(cause) if is_warm else InputError(cause)


def _caches() -> str:
    forms = _environment.form_cache_folder()
    with _environment.loadable_folder() as folder:
        if fault := _environment.loading_fault(folder):
            raise _cannot_compile(f"{fault}.")
    try:
        forms.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=forms).close()
    except OSError as error:
        raise _Caution(
            f"cannot write to {forms} ({error.strerror}), so each run compiles what is not yet "
            "cached. Set XDG_CACHE_HOME to keep it."
        ) from None
    kernels = os.environ.get("NUMBA_CACHE_DIR") or "__pycache__ beside their source"
    return f"forms in {forms}; kernels in {kernels} if that can be written, else in {forms.parent}"


def _threads() -> str:
    names = (name for name in sorted(os.environ) if name.endswith("_NUM_THREADS"))
    return ", ".join(f"{name}={os.environ[name]}" for name in names)


def _output_of(command: list[str]) -> str:
    try:
        # os.environ lacks what MPI has added to the environment, which would mislead a launcher.
        done = subprocess.run(
            command,
            env=os.environ,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=30,
            check=False,
        )
    except OSError as error:
        raise InputError(error.strerror) from None
    except subprocess.TimeoutExpired:
        raise InputError("no answer within 30 s") from None
    if done.returncode != 0:
        lines = [line for line in done.stderr.splitlines() if any(map(str.isalpha, line))]
        raise InputError(lines[0].strip() if lines else f"exit status {done.returncode}")
    return done.stdout


def _mpi_library() -> str:
    from sekerka._parallel import mpi_library  # it starts MPI, which the checks must do first

    return mpi_library()
