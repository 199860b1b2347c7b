"""PETSc options: our defaults, with the user's `solver.petsc` over them."""

import weakref
from collections.abc import Mapping
from itertools import count
from typing import Any

from petsc4py import PETSc

from sekerka._errors import InputError
from sekerka._parallel import Comm

# The solver itself, the two blocks of the Schur preconditioner, and the enriched unknowns.
OUTER, BULK, INTERFACE = "", "fieldsplit_bulk_", "fieldsplit_interface_"
EXTRA = "fieldsplit_extra_"

# Nested dissection takes longer to find than a minimum degree order, but repays it on large meshes.
_DISSECT_FROM = 160_000

_serial_numbers = count()


class Options:
    """Entries in PETSc's database under a prefix of their own, so that two runs don't meet."""

    def __init__(self, user: Mapping[str, Any]) -> None:
        self.prefix = f"sekerka{next(_serial_numbers)}_"
        self.user = {key.lstrip("-"): value for key, value in user.items()}
        self._database = PETSc.Options(self.prefix)
        self._keys: set[str] = set()
        self._set(self.user)
        # Also at exit, where PETSc would list what a run that was never closed has left behind.
        self.destroy = weakref.finalize(self, _withdraw, self._database, self._keys)

    def configure(
        self, thing: PETSc.KSP | PETSc.PC, role: str, defaults: Mapping[str, Any]
    ) -> None:
        self._set({role + key: v for key, v in defaults.items() if role + key not in self.user})
        thing.setOptionsPrefix(self.prefix + role)
        thing.setFromOptions()

    def for_factors(
        self, role: str, kind: str, package: str, size: int = 0
    ) -> dict[str, str | int]:
        """Defaults for an "lu" or "cholesky" factorisation, to suit the package finally chosen."""
        options: dict[str, str | int] = {"pc_type": kind, "pc_factor_mat_solver_type": package}
        match self.user.get(role + "pc_factor_mat_solver_type", package):
            case "mumps":
                options["mat_mumps_icntl_14"] = 60  # room for pivots, in per cent
            case "petsc":
                dissects = size > _DISSECT_FROM and PETSc.Sys.hasExternalPackage("metis")
                options["pc_factor_mat_ordering_type"] = "metisnd" if dissects else "qmd"
        return options

    def unused(self) -> list[str]:
        return [key for key in self.user if not PETSc.Options().used(self.prefix + key)]

    def check(self, comm: Comm) -> None:
        """Refuse the values that PETSc can tell are wrong before it has a matrix."""
        for role in (OUTER, BULK, INTERFACE, EXTRA) if self.user else ():
            probe = PETSc.KSP().create(comm)
            probe.setOptionsPrefix(self.prefix + role)
            try:
                probe.setFromOptions()
            except PETSc.Error as error:
                raise InputError(f"solver.petsc: {reason(error)}") from None
            finally:
                probe.destroy()

    def _set(self, values: Mapping[str, Any]) -> None:
        for key, value in values.items():
            self._database[key] = None if value is True or value == "" else value
            self._keys.add(key)


def _withdraw(database: PETSc.Options, keys: set[str]) -> None:
    for key in keys:
        del database[key]


def reason(error: PETSc.Error) -> str:
    """PETSc's own words, without its stack."""
    lines = [line.partition("] ")[2] for line in str(error).splitlines() if "() at " not in line]
    return "; ".join(line for line in lines if line) or f"PETSc error {error.ierr}"
