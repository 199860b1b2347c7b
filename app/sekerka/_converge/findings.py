"""From the runs of the stages to what a study finds."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from sekerka._converge import topology
from sekerka._converge.estimate import Estimate, estimate, numbers
from sekerka._converge.levels import gains
from sekerka._converge.position import apart, positions
from sekerka._converge.quantities import measure
from sekerka._converge.result import Convergence
from sekerka._converge.runs import Run
from sekerka._output.study import QUANTITIES
from sekerka._setup.problem import Problem

_ROUNDING = 1e-9  # relative: what a solver's tolerance or another number of ranks may change


def assess(first: Problem, runs: Sequence[Run], levels: int, folder: Path) -> Convergence:
    measured = [measure(run.folder, run.state) for run in runs]
    is_stopped, count = len(runs) < 2 * levels - 1, len(runs[::2])
    present = {"energy", "volume", "interface", "area"}.union(*measured[::2])
    values = {name: [own.get(name) for own in measured] for name in QUANTITIES if name in present}
    if is_stopped:
        found = dict.fromkeys(
            values, _no_figure(count, f"only {count} of {levels} levels have finished")
        )
    else:
        found = _estimates(runs, values, gains(first.case))

    def row(level: int, run: Run) -> dict[str, Any]:
        entries = {
            "level": level,
            "folder": str(run.folder),
            "h_f": run.h_f,
            "steps": int(run.state.step),
            "seconds": run.seconds,
            "energy": float(run.state.energy),
            "error_energy": found["energy"].errors[level],
            "error_interface": found["interface"].errors[level],
        }
        for name in (name for name in found if name != "interface"):
            entries |= {name: values[name][2 * level], f"error_{name}": found[name].errors[level]}
        return entries | {"bounds": [name for name, own in found.items() if own.is_bound]}

    return Convergence(
        status="stopped" if is_stopped else "finished",
        folder=folder,
        rows=[row(level, run) for level, run in enumerate(runs[::2])],
        **found,
    )


def _estimates(
    runs: Sequence[Run], values: dict[str, list[Any]], gains: tuple[int, int]
) -> dict[str, Estimate]:
    start, how = _first_alike(runs)
    levels = len(runs[::2])
    obstacle = how if levels - start < min(3, levels) else ""
    if levels == 2 and not obstacle and set(topology.changes(runs[0])) - {"vanish"}:
        obstacle = (
            "the topology changes, which lowers the order, and two levels cannot show how far"
        )

    def of_numbers(own: list[Any], gains: tuple[int, int], obstacle: str) -> Estimate:
        if None not in own:
            return estimate(numbers(own, _ROUNDING), gains, obstacle)
        last = max(k for k, value in enumerate(own) if value is None)
        note, skipped = f"{runs[last].stage} has none", last // 2 + 1
        if levels - skipped < 2:
            return _no_figure(levels, note)
        return _padded(of_numbers(own[2 * skipped :], gains, obstacle), skipped, note)

    found = {
        name: of_numbers(own, gains, obstacle)
        for name, own in values.items()
        if name != "interface"
    }
    # A volume that is conserved errs as the first mesh's did, whatever has happened since.
    if all(abs(run.state.volume_loss) < _ROUNDING for run in runs):
        found["volume"] = of_numbers(values["volume"], (4, 4), "")
    fronts = [run.state._front for run in runs]
    if levels - start < 2:
        position = _no_figure(levels, how)
    else:
        position = estimate(positions(fronts[2 * start :], _ROUNDING), gains, obstacle)
        position = _padded(position, start, how)
    changes = tuple(apart(a, b) for a, b in pairwise(fronts[::2]))
    found["interface"] = replace(position, differences=changes)
    return {name: found[name] for name in values}


def _first_alike(runs: Sequence[Run]) -> tuple[int, str]:
    """The level from which all runs have the finest's topology, and how one before it differs."""
    for coarse, fine in reversed(list(pairwise(runs))):
        if how := topology.difference(coarse, fine):
            pair = f"{coarse.stage} and {fine.stage}"
            return coarse.stage.level + 1, f"the runs differ in topology: {pair} {how}"
    return 0, ""


def _no_figure(levels: int, note: str) -> Estimate:
    none = (None,) * levels
    return Estimate(errors=none, time_errors=none, space_errors=none, note=note)


def _padded(found: Estimate, levels: int, note: str) -> Estimate:
    """With so many coarser levels before its own, which get no figure for this reason."""
    none = (None,) * levels
    return replace(
        found,
        errors=none + found.errors,
        time_errors=none + found.time_errors,
        space_errors=none + found.space_errors,
        note="; ".join(dict.fromkeys(filter(None, (note, found.note)))),
    )
