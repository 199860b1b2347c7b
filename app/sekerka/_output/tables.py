"""The CSV files of a run. They grow by whole rows."""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.points import in_space
from sekerka._geometry.rays import is_inside
from sekerka._output.files import write_whole, writing
from sekerka._simulation.state import State
from sekerka._surgery.event import Event

log = logging.getLogger("sekerka")

HISTORY, EVENTS, PARTICLES = "history.csv", "events.csv", "particles.csv"
TIP = "tip.csv"  # only for a run with a heat capacity
# The columns that every release has written. Later ones come after them.
FIRST_HISTORY_HEADER = (
    "step,time,dt,energy,volume,volume_loss,dissipation,components,vertices,bulk_dofs,"
    "nonlinear_iterations,linear_iterations,order,area,free_energy,surgery_energy,step_error"
)
SECOND_HISTORY_HEADER = FIRST_HISTORY_HEADER + ",euler_characteristic"
THIRD_HISTORY_HEADER = SECOND_HISTORY_HEADER + ",h_f"
FIRST_PARTICLES_HEADER = "step,time,component,volume,radius,x,y,z"
HEADERS = {
    HISTORY: THIRD_HISTORY_HEADER + ",enthalpy",
    EVENTS: "step,time,kind,x,y,z,before,after,energy_change",
    PARTICLES: FIRST_PARTICLES_HEADER + ",on_wall",
    TIP: "step,time,advance,x,y,z",
}
_HISTORY_COLUMNS = HEADERS[HISTORY].split(",")

type Row = Sequence[object]


class Table:
    """Opens the file, and cuts it back to the `rows` rows that it had at the step `step`."""

    def __init__(self, path: Path, rows: int, step: int) -> None:
        self.path = path
        with writing(path):
            lines = path.read_bytes().splitlines(keepends=True) if rows and path.exists() else []
            kept = [line for line in lines[1 : rows + 1] if _is_row_up_to(line, step)]
            if len(kept) < rows:
                log.warning(
                    f"{path} has only {len(kept)} of the {rows} rows that it had at the "
                    "checkpoint. The run goes on without the others."
                )
            write_whole(path, [f"{HEADERS[path.name]}\n".encode(), *kept], durable=bool(kept))
            self._file = path.open("ab", buffering=0)
        self.rows = len(kept)

    def append(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        # str gives the shortest digits from which a float is read back exactly.
        data = "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
        written = 0
        with writing(self.path):
            try:
                while written < len(data):
                    written += self._file.write(data[written:])
            except OSError:
                with suppress(OSError):
                    self._file.truncate(os.fstat(self._file.fileno()).st_size - written)
                raise
        self.rows += len(rows)

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


def history_row(state: State) -> Row:
    return [getattr(state, column) for column in _HISTORY_COLUMNS]


def event_row(step: int, event: Event) -> Row:
    before, after = (" ".join(map(str, labels)) for labels in (event.before, event.after))
    place = in_space(np.array(event.place)).tolist()
    return [step, event.time, event.kind, *place, before, after, event.energy_change]


def tip_row(state: State, first: Front) -> Row:
    """The tip is the vertex that is furthest outside the first interface, or else least inside."""
    places = state.points
    if first.box is not None:  # a ray along the wall would miss the rim
        places = places + 1e-9 * (first.box.mean(axis=0) - places)
    advances = distances(first, state.points)[0] * np.where(is_inside(first, places), -1, 1) + 0.0
    tip = int(np.argmax(advances))
    return [state.step, state.time, float(advances[tip]), *in_space(state.points[tip]).tolist()]


def particle_rows(state: State) -> list[Row]:
    front = state._front
    columns = (
        front.identities,
        front.volumes,
        front.volume_radii,
        in_space(front.centroids),
        front.on_wall,
    )
    return [
        [state.step, state.time, label, volume, radius, *centroid, int(on_wall)]
        for label, volume, radius, centroid, on_wall in zip(
            *(c.tolist() for c in columns), strict=True
        )
    ]


def _is_row_up_to(line: bytes, step: int) -> bool:
    first = line.partition(b",")[0]
    return line.endswith(b"\n") and first.isdigit() and int(first) <= step
