"""From the runs of the levels to what a study finds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from sekerka._converge import topology
from sekerka._converge.estimate import Estimate, Series, estimate, numbers
from sekerka._converge.levels import expected_order
from sekerka._converge.position import positions
from sekerka._converge.result import Convergence
from sekerka._converge.runs import Run
from sekerka._setup.problem import Problem

_ROUNDING = 1e-9  # relative: what a solver's tolerance or another number of ranks may change


def assess(first: Problem, runs: Sequence[Run], levels: int, folder: Path) -> Convergence:
    if len(runs) < levels:
        note = f"only {len(runs)} of {levels} levels have finished"
        energy = volume = interface = Estimate(errors=(None,) * len(runs), note=note)
    else:
        energy, volume, interface = _estimates(runs, expected_order(first.case))
    rows = [
        {
            "level": level,
            "folder": str(run.folder),
            "h_f": run.h_f,
            "steps": int(run.state.step),
            "seconds": run.seconds,
            "energy": float(run.state.energy),
            "error_energy": energy.errors[level],
            "error_interface": interface.errors[level],
        }
        for level, run in enumerate(runs)
    ]
    return Convergence(
        status="stopped" if len(runs) < levels else "finished",
        folder=folder,
        rows=rows,
        energy=energy,
        volume=volume,
        interface=interface,
    )


def _estimates(runs: Sequence[Run], order: int) -> tuple[Estimate, Estimate, Estimate]:
    start, note = _first_alike(runs)
    states = [run.state for run in runs]
    doubt = ""
    if len(runs) - start < min(3, len(runs)):
        doubt = note
    elif len(runs) == 2 and set(topology.changes(runs[0])) - {"vanish"}:
        doubt = "the topology changes, which lowers the order, and two levels cannot show how far"

    def judged[T](values: list[T], series: Callable[[Sequence[T], float], Series]) -> Estimate:
        whole = series(values, _ROUNDING)
        sizes = tuple(map(abs, whole.differences))
        if doubt:
            return Estimate(errors=(None,) * len(runs), differences=sizes, note=doubt)
        found = estimate(series(values[start:], _ROUNDING) if start else whole, order)
        notes = "; ".join(filter(None, (note, found.note)))
        return replace(found, errors=(None,) * start + found.errors, differences=sizes, note=notes)

    volumes = [float(state.volume) for state in states]
    # A volume that is conserved errs as the first mesh's did, whatever has happened since.
    is_conserved = all(abs(state.volume_loss) < _ROUNDING for state in states)
    return (
        judged([float(state.energy) for state in states], numbers),
        estimate(numbers(volumes, _ROUNDING), 2) if is_conserved else judged(volumes, numbers),
        judged([state._front for state in states], positions),
    )


def _first_alike(runs: Sequence[Run]) -> tuple[int, str]:
    """The level from which all have the finest's topology, and how the one before it differs."""
    for level in range(len(runs) - 1, 0, -1):
        if how := topology.difference(runs[level - 1], runs[level]):
            return level, f"levels {level - 1} and {level} differ in topology: they {how}"
    return 0, ""
