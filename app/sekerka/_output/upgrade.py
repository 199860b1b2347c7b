"""Bring the tables of a run by an earlier release up to today's columns."""

import csv
from collections.abc import Callable
from contextlib import suppress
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
    THIRD_HISTORY_HEADER,
)


def upgrade_tables(folder: Path, initial: Front, cell_size: float, latent_heat: float) -> None:
    """In runs without their columns, h_f could not change, there was no heat capacity, and nothing
    could meet the wall."""
    volume = FIRST_HISTORY_HEADER.split(",").index("volume")
    _upgrade_history(folder, initial)
    _add_column(folder / HISTORY, SECOND_HISTORY_HEADER, lambda _: cell_size)
    _add_column(
        folder / HISTORY, THIRD_HISTORY_HEADER, lambda row: -latent_heat * float(row[volume])
    )
    _add_column(folder / PARTICLES, FIRST_PARTICLES_HEADER, lambda _: 0)


def _add_column(path: Path, old_header: str, value: Callable[[list[bytes]], float]) -> None:
    """The one that follows the old header today. A row that is damaged gets nan."""

    def extended(row: bytes) -> bytes:
        with suppress(ValueError, IndexError):
            return row + f",{value(row.split(b','))}".encode()
        return row + b",nan"

    with writing(path):
        header, *rows = path.read_bytes().split(b"\n") if path.exists() else [b""]
        if header == old_header.encode():
            names = HEADERS[path.name].split(",")[: old_header.count(",") + 2]
            lines = [",".join(names).encode(), *map(extended, rows[:-1])]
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
