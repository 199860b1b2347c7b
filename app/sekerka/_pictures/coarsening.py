"""The coarsening of a structure of any shape: its length 1 / S_v, and its Euler characteristic."""

import logging

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sekerka._pictures import style
from sekerka._pictures.laws import GrowthLaw, NoLaw, draw_law, fit_law, window
from sekerka._pictures.selection import evenly
from sekerka._results.read import Results
from sekerka_forms.kernel import Floats

log = logging.getLogger("sekerka")

MOST_SNAPSHOTS = 100
_PHASES = {"inside": "the enclosed phase", "outside": "the other phase", "scaffold": "the scaffold"}


def length_powers(results: Results) -> tuple[Floats, Floats]:
    """The times, and a power of 1 / S_v, the domain's volume over the free interface's area.

    The volume of a mesh is not on record, so that of the enclosed phase stands in for it.
    """
    is_left = results.history["area"] > 0
    times, areas, volumes = (results.history[key][is_left] for key in ("time", "area", "volume"))
    return times, ((results.domain_volume or volumes) / areas) ** results.material.power


def fit_coarsening(results: Results) -> GrowthLaw | NoLaw:
    steps, powers = length_powers(results)
    return fit_law(steps, powers, window(steps, powers), "steps", "time.max_step")


def coarsens(results: Results) -> bool:
    """A single simple body only relaxes."""
    ends = [results.interfaces[0], results.interfaces[-1]]
    is_simple = (
        len(s.free.identities) == 1 and (results.scaffold or s.characteristic == 1) for s in ends
    )
    return "area" in results.history and (bool(results.image) or not all(is_simple))


def coarsening_figure(results: Results) -> Figure | None:
    if not coarsens(results):
        return None
    figure, (law, topology) = style.panels(2, (3.6, 2.7), 2)
    law.plot(*length_powers(results), color=style.BLUE)
    draw_law(law, fit_coarsening(results), f"S_v^-{results.material.power}")
    per = "" if results.domain_volume else ", per volume of the phase"
    style.as_graph(law, "time", f"$S_v^{{-{results.material.power}}}${per}")
    (_draw_bodies if results.scaffold else _draw_characteristic)(topology, results)
    topology.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return figure


def _draw_characteristic(axes: Axes, results: Results) -> None:
    shown, history = evenly(results.interfaces, MOST_SNAPSHOTS), results.history
    values = [snapshot.characteristic for snapshot in shown]
    axes.plot([s.time for s in shown], values, "o-", color=style.BLUE, ms=3, label="enclosed phase")
    if results.dim == 3 and "euler_characteristic" in history:
        own = history["euler_characteristic"]
        axes.step(history["time"], own, where="post", color=style.ORANGE, lw=1, label="interface")
        axes.legend(loc="best")
    style.as_graph(axes, "time", r"Euler characteristic $\chi$")


def _draw_bodies(axes: Axes, results: Results) -> None:
    history = results.history
    axes.step(history["time"], history["components"], where="post", color=style.BLUE)
    style.as_graph(axes, "time", "bodies")


def say_spanning(results: Results) -> None:
    """At the first and the last snapshot, where a structure reaches the sides of the box."""
    ends, box = evenly(results.interfaces, 2), results.box
    if box is None or not any(snapshot.free.is_open for snapshot in ends):
        return
    axes = ", ".join("xyz"[: results.dim])
    for snapshot in ends:
        parts = "; ".join(
            f"{', '.join(f'{share:.1%}' for share in shares)} of {_PHASES[name]}"
            for name, shares in snapshot.spanning(box).items()
        )
        log.info(f"At time {snapshot.time:.4g}, the box is spanned along {axes} by {parts}")
