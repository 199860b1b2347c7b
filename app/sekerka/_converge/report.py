"""A finished study's findings, in words and in files."""

import json
from collections.abc import Sequence
from typing import Any

from sekerka._converge.estimate import Estimate
from sekerka._converge.levels import expected_order, has_files
from sekerka._converge.position import farthest
from sekerka._converge.result import Convergence
from sekerka._converge.runs import Run
from sekerka._converge.text import columns
from sekerka._errors import spelled
from sekerka._output import vtk
from sekerka._output.files import remove, write_whole
from sekerka._output.study import EXTRAPOLATED, FINDINGS, worthwhile_digits
from sekerka._setup.problem import Problem

_QUANTITIES = ("energy", "volume", "interface")


def describe(found: Convergence, first: Problem, runs: Sequence[Run]) -> str:
    def error(quantity: Estimate, level: int) -> str:
        return "-" if quantity.errors[level] is None else f"{quantity.errors[level]:.2e}"

    head = ("level", "h_f", "steps", "seconds", "energy", "error", "volume", "error")
    rows = [
        (
            *(str(level), f"{run.h_f:.4g}", str(run.state.step), f"{run.seconds:.1f}"),
            *(f"{run.state.energy:#.8g}", error(found.energy, level)),
            *(f"{run.state.volume:#.8g}", error(found.volume, level)),
            error(found.interface, level),
        )
        for level, run in enumerate(runs)
    ]
    moved = farthest(first.front, runs[-1].state.points)
    lines = [
        f"\nAt t = {first.case.time.end:g}, with the estimated errors:",
        columns([(*head, "error in position"), *rows]),
        "",
        _verdict("Energy", found.energy, abs(runs[-1].state.energy), "it"),
        _verdict("Volume", found.volume, abs(runs[-1].state.volume), "it"),
        _verdict("Position", found.interface, moved, f"the {moved:.3g} that it moved"),
    ]
    if any(None in getattr(found, name).errors for name in _QUANTITIES):
        lines.append(
            f"{spelled('--levels ', 'levels=')}{len(runs) + 1} adds a finer level to these, "
            "which may settle that."
        )
    if has_files(first.case):
        lines.append(
            "All levels start from a file's shape as level 0 has it. The errors leave out how far "
            "that is from the true shape."
        )
    return "\n".join(lines)


def _verdict(name: str, quantity: Estimate, scale: float, whole: str) -> str:
    parts = [] if quantity.order is None else [f"observed order {quantity.order:.2f}"]
    if isinstance(value := quantity.extrapolated, float):
        parts.append(f"extrapolated {value:#.{worthwhile_digits(value, quantity.errors[-1])}g}")
    elif value is not None:
        parts.append(f"extrapolated in {EXTRAPOLATED}")
    if (own := quantity.errors[0]) is not None and own > 1e-9 * scale:
        share = f", or {float(f'{100 * own / scale:.2g}'):g}% of {whole}" if own < scale else ""
        parts.append(f"level 0 errs by {own:.2g}{share}")
    return f"{name}: {'; '.join(filter(None, [*parts, quantity.note]))}."


def write(found: Convergence, first: Problem, runs: Sequence[Run]) -> None:
    last, surface = runs[-1].state, found.folder / EXTRAPOLATED
    if (points := found.interface.extrapolated) is None:
        remove(surface)
    else:
        fields = {"component": last.labels}
        vtk.write_vtp(surface, points, last.cells, fields, last.time, last._front.box)
    record: dict[str, Any] = {
        "time": last.time,
        "expected_order": expected_order(first.case),
        "rows": found.rows,
        **{name: dict(vars(getattr(found, name))) for name in _QUANTITIES},
    }
    record["interface"]["extrapolated"] = None if points is None else EXTRAPOLATED
    record["volume"]["values"] = [float(run.state.volume) for run in runs]
    write_whole(found.folder / FINDINGS, (json.dumps(record, indent=2) + "\n").encode())
