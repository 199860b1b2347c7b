"""The look that all pictures share, and their files."""

import io
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from sekerka._errors import InputError, spelled
from sekerka_forms.kernel import Floats

DPI = 200
FRAME_DPI = 130
INK = "#22272e"
GREY = "#8b949e"
BLUE = "#1f5fa8"
PALE_BLUE = "#c9def4"
ORANGE = "#d9731a"

STYLE: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.labelsize": 10,
    "axes.linewidth": 0.6,
    "axes.edgecolor": INK,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "grid.color": "#e6e9ed",
    "grid.linewidth": 0.6,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "text.color": INK,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "agg.path.chunksize": 20_000,
}


@contextmanager
def drawing_into(out: Path) -> Iterator[None]:
    """Make the folder, and put the style in force."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with matplotlib.style.context(["default", STYLE]):
            yield
    except OSError as error:
        raise InputError(
            f"cannot write the pictures to {out}: {error.strerror or error}. "
            "Choose another folder with --out."
        ) from error


def refuse_to_replace(out: Path, names: Iterable[str]) -> None:
    if taken := [name for name in names if os.path.lexists(out / name)]:
        raise InputError(
            f"{out} already holds {', '.join(taken)}. Nothing was written. Choose another folder "
            f"with {spelled('--out', 'out=')}, or replace with "
            f"{spelled('--overwrite', 'overwrite=True')}."
        )


def panels(
    count: int, size: tuple[float, float], columns: int, *, extra: tuple[float, float] = (0, 0)
) -> tuple[Figure, list[Axes]]:
    """`count` axes of about `size` inches, in the fewest rows of at most `columns`."""
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    inches = (columns * size[0] + extra[0], rows * size[1] + extra[1])
    figure = Figure(figsize=inches, dpi=DPI, layout=ConstrainedLayoutEngine(wspace=0.05))
    FigureCanvasAgg(figure)
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def fitted(window: Floats, width: float, height: float) -> tuple[float, float]:
    """The largest size with the shape of `window` that is within `width` by `height`."""
    sides = np.ptp(window, axis=0)
    scale = min(width / sides[0], height / sides[1])
    return scale * sides[0], scale * sides[1]


def show_window(axes: Axes, window: Floats) -> None:
    axes.set(xlim=window[:, 0], ylim=window[:, 1], aspect="equal")


def as_graph(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(True)


def time_colours(count: int) -> Floats:
    """From light to dark, so that the order survives in greyscale."""
    return matplotlib.colormaps["viridis"](np.linspace(0.05, 0.85, count)[::-1])


def number(value: float, digits: int = 3) -> str:
    """The value as mathtext, without the dollar signs."""
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if not exponent:
        return mantissa
    if 0 < int(exponent) < 5:
        return f"{float(f'{mantissa}e{exponent}'):.0f}"
    power = f"10^{{{int(exponent)}}}"
    return power if mantissa == "1" else rf"{mantissa}{{\times}}{power}"


def time_labels(times: Sequence[float]) -> list[str]:
    """With enough digits to tell the times apart."""
    enough = (n for n in range(3, 17) if len({number(t, n) for t in times}) == len(set(times)))
    digits = next(enough, 17)
    return [f"$t = {number(time, digits)}$" for time in times]


def as_image(figure: Figure, dpi: int, *, cropped: bool = False) -> Image.Image:
    buffer = io.BytesIO()
    box = "tight" if cropped else None
    figure.savefig(buffer, dpi=dpi, bbox_inches=box, pil_kwargs={"compress_level": 0})
    return Image.open(buffer).convert("RGB")


def save_figure(figure: Figure, path: Path) -> Path:
    if path.suffix == ".pdf":
        figure.savefig(path, dpi=DPI, bbox_inches="tight", metadata={"CreationDate": None})
    else:
        as_image(figure, DPI, cropped=True).save(path, dpi=(DPI, DPI))
    return path


def save_gif(frames: Iterable[Figure], path: Path) -> Path:
    images = [as_image(figure, FRAME_DPI).quantize(128) for figure in frames]
    milliseconds = [int(np.clip(5000 / len(images), 60, 400))] * len(images)
    milliseconds[-1] = 1500
    images[0].save(path, save_all=True, append_images=images[1:], duration=milliseconds, loop=0)
    return path
