"""Read a run's folder, which may be unfinished or still being written."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from sekerka._case.schema import on_record
from sekerka._case.tables import DomainTable, Material
from sekerka._errors import InputError
from sekerka._geometry.torus import Torus
from sekerka._output.checkpoint import has_checkpoint, read_latest
from sekerka._output.snapshot_names import BULK_SERIES, INTERFACE_SERIES, SCAFFOLD
from sekerka._results.snapshot_file import SnapshotFile
from sekerka._results.tables import Table, read_table
from sekerka._setup.region import periodic_axes
from sekerka._shapes.volumes import UNIT_BALL
from sekerka_forms.kernel import Floats

_TIP = ("time", "advance", "x", "y", "z")


@dataclass(frozen=True)
class Results:
    """`case` holds the tables of the resolved case. Snapshots are in the order of time.

    `image` has the `pixels` and the `box` of the image that the run started from. A table that the
    run lacks has no columns.
    """

    case: dict[str, Any]
    history: Table
    particles: Table
    interfaces: list[SnapshotFile]
    potentials: list[SnapshotFile]
    image: dict[str, Any] | None = None
    tip: Table = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    status: str = "running"
    scaffold: SnapshotFile | None = None

    @property
    def dim(self) -> int:
        return self.interfaces[0].free.dim

    @cached_property
    def domain(self) -> DomainTable:
        return DomainTable(**self.case.get("domain", {}))

    @cached_property
    def material(self) -> Material:
        return Material(**self.case.get("material", {}))

    def recorded(self, column: str, time: float) -> float:
        """The history's value at a snapshot's time."""
        return float(np.interp(time, self.history["time"], self.history[column]))

    def bodies(self, snapshot: SnapshotFile) -> int:
        """Those of the enclosed phase. Beside a scaffold, the run has counted them."""
        return (
            round(self.recorded("components", snapshot.time)) if self.scaffold else snapshot.bodies
        )

    @property
    def box(self) -> Floats | None:
        """The lower and upper corner of the domain, if it is a box."""
        return None if self.domain.box is None else np.array(self.domain.box)

    @property
    def domain_volume(self) -> float | None:
        """None for a mesh."""
        if radius := self.domain.radius:
            return UNIT_BALL[self.dim] * radius**self.dim
        return None if self.box is None else float(np.ptp(self.box, axis=0).prod())


def read_results(folder: Path, *, needs_snapshots: bool = True) -> Results:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that `sekerka run` wrote.")
    try:
        results = _read_results(folder)
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}.") from error
    if needs_snapshots and not results.interfaces:
        raise InputError(f"the run in {folder} has no snapshot of the interface to draw.")
    return results


def _read_results(folder: Path) -> Results:
    history = read_table(folder / "history.csv", ("time", "energy", "volume", "volume_loss"))
    if not history:
        raise InputError(f"{folder} holds no run: it has no history.csv.")
    if len(history["time"]) == 0:
        raise InputError(f"the run in {folder} has not written its first step yet.")
    interfaces, summary = _read_collection(folder / INTERFACE_SERIES), _read_summary(folder)
    case, status = summary.get("case", {}), str(summary.get("status", "running"))
    # A run that stops between two snapshots leaves its last interface only in final.vtp.
    last = SnapshotFile(float(history["time"][history["energy"] > 0][-1]), folder / "final.vtp")
    if status != "running" and last.path.exists() and all(s.time < last.time for s in interfaces):
        interfaces.append(last)
    results = Results(
        case=case,
        history=history,
        particles=read_table(folder / "particles.csv", ("time", "volume", "radius")),
        interfaces=interfaces,
        potentials=_read_collection(folder / BULK_SERIES),
        image=summary.get("image"),
        tip=read_table(folder / "tip.csv", _TIP) if "initial" in case else {},
        warnings=tuple(map(str, summary.get("warnings") or ())),
        status=status,
    )
    axes = None if (box := results.box) is None else periodic_axes(results.domain, box.shape[1])
    torus = None if box is None or axes is None else Torus(box, axes)
    scaffold = SnapshotFile(0.0, folder / SCAFFOLD, torus) if case.get("scaffold") else None
    interfaces = [replace(one, torus=torus, scaffold=scaffold) for one in interfaces]
    return replace(results, interfaces=interfaces, scaffold=scaffold)


def _read_summary(folder: Path) -> dict[str, Any]:
    """Without that file, what the checkpoint knows of it."""
    if not (path := folder / "summary.json").exists():
        if not has_checkpoint(folder):
            return {}
        problem = read_latest(folder)[0].problem
        case = on_record(problem.case)
        return {"case": case, "image": problem.image, "warnings": problem.warnings}
    try:
        summary = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    match summary.get("image"):
        case None | {"pixels": [int(), int(), *_], "box": [list(), list()]}:
            with suppress(ValueError, AttributeError):
                for name, table in ("domain", DomainTable), ("material", Material):
                    table.model_validate(summary.get("case", {}).get(name, {}))
                return summary
    raise InputError(f"{path} is damaged: its case or its image is not as a run writes it")


def _read_collection(path: Path) -> list[SnapshotFile]:
    """The snapshots of a PVD file, less those that were deleted to save space."""
    if not path.exists():
        return []
    try:
        listed = [
            SnapshotFile(float(entry.attrib["timestep"]), path.parent / entry.attrib["file"])
            for entry in ElementTree.parse(path).iter("DataSet")
        ]
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    return sorted((s for s in listed if s.path.exists()), key=lambda snapshot: snapshot.time)


def nearest(
    snapshots: Sequence[SnapshotFile], times: Sequence[float], key: str = "times", end: float = 0.0
) -> list[SnapshotFile]:
    """The snapshot nearest to each time, each once. `key` starts a message.

    The run ends with the last of them, or at a later `end`.
    """
    stored = np.array([snapshot.time for snapshot in snapshots])
    end = max(end, stored[-1])
    for time in times:
        if not 0 <= time <= 1.005 * end:  # it may have been copied, rounded, from a label
            raise InputError(f"{key}: {time:g} is outside the run, which goes from 0 to {end:g}.")
    return [snapshots[i] for i in sorted({int(np.abs(stored - time).argmin()) for time in times})]
