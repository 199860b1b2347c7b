"""What `run` and `resume` return."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sekerka._simulation.state import State


@dataclass(frozen=True, kw_only=True)
class Result:
    """How a run ended, where its files are, and its last state.

    `status` is "finished" if it reached `time.end` or its last component vanished, and "stopped" if
    a signal or `max_wall` ended it early. A stopped run can be resumed.
    """

    status: Literal["finished", "stopped"]
    folder: Path
    state: State
