"""The CSV files of a run. They grow by whole rows."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front, ball_radii
from sekerka._geometry.points import in_space
from sekerka._geometry.rays import is_inside
from sekerka._geometry.torus import wrapped
from sekerka._output.files import write_whole, writing
from sekerka._setup.problem import Problem
from sekerka._simulation.state import State
from sekerka._surgery.event import Event

HISTORY, EVENTS, PARTICLES = "history.csv", "events.csv", "particles.csv"
COMMON_TABLES = EVENTS, HISTORY, PARTICLES
TIP = "tip.csv"  # only for a run with a heat capacity
# The columns that every release has written. Later ones come after them.
FIRST_HISTORY_HEADER = (
    "step,time,dt,energy,volume,volume_loss,dissipation,components,vertices,bulk_dofs,"
    "nonlinear_iterations,linear_iterations,order,area,free_energy,surgery_energy,step_error"
)
HEADERS = {
    HISTORY: FIRST_HISTORY_HEADER + ",euler_characteristic,h_f,enthalpy,wetted_area,contact_line",
    EVENTS: "step,time,kind,x,y,z,before,after,energy_change",
    PARTICLES: "step,time,component,volume,radius,x,y,z,on_wall",
    TIP: "step,time,advance,x,y,z",
}
_HISTORY_COLUMNS = HEADERS[HISTORY].split(",")

type Row = Sequence[object]


class CsvFile:
    """Writes the file anew, with these lines below its header."""

    def __init__(self, path: Path, lines: Sequence[str]) -> None:
        self.path, self.rows = path, len(lines)
        data = (f"{line}\n".encode() for line in (HEADERS[path.name], *lines))
        write_whole(path, data, durable=bool(lines))

    def append(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        # str gives the shortest digits from which a float is read back exactly.
        data = "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
        # By its name each time, as an editor that saves the table puts another file there.
        with writing(self.path), self.path.open("ab", buffering=0) as file:
            if (size := file.tell()) == 0:
                data = f"{HEADERS[self.path.name]}\n".encode() + data
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError:
                with suppress(OSError):
                    file.truncate(size)
                raise
        self.rows += len(rows)


def table_names(problem: Problem) -> list[str]:
    return [*COMMON_TABLES, *[TIP] * (problem.case.initial is not None)]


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
    return [
        state.step,
        state.time,
        float(advances[tip]),
        *in_space(wrapped(first.torus, state.points[tip])).tolist(),
    ]


def particle_rows(state: State) -> list[Row]:
    front = state._front
    volumes = np.where(front.is_endless, np.nan, state._volumes)
    columns = (
        front.identities,
        volumes,
        ball_radii(volumes, front.dim),
        in_space(
            wrapped(front.torus, front.centroids if state._centroids is None else state._centroids)
        ),
        np.where(front.winds, 2, front.on_wall),
    )
    return [
        [state.step, state.time, label, volume, radius, *centroid, int(on_wall)]
        for label, volume, radius, centroid, on_wall in zip(
            *(c.tolist() for c in columns), strict=True
        )
    ]
