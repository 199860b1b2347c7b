"""What the program that started this process says about it. Nothing here loads MPI."""

import os
from collections.abc import Mapping

from sekerka._errors import InputError

# An mpiexec inside a Slurm job starts its helpers with srun, so its own variables come first.
# SLURM_NTASKS is not among them: a batch script has that too, and may well run a single process.
_SIZE_VARIABLES = {
    "OMPI_COMM_WORLD_SIZE": "Open MPI's mpiexec",
    "MV2_COMM_WORLD_SIZE": "MVAPICH's mpiexec",
    "PMI_SIZE": "mpiexec or srun",
    "SLURM_STEP_NUM_TASKS": "srun",
}


def launched_processes(environment: Mapping[str, str] = os.environ) -> tuple[int, str]:
    """How many processes were started together with this one, and the variable that says so."""
    for variable in _SIZE_VARIABLES:
        if variable.startswith("SLURM") and _is_typed_in_a_job(environment):
            continue
        if environment.get(variable, "").isdecimal():
            return int(environment[variable]), variable
    return 1, ""


def _is_typed_in_a_job(environment: Mapping[str, str]) -> bool:
    """A command typed into the shell of `srun --pty` runs once.

    The tasks of a further `srun` inherit that shell's variables, but not its terminal.
    """
    if "SLURM_PTY_PORT" not in environment or environment.get("SLURM_PROCID", "0") != "0":
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def refuse_separate_copies(
    world_size: int, library: str, environment: Mapping[str, str] = os.environ
) -> None:
    """Raise if the launcher started several processes, but MPI sees each of them alone."""
    count, variable = launched_processes(environment)
    if world_size == 1 and count > 1:
        raise InputError(
            f"{_SIZE_VARIABLES[variable]} started {count} processes ({variable}={count}), but they "
            f"are separate one-rank copies: the launcher does not match the MPI library, {library}."
            " Use the mpiexec that `sekerka doctor` names, or give srun the right --mpi option "
            f"(--mpi=pmi2 for MPICH, --mpi=pmix for Open MPI). If separate runs are what you want, "
            f"unset {variable}."
        )
