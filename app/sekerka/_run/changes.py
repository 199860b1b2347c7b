"""What may change when a run is resumed, and whether a stored run is that of a given problem."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sekerka._case.schema import Case
from sekerka._case.source import LISTS
from sekerka._errors import InputError, spelled
from sekerka._output.checkpoint import has_checkpoint, read_latest
from sekerka._output.summary import read_summary
from sekerka._setup.limits import check_steps
from sekerka._setup.problem import Problem

# These say how to go on. All others say what the problem is, or how the saved state is to be read.
_CHANGEABLE = ("time", "output", "solver", "scheme.remesh", "scheme.topology")
_FROM_FINAL = " To go on with other settings, start a new run with final.vtp as its interface."
# These change no result, so a run that failed may have been finished by hand with others.
_MEANS = ("solver.preset", "solver.petsc", "solver.max_iterations", "output.bulk")


def changed_case(case: Case, overrides: Sequence[str], now: float) -> Case:
    """The case of a run that has reached the time `now`, with the `--set` strings applied."""
    if not overrides:
        return case
    tables, advice = case.to_dict(), _FROM_FINAL * (case.initial is None and not case.scaffold)
    for override in overrides:
        key = override.partition("=")[0].strip()
        if any(f"{key}.".startswith(f"{allowed}.") for allowed in _CHANGEABLE):
            continue
        # A job script may well repeat the settings with which it started the run.
        if Case.from_dict(tables, [override]).model_dump() != case.model_dump():
            raise InputError(
                f"{key} cannot change when a run is resumed; only time.*, output.*, solver.*, "
                f"scheme.remesh and scheme.topology can.{advice}"
            )
    if Case.from_dict(tables, overrides).time.tolerance != case.time.tolerance:
        tables["time"].pop("measure", None)  # as in a new run, a given tolerance bounds the worst
    changed = Case.from_dict(tables, overrides)
    if changed.time.end < now * (1 - 1e-12):
        raise InputError(
            f"time.end = {changed.time.end:g} is before the time {now:g} that the run has reached"
        )
    check_steps(changed)
    return changed


def status_of_same(path: Path, problem: Problem) -> str | None:
    """That of the run in this folder, if there is one. It must be a run of this very problem."""
    if not has_checkpoint(path):
        return None
    status = str(read_summary(path).get("status"))
    free = _MEANS if status == "finished" else ()
    if key := difference(read_latest(path)[0].problem, problem, free):
        raise InputError(
            f"{path} holds a run that differs from this case in {key}. Remove that folder, start "
            f"afresh with {spelled('--overwrite', 'overwrite=True')}, or choose another folder."
        )
    return status


def difference(old: Problem, new: Problem, free: tuple[str, ...] = ()) -> str | None:
    """A file may have moved, so it counts by what was read from it."""
    ours, theirs = (dict(_settings(problem.case.to_dict())) for problem in (old, new))
    for key in ours | theirs:
        is_free = key.endswith((".file", ".mesh")) or key == "output.checkpoint_seconds"
        if not (is_free or key.startswith(free)) and ours.get(key) != theirs.get(key):
            return key
    meshes: list[tuple[str, Any, Any]] = [
        ("interface", old.front, new.front),
        ("domain", old.domain, new.domain),
    ]
    if old.scaffold and new.scaffold:
        meshes.append(("scaffold", old.scaffold.boundary.room, new.scaffold.boundary.room))
    for name, a, b in meshes:
        if a.points is None or b.points is None:
            continue
        is_alike = a.points.shape == b.points.shape and np.array_equal(a.cells, b.cells)
        if not (is_alike and abs(a.points - b.points).max() <= 1e-9 * new.domain.size):
            return f"the mesh of its {name}"
    was, now = (d.held if d.wall is None else d.wall[d.held] for d in (old.domain, new.domain))
    return None if np.array_equal(was, now) else "the held part of its wall"


def _settings(tables: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        if key in LISTS:
            value = dict(enumerate(value))
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
