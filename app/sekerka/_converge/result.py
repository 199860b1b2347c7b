"""What `converge` returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from sekerka._converge.estimate import Estimate


@dataclass(frozen=True, eq=False, kw_only=True)
class Convergence:
    """How a study ended, where its files are, and what it found.

    `rows` has a dict for each level that has finished, coarsest first, as `--json` prints them.
    A study whose `status` is "stopped" gives no estimates yet. A quantity that the case does not
    have is None. The rates are those of the laws for ⟨R⟩ and 1 / S_v that `sekerka plot` prints.
    """

    status: Literal["finished", "stopped"]
    folder: Path
    rows: list[dict[str, Any]]
    energy: Estimate
    volume: Estimate
    interface: Estimate
    area: Estimate
    wetted_area: Estimate | None = None
    contact_line: Estimate | None = None
    mean_radius: Estimate | None = None
    ripening_rate: Estimate | None = None
    coarsening_rate: Estimate | None = None
    tip_advance: Estimate | None = None
    tip_speed: Estimate | None = None
