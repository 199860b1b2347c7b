"""A finished study's findings, in words and in files."""

import json
from collections.abc import Sequence
from itertools import batched
from typing import Any

from sekerka._converge.estimate import Estimate
from sekerka._converge.levels import expected_order, has_files
from sekerka._converge.position import farthest
from sekerka._converge.result import Convergence
from sekerka._converge.runs import Run, traces_anew
from sekerka._converge.text import columns
from sekerka._errors import spelled
from sekerka._output.files import remove, write_whole
from sekerka._output.snapshots import write_front
from sekerka._output.study import EXTRAPOLATED, FINDINGS, QUANTITIES, worthwhile_digits
from sekerka._setup.problem import Problem

_PER_TABLE = 3  # quantities, so that a line fits a terminal
_DOMINANT = 2.01  # a part of the error is the one to refine if it is so many times the other


def describe(found: Convergence, first: Problem, runs: Sequence[Run]) -> str:
    moved = farthest(first.front, runs[-1].state.points)
    estimates = _estimates(found)
    lines = [f"\nAt t = {first.case.time.end:g}, with the estimated errors:"]
    lines += [table + "\n" for table in _tables(found)]
    head = ("", "error", "share", "in time", "in space", "refine", "basis")
    verdicts = [
        _verdict(name, own, moved if name == "interface" else abs(found.rows[-1][name] or 0.0))
        for name, own in estimates.items()
    ]
    lines += ["The errors of level 0:", columns([head, *verdicts], left=(0, len(head) - 1)), ""]
    lines.append(f"The position's share is of the {moved:.3g} that the interface moved.")
    for note in dict.fromkeys(own.note for own in estimates.values() if own.note):
        names = ", ".join(QUANTITIES[name] for name, own in estimates.items() if own.note == note)
        lines.append(f"{names[0].upper()}{names[1:]}: {note}.")
    if any(own.is_bound or None in own.errors for own in estimates.values()):
        lines.append(
            f"{spelled('--levels ', 'levels=')}{len(found.rows) + 1} adds a finer level to these, "
            "which may settle that."
        )
    if traces_anew(first, found.folder):
        lines.append("The errors leave out how far the image's pixels are from the true shape.")
    elif has_files(first.case):
        lines.append(
            "All levels start from a file's shape as level 0 has it. The errors leave out how far "
            "that is from the true shape."
        )
    return "\n".join(lines)


def _estimates(found: Convergence) -> dict[str, Estimate]:
    return {name: own for name in QUANTITIES if (own := getattr(found, name))}


def _shown(value: float | None, spec: str) -> str:
    return "-" if value is None else format(value, spec)


def _tables(found: Convergence) -> list[str]:
    """Each level's values and errors."""

    def column(head: str, key: str, spec: str) -> list[str]:
        return [head, *(_shown(row[key], spec) for row in found.rows)]

    def pairs(*names: str) -> list[list[str]]:
        both = (
            (column(QUANTITIES[n], n, "#.8g"), column("error", f"error_{n}", ".2e")) for n in names
        )
        return [each for pair in both for each in pair]

    level = column("level", "level", "d")
    costs = [
        column(key, key, spec) for key, spec in (("h_f", ".4g"), ("steps", "d"), ("seconds", ".1f"))
    ]
    position = column("error in position", "error_interface", ".2e")
    tables = [[level, *costs, *pairs("energy", "volume"), position]]
    others = [name for name in _estimates(found) if name not in ("energy", "volume", "interface")]
    tables += [[level, *pairs(*names)] for names in batched(others, _PER_TABLE)]
    return [columns(list(zip(*table, strict=True))) for table in tables]


def _verdict(name: str, own: Estimate, scale: float) -> tuple[str, ...]:
    error, in_time, in_space = own.errors[0], own.time_errors[0], own.space_errors[0]
    basis = ["a bound from the levels' spread"] * own.is_bound
    basis += [] if own.order is None else [f"observed order {own.order:.2f}"]
    if isinstance(value := own.extrapolated, float):
        basis.append(f"extrapolated {value:#.{worthwhile_digits(value, own.errors[-1])}g}")
    elif value is not None:
        basis.append(f"extrapolated in {EXTRAPOLATED}")
    if error is None or in_time is None or in_space is None or error <= 1e-9 * scale:
        return QUANTITIES[name], _shown(error, ".2g"), *"----", "; ".join(basis)
    share = f"{float(f'{100 * error / scale:.2g}'):g}%" if error < scale else ">100%"
    refine = (
        "steps" if in_time > _DOMINANT * in_space
        else "mesh" if in_space > _DOMINANT * in_time
        else "both"
    )  # fmt: skip
    parts = (f"{part:.2g}" for part in (in_time, in_space))
    return QUANTITIES[name], f"{error:.2g}", share, *parts, refine, "; ".join(basis)


def write(found: Convergence, first: Problem, runs: Sequence[Run]) -> None:
    last, surface = runs[-1].state, found.folder / EXTRAPOLATED
    if (points := found.interface.extrapolated) is None:
        remove(surface)
    else:
        write_front(surface, last._front.moved_to(points), {}, last.time)
    record: dict[str, Any] = {
        "time": last.time,
        "expected_order": expected_order(first.case),
        "rows": found.rows,
        **{name: dict(vars(own)) for name, own in _estimates(found).items()},
    }
    record["interface"]["extrapolated"] = None if points is None else EXTRAPOLATED
    record["volume"]["values"] = [row["volume"] for row in found.rows]
    write_whole(found.folder / FINDINGS, (json.dumps(record, indent=2) + "\n").encode())
