"""The errors of a convergence study against the cell size."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sekerka._errors import InputError
from sekerka._output.study import FINDINGS, PICTURE, worthwhile_digits
from sekerka._pictures import style

_LABELS = {"energy": "energy", "volume": "volume", "interface": "position"}


def draw_study(folder: Path, out: Path) -> Path:
    path = folder / FINDINGS
    if not path.exists():
        raise InputError(
            f"the study in {folder} has not finished. Repeat its `sekerka converge` command, or "
            "plot the folder of one of its levels."
        )
    with style.drawing_into(out):
        return style.save_png(_figure(path), out / PICTURE)


def _figure(path: Path) -> Figure:
    figure, row = style.panels(3, (3.1, 2.9), 3, extra=(0, 0.3))
    try:
        record = json.loads(path.read_bytes())
        sizes = np.array([each["h_f"] for each in record["rows"]], dtype=float)
        for axes, (name, label) in zip(row, _LABELS.items(), strict=True):
            _draw(axes, sizes, record[name], record["expected_order"])
            style.as_graph(axes, "$h_f$", f"{label} at {style.time_labels([record['time']])[0]}")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). `sekerka converge` renews it.") from error
    lines = {line.get_label(): line for axes in row for line in axes.lines}
    if lines:
        figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=3)
    return figure


def _draw(axes: Axes, sizes: np.ndarray, found: dict[str, Any], expected: int) -> None:
    errors, changes = (np.array(found[key], dtype=float) for key in ("errors", "differences"))
    axes.set(xscale="log", xlim=(sizes[-1] / 1.3, sizes[0] * 1.3))
    axes.set_xticks(sizes, [f"${style.number(size)}$" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.set_title(_title(found), fontsize=9)
    if "rounding" in found["note"] or not (changes > 0).any():
        axes.set_yticks([])
        return
    axes.set_yscale("log", nonpositive="mask")
    axes.tick_params(axis="y", which="minor", labelsize=7)
    if (errors > 0).any():
        axes.plot(sizes, errors, "o-", color=style.BLUE, label="estimated error", zorder=3)
    axes.plot(
        sizes[:-1],
        changes,
        "s--",
        ms=8,
        color=style.ORANGE,
        mfc="white",
        label="change to the next level",
    )
    guide = changes.max() / 2 * (sizes / sizes[0]) ** expected
    axes.plot(sizes, guide, ":", color=style.GREY, label=f"the scheme's order, {expected}")


def _title(found: dict[str, Any]) -> str:
    order, value = found["order"], found["extrapolated"]
    notes = [note.partition(":")[0] for note in found["note"].split("; ") if note]
    lines = notes if order is None else [f"observed order {order:.2f}"]
    if isinstance(value, float):
        digits = worthwhile_digits(value, found["errors"][-1])
        lines.append(f"extrapolated ${style.number(value, digits)}$")
    return "\n".join(lines)
