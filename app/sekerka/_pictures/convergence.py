"""The errors of a convergence study against the cell size."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sekerka._errors import InputError
from sekerka._output.study import DOUBTFUL, FINDINGS, PICTURE, QUANTITIES, worthwhile_digits
from sekerka._output.upgrade import upgrade_findings
from sekerka._pictures import style

_RATES = ("ripening_rate", "coarsening_rate", "tip_speed")
_PARTS = {
    "time_errors": ("in time", "^--", style.ORANGE),
    "space_errors": ("in space", "s--", style.INK),
}


def draw_study(folder: Path, out: Path, suffix: str, overwrite: bool) -> Path:
    path = folder / FINDINGS
    if not path.exists():
        raise InputError(
            f"the study in {folder} has not finished. Repeat its `sekerka converge` command, or "
            "plot the folder of one of its levels."
        )
    if not overwrite:
        style.refuse_to_replace(out, [f"{PICTURE}.{suffix}"])
    with style.drawing_into(out):
        return style.save_figure(_figure(path), out / f"{PICTURE}.{suffix}")


def _figure(path: Path) -> Figure:
    try:
        record = json.loads(path.read_bytes())
        sizes = np.array([each["h_f"] for each in record["rows"]], dtype=float)
        names = [name for name in QUANTITIES if name in record]
        figure, panels = style.panels(len(names), (3.1, 2.9), 4, extra=(0, 0.3))
        end = style.time_labels([record["time"]])[0]
        for axes, name in zip(panels, names, strict=True):
            _draw(axes, sizes, upgrade_findings(record[name]), record["expected_order"])
            style.as_graph(axes, "$h_f$", QUANTITIES[name] + f" at {end}" * (name not in _RATES))
    except (OSError, ValueError, KeyError, TypeError, ZeroDivisionError) as error:
        raise InputError(f"{path} is damaged ({error}). `sekerka converge` renews it.") from error
    lines = {line.get_label(): line for axes in panels for line in axes.lines}
    if lines:
        figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=len(lines))
    return figure


def _draw(axes: Axes, sizes: np.ndarray, found: dict[str, Any], expected: int) -> None:
    errors, changes = (np.array(found[key], dtype=float) for key in ("errors", "differences"))
    axes.set(xscale="log", xlim=(sizes[-1] / 1.3, sizes[0] * 1.3))
    axes.set_xticks(sizes, [f"${style.number(size)}$" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.set_title(_title(found), fontsize=9)
    if "rounding" in found["note"] or not ((errors > 0).any() or (changes > 0).any()):
        axes.set_yticks([])
        return
    axes.set_yscale("log", nonpositive="mask")
    axes.tick_params(axis="y", which="minor", labelsize=7)
    if not (errors > 0).any():
        axes.plot(sizes[:-1], changes, "x:", color=style.INK, label="change to the next level")
        return
    axes.plot(sizes, errors, "o-", color=style.BLUE, label="error bar", zorder=3)
    largest = np.nanmax(errors)
    for key, (label, line, colour) in _PARTS.items():
        part = np.array(found[key], dtype=float)
        if (part > largest / 1000).any():  # or else it would flatten the others
            axes.plot(sizes, part, line, lw=1, ms=7, color=colour, mfc="white", label=label)
    guide = largest / 2 * (sizes / sizes[0]) ** expected
    axes.plot(sizes, guide, ":", color=style.GREY, label=f"the scheme's order, {expected}")


def _title(found: dict[str, Any]) -> str:
    order, value = found["order"], found["extrapolated"]
    notes = [note.partition(":")[0] for note in found["note"].split("; ") if note]
    lines = notes if order is None else [f"observed order {order:.2f}"]
    if found.get("is_bound"):
        lines = ["a bound from the levels' spread", *["which is in doubt"] * (DOUBTFUL in notes)]
    if isinstance(value, float):
        digits = worthwhile_digits(value, found["errors"][-1])
        lines.append(f"extrapolated ${style.number(value, digits)}$")
    return "\n".join(lines)
