"""Sekerka: a parallel front tracking solver for the Mullins-Sekerka problem."""

import importlib as _importlib
import typing as _typing

from sekerka import _environment

if _typing.TYPE_CHECKING:
    from sekerka._case.schema import Case
    from sekerka._converge.api import converge
    from sekerka._converge.result import Convergence
    from sekerka._errors import InputError, SekerkaError, SimulationError
    from sekerka._pictures.load import Run, Snapshot, load
    from sekerka._run.api import resume, run, states
    from sekerka._run.result import Result
    from sekerka._simulation.state import State
    from sekerka._surgery.event import Event

    __version__: str

__all__ = [
    "Case",
    "Convergence",
    "Event",
    "InputError",
    "Result",
    "Run",
    "SekerkaError",
    "SimulationError",
    "Snapshot",
    "State",
    "__version__",
    "converge",
    "load",
    "resume",
    "run",
    "states",
]

# Names are loaded on first use, so that `sekerka --help` is quick and needs no DOLFINx.
_HOMES = {
    "Case": "_case.schema",
    "Convergence": "_converge.result",
    "Event": "_surgery.event",
    "InputError": "_errors",
    "Result": "_run.result",
    "Run": "_pictures.load",
    "SekerkaError": "_errors",
    "SimulationError": "_errors",
    "Snapshot": "_pictures.load",
    "State": "_simulation.state",
    "converge": "_converge.api",
    "load": "_pictures.load",
    "resume": "_run.api",
    "run": "_run.api",
    "states": "_run.api",
}

_environment.prepare()


def __getattr__(name: str) -> _typing.Any:
    if name == "__version__":
        return _importlib.import_module("importlib.metadata").version("sekerka")
    if name in _HOMES:
        return getattr(_importlib.import_module(f"sekerka.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'sekerka' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
