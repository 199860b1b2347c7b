"""`sekerka verify`: run levels of the convergence experiment, and print them beside the paper's."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from math import log

from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._parallel import Comm
from sekerka._verification.paper import published
from sekerka._verification.study import Row, level_problem, measure

_HIGHEST_LEVEL = 12
_COLUMNS = {
    "level": 5,
    "h_f": 10,
    "h_gamma": 10,
    "error_u": 10,
    "order ": 5,
    "error_interface": 15,
    "order": 5,
    "bulk_dofs": 9,
    "vertices": 8,
    "volume_loss": 11,
    "steps": 5,
    "seconds": 7,
}


def verify(
    dim: int, levels: Sequence[int], overrides: Sequence[str], as_json: bool, comm: Comm
) -> None:
    if not all(0 <= level <= _HIGHEST_LEVEL for level in levels):
        raise InputError(f"--levels: a level is a whole number from 0 to {_HIGHEST_LEVEL}")
    problems = [level_problem(dim, level, overrides, comm) for level in levels]

    def say(line: str) -> None:
        if comm.rank == 0 and not as_json:
            print(line, flush=True)

    say(_title(dim, problems[0].case))
    say(_line([name.strip() for name in _COLUMNS]))
    rows: list[Row] = []
    for level, problem in zip(levels, problems, strict=True):
        rows.append(measure(problem, level, comm))
        before = rows[-2] if len(rows) > 1 else None
        say(_ours(rows[-1], before))
        if theirs := _theirs(dim, problem.case, rows[-1], before):
            say(theirs)
    if comm.rank == 0 and as_json:
        print(json.dumps([asdict(row) for row in rows], indent=1), flush=True)


def _title(dim: int, case: Case) -> str:
    scheme = case.scheme
    return (
        f"Concentric {'circles' if dim == 2 else 'spheres'} to t = {case.time.end:g}: "
        f"{'volume-conserving' if scheme.conserve_volume else 'linear'} scheme, "
        f"{scheme.coupling} coupling, order {scheme.order}. "
        "Under each row is the paper's for that level, at its own parameters and order 1."
    )


def _ours(row: Row, before: Row | None) -> str:
    ratio = before.h_f / row.h_f if before else 1.0
    return _line(
        [
            str(row.level),
            f"{row.h_f:.4e}",
            f"{row.h_gamma:.4e}",
            *_with_order(row.error_u, before.error_u if before else None, ratio),
            *_with_order(row.error_interface, before.error_interface if before else None, ratio),
            str(row.bulk_dofs),
            str(row.vertices),
            f"{row.volume_loss:.1e}",
            str(row.steps),
            f"{row.seconds:.1f}",
        ]
    )


def _theirs(dim: int, case: Case, ours: Row, ours_before: Row | None) -> str | None:
    table = dim, case.scheme.conserve_volume, case.scheme.coupling
    if (row := published(*table, ours.level)) is None:
        return None
    before = published(*table, ours_before.level) if ours_before else None
    ratio = 2.0 ** (ours.level - ours_before.level) if ours_before else 1.0
    return _line(
        [
            "paper",
            "",
            f"{row.h_gamma:.4e}",
            *_with_order(row.error_u, before.error_u if before else None, ratio),
            *_with_order(row.error_interface, before.error_interface if before else None, ratio),
            str(row.bulk_dofs),
            "",
            f"{row.volume_loss:.1e}" if row.volume_loss else "<1e-10",
        ]
    )


def _with_order(error: float, before: float | None, refinement: float) -> tuple[str, str]:
    has_order = before is not None and refinement != 1
    return f"{error:.4e}", f"{log(before / error, refinement):.2f}" if before and has_order else ""


def _line(cells: Sequence[str]) -> str:
    return "  ".join(
        cell.rjust(width) for cell, width in zip(cells, _COLUMNS.values(), strict=False)
    )
