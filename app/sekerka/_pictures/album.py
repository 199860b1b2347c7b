"""Which pictures a run gets."""

import logging
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from sekerka._errors import InputError
from sekerka._output.picture_names import ANIMATION
from sekerka._pictures import curves, surfaces
from sekerka._pictures.coarsening import coarsening_figure, say_spanning
from sekerka._pictures.dendrite import dendrite_figure
from sekerka._pictures.history import history_figure
from sekerka._pictures.particles import particles_figure
from sekerka._pictures.potential import potential_figure
from sekerka._pictures.selection import evenly, telling
from sekerka._pictures.shapes import shapes_figure
from sekerka._pictures.style import drawing_into, refuse_to_replace, save_figure, save_gif
from sekerka._results.read import Results, nearest, read_results

log = logging.getLogger("sekerka")

MOST_FRAMES = 100
MOST_TIMES = 40
_DRAWERS = {2: curves, 3: surfaces}


def draw_album(
    folder: Path,
    times: Sequence[float] | None,
    animate: bool,
    out: Path,
    suffix: str,
    overwrite: bool,
) -> list[Path]:
    results = read_results(folder)
    if times is not None and not 1 <= len(times) <= MOST_TIMES:
        raise InputError(f"times: give between 1 and {MOST_TIMES} times, not {len(times)}.")
    if times is not None:
        times = [snapshot.time for snapshot in nearest(results.interfaces, times)]
    for warning in results.warnings:
        log.warning(f"the run has warned that {warning}")
    with drawing_into(out):
        figures = {f"{name}.{suffix}": f for name, f in _figures(results, times).items() if f}
        if not overwrite:
            refuse_to_replace(out, [*figures, *[ANIMATION] * animate])
        say_spanning(results)
        written = [save_figure(figure, out / name) for name, figure in figures.items()]
        if animate:
            frames = _DRAWERS[results.dim].frames(results, evenly(results.interfaces, MOST_FRAMES))
            written.append(save_gif(frames, out / ANIMATION))
    return written


def _figures(results: Results, times: Sequence[float] | None) -> dict[str, Figure | None]:
    drawer = _DRAWERS[results.dim]
    if times is None:
        shown = telling(results, results.interfaces, drawer.default_count(results))
    else:
        shown = nearest(results.interfaces, times)
    return {
        "interface": drawer.interface_figure(results, shown),
        "history": history_figure(results),
        "potential": potential_figure(results, times),
        "particles": particles_figure(results),
        "coarsening": coarsening_figure(results),
        "shapes": shapes_figure(results, shown),
        "dendrite": dendrite_figure(results, times),
    }
