"""Bring the tables of a run by an earlier release up to today's columns."""

import csv
from pathlib import Path

import numpy as np

from sekerka._geometry.components import extract
from sekerka._geometry.front import Front
from sekerka._output.files import write_whole, writing
from sekerka._output.tables import (
    EVENTS,
    FIRST_HISTORY_HEADER,
    FIRST_PARTICLES_HEADER,
    HEADERS,
    HISTORY,
    PARTICLES,
    SECOND_HISTORY_HEADER,
)


def upgrade_tables(folder: Path, initial: Front, cell_size: float) -> None:
    """In runs without their columns, h_f could not change, and nothing could meet the wall."""
    _upgrade_history(folder, initial)
    _add_column(folder / HISTORY, SECOND_HISTORY_HEADER, cell_size)
    _add_column(folder / PARTICLES, FIRST_PARTICLES_HEADER, 0)


def _add_column(path: Path, old_header: str, value: float) -> None:
    with writing(path):
        header, *rows = path.read_bytes().split(b"\n") if path.exists() else [b""]
        if header == old_header.encode():
            lines = [
                HEADERS[path.name].encode(),
                *(row + f",{value}".encode() for row in rows[:-1]),
            ]
            write_whole(path, b"\n".join(lines) + b"\n", durable=True)


def _upgrade_history(folder: Path, initial: Front) -> None:
    """Add the Euler characteristic to the rows that lack it.

    In those runs a surface could only vanish, so the initial front and the events give it exactly.
    Where the events do not account for a row's components, it is nan.
    """
    path = folder / HISTORY
    with writing(path):
        if not path.exists():
            return
        header, *rows = path.read_bytes().split(b"\n")
        if header != FIRST_HISTORY_HEADER.encode():
            return
        own = np.array([part.euler_characteristic for part in extract(initial, initial.identities)])
        vanished = _vanishing_steps(folder / EVENTS)
        ends = np.array([vanished.get(str(label), np.inf) for label in initial.identities])
        names, lines = FIRST_HISTORY_HEADER.split(","), [SECOND_HISTORY_HEADER.encode()]
        for row in rows[:-1]:  # what follows the last line end was cut short
            cells = dict(zip(names, row.split(b","), strict=False))
            if len(cells) == len(names) and cells["step"].isdigit():
                alive = own[ends > int(cells["step"])]
                is_known = initial.dim == 2 or cells["components"] == b"%d" % len(alive)
                lines.append(row + (b",%d" % alive.sum() if is_known else b",nan"))
        write_whole(path, b"\n".join(lines) + b"\n", durable=True)


def _vanishing_steps(path: Path) -> dict[str, int]:
    lines = path.read_text(errors="replace").split("\n")[:-1] if path.exists() else []
    return {
        row["before"]: int(row["step"])
        for row in csv.DictReader(lines)
        if row.get("kind") == "vanish" and row["step"].isdigit()
    }
