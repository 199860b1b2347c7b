"""What `converge` returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from sekerka._converge.estimate import Estimate


@dataclass(frozen=True, eq=False, kw_only=True)
class Convergence:
    """How a study ended, where its files are, and what it found at `time.end`.

    `rows` has a dict for each level that has finished, coarsest first, as `--json` prints them.
    A study whose `status` is "stopped" gives no estimates yet.
    """

    status: Literal["finished", "stopped"]
    folder: Path
    rows: list[dict[str, Any]]
    energy: Estimate
    volume: Estimate
    interface: Estimate
