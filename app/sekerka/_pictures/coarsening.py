"""The coarsening of a structure of any shape: its length 1 / S_v, and its Euler characteristic."""

import logging

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sekerka._pictures import style
from sekerka._pictures.laws import GrowthLaw, NoLaw, draw_law, fit_law, window
from sekerka._pictures.selection import evenly
from sekerka._results.read import Results
from sekerka_forms.kernel import Floats

log = logging.getLogger("sekerka")

MOST_SNAPSHOTS = 100
_PHASES = {"inside": "the enclosed phase", "outside": "the other phase"}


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
    is_simple = (len(s.labelled.identities) == 1 == s.characteristic for s in ends)
    return "area" in results.history and (bool(results.image) or not all(is_simple))


def coarsening_figure(results: Results) -> Figure | None:
    if not coarsens(results):
        return None
    figure, (law, euler) = style.panels(2, (3.6, 2.7), 2)
    times = results.history["time"]
    law.plot(*length_powers(results), color=style.BLUE)
    draw_law(law, fit_coarsening(results), f"S_v^-{results.material.power}")
    per = "" if results.domain_volume else ", per volume of the phase"
    style.as_graph(law, "time", f"$S_v^{{-{results.material.power}}}${per}")

    shown = evenly(results.interfaces, MOST_SNAPSHOTS)
    values = [snapshot.characteristic for snapshot in shown]
    euler.plot(
        [s.time for s in shown], values, "o-", color=style.BLUE, ms=3, label="enclosed phase"
    )
    if results.dim == 3 and "euler_characteristic" in results.history:
        own = results.history["euler_characteristic"]
        euler.step(times, own, where="post", color=style.ORANGE, lw=1, label="interface")
        euler.legend(loc="best")
    euler.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    style.as_graph(euler, "time", r"Euler characteristic $\chi$")
    return figure


def say_spanning(results: Results) -> None:
    """At the first and the last snapshot, where a structure reaches the sides of the box."""
    ends, box = evenly(results.interfaces, 2), results.box
    if box is None or not any(snapshot.front.is_open for snapshot in ends):
        return
    for snapshot in ends:
        parts = (
            f"{', '.join(f'{share:.1%}' for share in shares)} of {_PHASES[name]}"
            for name, shares in snapshot.spanning(box).items()
        )
        axes = ", ".join("xyz"[: results.dim])
        log.info(
            f"At time {snapshot.time:.4g}, the box is spanned along {axes} by {'; '.join(parts)}"
        )
