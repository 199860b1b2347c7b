"""PETSc options: our defaults, with the user's `solver.petsc` over them."""

import logging
import re
import sys
import weakref
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from petsc4py import PETSc

from sekerka._errors import InputError
from sekerka._parallel import Comm, on_root

log = logging.getLogger("sekerka")

# The solver itself, the two blocks of the Schur preconditioner, and the enriched unknowns.
OUTER, BULK, INTERFACE = "", "fieldsplit_bulk_", "fieldsplit_interface_"
EXTRA = "fieldsplit_extra_"
WORKSPACE = "mat_mumps_icntl_14"

# No order is found as quickly as AMD's. In a PETSc without it, dissection repays on large meshes.
_DISSECT_FROM = 3_000

# These take a place to print to, not a truth value. They are off when they are absent.
_PRINTS = re.compile(r"(^|_)(monitor|view|converged_reason|converged_rate)(_|$)")
# These belong to the whole process, and PETSc reads them only as it starts.
_AT_START = re.compile(r"(log|info|help|malloc|memory|options|objects|on_error|fp_trap)(_|$)")
_LOG_FILE = re.compile(r"(?:(?:ascii)?:([^:]*))?")

_serial_numbers = count()


class Options:
    """Entries in PETSc's database under a prefix of their own, so that two runs don't meet."""

    def __init__(self, user: Mapping[str, Any]) -> None:
        self.prefix = f"sekerka{next(_serial_numbers)}_"
        given = {
            key.lstrip("-"): value
            for key, value in user.items()
            if value is not False or not _PRINTS.search(key.lstrip("-"))
        }
        self._at_start = {key: value for key, value in given.items() if _AT_START.match(key)}
        self.user = {key: value for key, value in given.items() if key not in self._at_start}
        self.workspace = 60  # MUMPS's room for pivots, in per cent; it is raised where it runs out
        self.have_worked = False  # in a whole solve
        self._log: tuple[Comm, str] | None = None
        self._database = PETSc.Options(self.prefix)
        self._keys: set[str] = set()
        self._set(self.user)
        # Also at exit, where PETSc would list what a run that was never closed has left behind.
        self._withdraw = weakref.finalize(self, _withdraw, self._database, self._keys)

    def destroy(self) -> None:
        """Collective, as it prints the log that `log_view` asks for."""
        self._withdraw()
        wanted, self._log = self._log, None
        if wanted is not None and wanted[0]:  # the user may have freed the communicator
            _view_log(*wanted)

    def configure(
        self, thing: PETSc.KSP | PETSc.PC, role: str, defaults: Mapping[str, Any]
    ) -> None:
        self._set({role + key: v for key, v in defaults.items() if role + key not in self.user})
        thing.setOptionsPrefix(self.prefix + role)
        thing.setFromOptions()

    def forget_defaults(self) -> None:
        """Those of one preconditioner would be taken up by the next."""
        ours = self._keys - self.user.keys()
        _withdraw(self._database, ours)
        self._keys -= ours

    def for_factors(
        self, role: str, kind: str, package: str, size: int = 0
    ) -> dict[str, str | int]:
        """Defaults for an "lu" or "cholesky" factorisation, to suit the package finally chosen."""
        options: dict[str, str | int] = {"pc_type": kind, "pc_factor_mat_solver_type": package}
        match self.user.get(role + "pc_factor_mat_solver_type", package):
            case "mumps":
                options[WORKSPACE] = self.workspace
            case "petsc":
                has = PETSc.Sys.hasExternalPackage
                second = "metisnd" if size > _DISSECT_FROM and has("metis") else "qmd"
                options["pc_factor_mat_ordering_type"] = "amd" if has("amd") else second
        return options

    def unused(self) -> list[str]:
        return [key for key in self.user if not PETSc.Options().used(self.prefix + key)]

    def check(self, comm: Comm) -> None:
        """Refuse the values that PETSc can tell are wrong without a matrix, and start its log."""
        for role in (OUTER, BULK, INTERFACE, EXTRA) if self.user else ():
            probe = PETSc.KSP().create(comm)
            probe.setOptionsPrefix(self.prefix + role)
            try:
                probe.setFromOptions()
            except PETSc.Error as error:
                raise InputError(f"solver.petsc: {reason(error)}") from None
            finally:
                probe.destroy()
        for key, value in self._at_start.items():
            place = _LOG_FILE.fullmatch("" if value is True else str(value))
            # Starting the log is collective on all the ranks that started PETSc together.
            if key == "log_view" and place and comm.size >= PETSc.COMM_WORLD.size:
                PETSc.Log.begin()
                self._log = comm, place[1] or ""
            elif value is not False and comm.rank == 0:
                option = f"-{key}" if value is True else f"-{key} {value}".strip()
                log.warning(
                    f"solver.petsc: {key} has no effect here, as PETSc reads it only when it "
                    f'starts. Set the environment variable PETSC_OPTIONS="{option}" instead.'
                )

    def _set(self, values: Mapping[str, Any]) -> None:
        for key, value in values.items():
            self._database[key] = None if value is True or value == "" else value
            self._keys.add(key)


def _view_log(comm: Comm, file: str) -> None:
    """To standard output, if there is no file or it cannot be written."""
    try:
        if file:
            # PETSc would fail on rank 0 alone.
            on_root(comm, lambda: Path(file).write_bytes(b""))
    except OSError as error:
        if comm.rank == 0:
            log.warning(f"solver.petsc: log_view cannot write {file}: {error.strerror}")
        file = ""
    with suppress(OSError, ValueError):
        sys.stdout.flush()  # PETSc prints past Python's buffer
    viewer = PETSc.Viewer().createASCII(file or "stdout", comm=comm)
    PETSc.Log.view(viewer)
    viewer.destroy()


def _withdraw(database: PETSc.Options, keys: set[str]) -> None:
    for key in keys:
        del database[key]


def reason(error: PETSc.Error) -> str:
    """PETSc's own words, without its stack."""
    lines = [line.partition("] ")[2] for line in str(error).splitlines() if "() at " not in line]
    return "; ".join(line for line in lines if line) or f"PETSc error {error.ierr}"
