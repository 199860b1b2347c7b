"""Load MPI, PETSc and DOLFINx in the order that they need, or say what is missing."""

import importlib.util
import os
import sys
import warnings
from typing import TYPE_CHECKING

from sekerka._errors import InputError
from sekerka._memory import check_room_for_libraries
from sekerka._run.launcher import launched_processes, refuse_separate_copies

if TYPE_CHECKING:
    from sekerka._parallel import Comm

DOLFINX_SERIES = "0.11"
OLDEST_MPI4PY = 4

_HOW_TO_GET_IT = (
    f"Sekerka needs DOLFINx {DOLFINX_SERIES} with real double-precision PETSc, petsc4py, and "
    f"mpi4py {OLDEST_MPI4PY} or newer. Get its makers' build with `conda install -c conda-forge "
    f"fenics-dolfinx={DOLFINX_SERIES}`, from Spack, or in the container image "
    "dolfinx/dolfinx:v0.11.0. In a virtual environment on Linux x86-64, Sekerka's extra `binary` "
    "(sekerka[binary]) brings a third party's wheel instead."
)


def world() -> "Comm":
    """Start MPI. It has to come first, or PETSc may bring a second MPI library with it."""
    check_room_for_libraries()
    try:
        import mpi4py

        if int(mpi4py.__version__.partition(".")[0]) < OLDEST_MPI4PY:
            raise InputError(f"mpi4py {mpi4py.__version__} is installed. {_HOW_TO_GET_IT}")
        with warnings.catch_warnings():
            # mpi4py warns of some wrong launchers, of which we have more to say.
            warnings.filterwarnings("ignore", "(?s).*different MPI implementation")
            if "PMIX_RANK" in os.environ and "mpi4py.MPI" not in sys.modules:
                _start_under_pmix()
            from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise _not_loadable(error) from None
    return MPI.COMM_WORLD


def _start_under_pmix() -> None:
    """An MPICH without PMIx aborts under a launcher that offers it, such as Open MPI's.

    Started alone instead, it can run one rank, and several are refused as separate copies.
    """
    import mpi4py

    mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    built_with = MPI.Get_library_version().lower()
    if "mpich configure" in built_with and "pmix" not in built_with and launched_processes()[1]:
        for name in [name for name in os.environ if name.startswith("PMIX_")]:
            del os.environ[name]
    if not MPI.Is_initialized():
        MPI.Init_thread()


def load_stack(comm: "Comm | None" = None) -> "Comm":
    """Load all that a simulation needs, and return the communicator to run it on."""
    if comm is None:
        comm = world()
        from sekerka._parallel import mpi_library

        refuse_separate_copies(comm.size, mpi_library())
    load_dolfinx(comm)
    return comm


def load_dolfinx(comm: "Comm | None" = None) -> None:
    """Collective on `comm`. With none, this rank may be the only one to call."""
    everyone = world()
    from mpi4py import MPI

    # Starting PETSc is collective on the communicator that becomes its default. Our objects name
    # their own, so this rank alone will do, unless all the world is here and yet to start it.
    has_started = "petsc4py.PETSc" in sys.modules
    together = (
        comm is not None and comm.size == everyone.size and not comm.allreduce(has_started, MPI.LOR)
    )
    try:
        import petsc4py

        if not has_started:
            # PETSc gets none of our command line, and its handler would make SIGTERM an abort.
            arguments = ["sekerka", "-no_signal_handler"]
            petsc4py.init(arguments, comm=everyone if together else MPI.COMM_SELF)
        import dolfinx
    except (ImportError, OSError) as error:
        raise _not_loadable(error) from None
    except AssertionError:  # the only one that DOLFINx makes as it loads
        raise InputError(f"this DOLFINx was built without petsc4py. {_HOW_TO_GET_IT}") from None
    if dolfinx.__version__.split(".")[:2] != DOLFINX_SERIES.split("."):
        raise InputError(f"DOLFINx {dolfinx.__version__} is installed. {_HOW_TO_GET_IT}")
    if (scalar := dolfinx.default_scalar_type.__name__) != "float64":
        raise InputError(f"this DOLFINx computes with {scalar}. {_HOW_TO_GET_IT}")


def _not_loadable(error: Exception) -> InputError:
    try:
        is_installed = importlib.util.find_spec("dolfinx") is not None
    except (ImportError, ValueError):
        is_installed = False
    reason = str(error).partition("\n")[0]
    fault = f"cannot be loaded ({reason})" if is_installed else "is not installed"
    return InputError(f"DOLFINx {fault}. {_HOW_TO_GET_IT}")
