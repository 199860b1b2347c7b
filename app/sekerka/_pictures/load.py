"""`sekerka.load`: a run's results as arrays."""

import os
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sekerka._errors import InputError
from sekerka._output.study import is_study
from sekerka._pictures.voxels import voxels
from sekerka._results.read import Results, nearest, read_results
from sekerka._results.snapshot_file import SnapshotFile
from sekerka._results.tables import Table, read_table
from sekerka_forms.kernel import Floats, Ints


class Snapshot:
    """The interface at one `time`, with K vertices in d dimensions.

    In a periodic box it is cut at the seams, and a vertex there comes once for each side.
    """

    def __init__(self, results: Results, file: SnapshotFile) -> None:
        self._results, self._file, mesh = results, file, file.labelled
        self.time: float = file.time
        self.points: Floats = mesh.points.copy()
        self.cells: Ints = mesh.cells.copy()
        self.labels: Ints = mesh.labels.copy()

    def __repr__(self) -> str:
        return (
            f"Snapshot(time={self.time:.6g}, components={len(np.unique(self.labels))}, "
            f"vertices={len(self.points)})"
        )

    @cached_property
    def areas(self) -> Floats:
        """Each vertex's share of the interface: the weights for a mean or a histogram."""
        return self._file.labelled.masses.copy()

    @cached_property
    def curvature(self) -> Floats:
        """The solver's κ_γ at each vertex, which is −2/R on an isotropic sphere."""
        return self._file.point_data("curvature")

    @cached_property
    def velocity(self) -> Floats:
        """The normal speed of each vertex, positive where the enclosed phase grows."""
        return self._file.point_data("velocity")

    @cached_property
    def principal_curvatures(self) -> Floats:
        """Of shape (K, d − 1), ascending, and positive on a ball."""
        return self._file.principal_curvatures

    @cached_property
    def spanning(self) -> dict[str, Floats]:
        """For the phases "inside" and "outside", and each axis, the share of the phase's volume
        that joins the two sides of the box. Along a periodic axis it must join its own image."""
        if (box := self._results.box) is None:
            raise InputError("the domain of this run is no box, so it has no sides to span")
        return self._file.spanning(box)

    def mask(self) -> np.ndarray:
        """The image that `sekerka export` would write to a .npy file."""
        return voxels(self._results, self._file)[0]


class Run:
    """What a run had written when it was loaded. Snapshots are read on use.

    `history`, `events`, `particles` and `tip` map the columns of those tables to arrays. `case`,
    `status` and `warnings` are as in summary.json. `times` are those of the snapshots.
    """

    def __init__(self, folder: Path) -> None:
        self._results = results = read_results(folder, needs_snapshots=False)
        self.folder: Path = folder
        self.status: str = results.status
        self.case: dict[str, Any] = results.case
        self.warnings: tuple[str, ...] = results.warnings
        self.history: Table = results.history
        self.events: Table = read_table(folder / "events.csv", ("time", "kind"))
        self.particles: Table = results.particles
        self.tip: Table = results.tip
        self.times: Floats = np.array([snapshot.time for snapshot in results.interfaces])
        self._end = float(results.history["time"][-1])

    def __repr__(self) -> str:
        return (
            f"Run({str(self.folder)!r}, status={self.status!r}, time={self._end:.6g}, "
            f"steps={len(self.history['time']) - 1}, snapshots={len(self.times)})"
        )

    def at(self, time: float) -> Snapshot:
        """The snapshot nearest to this time, which must lie within the run."""
        if not (stored := self._results.interfaces):
            raise InputError(f"the run in {self.folder} has no snapshot left")
        # A copy, so that a loop over the times does not keep every mesh.
        return Snapshot(self._results, replace(nearest(stored, [time], "time", self._end)[0]))


def load(folder: str | os.PathLike[str]) -> Run:
    """The results in the folder of a run, finished or not. Needs neither DOLFINx nor MPI."""
    path = Path(folder).absolute()
    if is_study(path):
        raise InputError(f"{folder} holds a study: load one level, such as {folder}/level_0.")
    return Run(path)
