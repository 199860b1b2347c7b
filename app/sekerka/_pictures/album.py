"""Which pictures a run gets."""

import logging
from collections.abc import Sequence
from pathlib import Path

from sekerka._errors import InputError
from sekerka._pictures import curves, surfaces
from sekerka._pictures.coarsening import coarsening_figure
from sekerka._pictures.dendrite import dendrite_figure
from sekerka._pictures.history import history_figure
from sekerka._pictures.particles import particles_figure
from sekerka._pictures.potential import potential_figure
from sekerka._pictures.results import Results, read_results
from sekerka._pictures.selection import evenly, nearest, telling
from sekerka._pictures.style import drawing_into, refuse_to_replace, save_gif, save_png

log = logging.getLogger("sekerka")

MOST_FRAMES = 100
MOST_TIMES = 40


def draw_album(
    folder: Path, times: Sequence[float] | None, animate: bool, out: Path, overwrite: bool
) -> list[Path]:
    results = read_results(folder)
    if times is not None and not 1 <= len(times) <= MOST_TIMES:
        raise InputError(f"times: give between 1 and {MOST_TIMES} times, not {len(times)}.")
    if times is not None:
        times = [snapshot.time for snapshot in nearest(results.interfaces, times)]
    for warning in results.warnings:
        log.warning(f"the run has warned that {warning}")
    with drawing_into(out):
        return _draw(results, times, animate, out, overwrite)


def _draw(
    results: Results, times: Sequence[float] | None, animate: bool, out: Path, overwrite: bool
) -> list[Path]:
    drawer = curves if results.dim == 2 else surfaces
    if times is None:
        shown = telling(results, results.interfaces, drawer.default_count(results))
    else:
        shown = nearest(results.interfaces, times)
    figures = {
        "interface.png": drawer.interface_figure(results, shown),
        "history.png": history_figure(results),
        "potential.png": potential_figure(results, times),
        "particles.png": particles_figure(results),
        "coarsening.png": coarsening_figure(results),
        "dendrite.png": dendrite_figure(results, times),
    }
    if not overwrite:
        refuse_to_replace(out, [*filter(figures.get, figures), *["animation.gif"] * animate])
    written = [save_png(figure, out / name) for name, figure in figures.items() if figure]
    if animate:
        frames = drawer.frames(results, evenly(results.interfaces, MOST_FRAMES))
        written.append(save_gif(frames, out / "animation.gif"))
    return written
