"""The numbers that people publish of a run, as its tables and `sekerka plot` give them.

Only one rank measures, so Matplotlib and PyVista are loaded on use.
"""

import csv
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from sekerka._errors import InputError
from sekerka._output.tables import TIP
from sekerka._simulation.state import State

log = logging.getLogger("sekerka")


def measure(folder: Path, last: State) -> dict[str, float]:
    """Those that this run has, by their names in `QUANTITIES`."""
    found = {"energy": last.energy, "area": last.area, "volume": last.volume}
    if last._whole is not None:
        found |= {"wetted_area": last.wetted_area, "contact_line": last.contact_line}
    numbers = found | _coarsening(folder) | _tip(folder / TIP)
    return {name: float(value) for name, value in numbers.items() if value is not None}


def column[T](table: Path, name: str, kind: Callable[[str], T]) -> list[T]:
    with suppress(OSError, ValueError, KeyError, TypeError), table.open(newline="") as file:
        return [kind(row[name]) for row in csv.DictReader(file)]
    raise InputError(
        f"cannot read {table}, which a study needs. Remove {table.parent} to run it again."
    )


def _coarsening(folder: Path) -> dict[str, float | None]:
    from sekerka._pictures.coarsening import coarsens, fit_coarsening
    from sekerka._pictures.particles import fit_growth_law, sizes_by_time
    from sekerka._results.read import read_results

    try:
        results = read_results(folder)
        sizes, overall = sizes_by_time(results), coarsens(results) and fit_coarsening(results)
    except InputError as error:  # snapshots may have been deleted to save space
        log.warning(f"no mean radius and no rates: {error}")
        return {}
    has_several = any(len(own.radii) > 1 for own in sizes.values())
    last, ripening = sizes.get(results.history["time"][-1]), fit_growth_law(results, sizes)
    return {
        "mean_radius": last.mean if last and has_several else None,
        "ripening_rate": ripening.rate,
        "coarsening_rate": overall.rate if overall else None,
    }


def _tip(table: Path) -> dict[str, float | None]:
    from sekerka._pictures.laws import tip_speed

    if not table.exists():
        return {}
    times, advances = (np.array(column(table, name, float)) for name in ("time", "advance"))
    return {
        "tip_advance": advances[-1] if len(advances) else None,
        "tip_speed": tip_speed(times, advances),
    }
