"""The VTK files of a run, and the two series that list them."""

import io
import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sekerka._case.schema import Case
from sekerka._geometry.fold import folded
from sekerka._geometry.front import Front
from sekerka._geometry.points import in_space
from sekerka._geometry.validate import inverted
from sekerka._output import vtk
from sekerka._output.files import PARTIAL, remove, sync, write_whole, writing
from sekerka._output.snapshot_names import (
    BULK_SERIES,
    INTERFACE_SERIES,
    LABELS,
    SCAFFOLD,
    SUBFOLDER,
    SnapshotEntry,
)
from sekerka._parallel import Comm, on_all, on_root
from sekerka._setup.scaffold import Scaffolding
from sekerka._simulation.state import State
from sekerka_forms.kernel import Floats

log = logging.getLogger("sekerka")

_OUR_NAMES = re.compile(
    r"(?:interface_(\d{6,})\.vtp|bulk_(\d{6,})(?:\.pvtu|(?:_rank\d+)?\.vtu))"
    rf"({re.escape(PARTIAL)})?"
)


class Snapshots:
    """All methods but `sync` are collective."""

    def __init__(self, folder: Path, comm: Comm, kept: Sequence[SnapshotEntry]) -> None:
        """Remove all snapshots but those to be `kept`."""
        self._folder, self._comm = folder, comm
        self._unsynced: list[Path] = []
        self._gone: set[int] = set()
        self.taken = list(kept)
        self.taken = on_root(comm, self._cut_back)

    def take(self, state: State, case: Case) -> None:
        comm = self._comm
        has_bulk = case.output.bulk and state._potential is not None
        snapshot = SnapshotEntry(int(state.step), float(state.time), comm.size if has_bulk else 0)
        pieces = []
        if has_bulk:
            points, cells, u = state._potential.piece()

            def write_piece() -> None:
                path = self._folder / snapshot.bulk_file
                if comm.size > 1:
                    path = path.with_name(f"{path.stem}_rank{comm.rank}.vtu")
                vtk.write_vtu(path, points, cells, {"u": u}, state.time)
                self._unsynced.append(path)

            on_all(comm, write_piece)
            pieces = [f"bulk_{state.step:06}_rank{rank}.vtu" for rank in range(comm.size)]

        def write_rest() -> None:
            if snapshot.pieces > 1:
                vtk.write_pvtu(self._folder / snapshot.bulk_file, pieces, ["u"])
                self._unsynced.append(self._folder / snapshot.bulk_file)
            write_interface(self._folder / snapshot.interface_file, state, case)
            self._unsynced.append(self._folder / snapshot.interface_file)
            self._write_series([*self.taken, snapshot])

        on_root(comm, write_rest)
        self.taken.append(snapshot)

    def sync(self) -> None:
        """Wait until this rank's files are on the disk."""
        if self._unsynced:
            for path in (*self._unsynced, self._folder / SUBFOLDER):
                sync(path)
            self._unsynced.clear()

    def _cut_back(self) -> list[SnapshotEntry]:
        subfolder = self._folder / SUBFOLDER
        with writing(subfolder):
            subfolder.mkdir(exist_ok=True)
            present = {f"{SUBFOLDER}/{path.name}" for path in subfolder.iterdir()}
        # Users delete snapshots to make room. A series must not name a file that has gone.
        kept = [
            s if s.bulk_file in present else s._replace(pieces=0)
            for s in self.taken
            if s.interface_file in present or s.bulk_file in present
        ]
        self._gone = {s.step for s in kept if s.interface_file not in present}
        if kept != self.taken or self._gone:
            log.warning(f"some files in {subfolder} have gone. The run goes on without them.")
        self._write_series(kept)
        steps = {snapshot.step for snapshot in self.taken}
        for name in present:
            match = _OUR_NAMES.fullmatch(Path(name).name)
            if match and (match[3] or int(match[1] or match[2]) not in steps):
                remove(self._folder / name)
        return kept

    def _write_series(self, taken: Sequence[SnapshotEntry]) -> None:
        interfaces = [(s.time, s.interface_file) for s in taken if s.step not in self._gone]
        bulks = [(s.time, s.bulk_file) for s in taken if s.pieces]
        for name, series in ((INTERFACE_SERIES, interfaces), (BULK_SERIES, bulks)):
            if series:
                vtk.write_pvd(self._folder / name, series)
            else:
                remove(self._folder / name)  # readers fail on a series with no entry


def write_interface(path: Path, state: State, case: Case) -> None:
    box = None if case.domain.box is None else np.array(case.domain.box)
    fields = {"curvature": state.curvature, "velocity": state.velocity}
    write_front(path, state._front, fields, state.time, box, state._whole)


def write_front(
    path: Path,
    front: Front,
    fields: dict[str, Floats],
    time: float,
    domain: Floats | None = None,
    whole: Front | None = None,
) -> None:
    """With its components. A periodic one is cut at the seams, and its pieces put into the box.

    The `whole`, of which a scaffold hides a part, goes into the field data, which no viewer draws.
    """
    hidden: dict[str, np.ndarray] = {}
    if whole is not None:
        mesh = whole if whole.torus is None else folded(whole.torus, whole.points, whole.cells)
        hidden = {"whole_points": in_space(mesh.points), "whole_cells": mesh.cells}
    points, cells, labels, box = front.points, front.cells, front.labels, front.box
    if front.torus is not None:
        rows = np.reshape(list(fields.values()), (len(fields), len(points))).T
        points, cells, rows, parents = folded(front.torus, points, cells, rows)
        fields, labels, box = dict(zip(fields, rows.T, strict=True)), labels[parents], front.bounds
    vtk.write_vtp(path, points, cells, fields | {"component": labels}, time, box, domain, hidden)


def write_scaffold(folder: Path, scaffold: Scaffolding) -> None:
    boundary = scaffold.boundary
    angles = {"contact_angle": np.degrees(np.arccos(boundary.cosines))}
    write_front(folder / SCAFFOLD, inverted(boundary.room), angles, 0.0)
    if scaffold.labels is not None:
        np.savez_compressed(stream := io.BytesIO(), **scaffold.labels._asdict())
        write_whole(folder / LABELS, stream.getvalue())


def snapshot_files(folder: Path) -> list[Path]:
    """The files that are named as snapshots are."""
    return [path for path in (folder / SUBFOLDER).glob("*") if _OUR_NAMES.fullmatch(path.name)]
