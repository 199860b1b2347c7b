"""The checkpoint format, which docs/output.md describes. Every release must read format 1."""

import hashlib
import io
import json
import logging
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sekerka
from sekerka._case.schema import Case, on_record
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._output.snapshot_names import SnapshotEntry
from sekerka._output.upgrade import upgrade_manifest, upgraded_memory
from sekerka._scaffold.scaffold import Boundary
from sekerka._setup.problem import Problem
from sekerka._setup.scaffold import ImageLabels, Scaffolding

log = logging.getLogger("sekerka")

FORMAT = 1
NEWEST, PREVIOUS = "checkpoint.npz", "checkpoint.previous.npz"
MANIFEST, _CHECKSUM = "sekerka.json", "sha256"
BULK_ARRAYS = ("bulk_points", "bulk_cells", "bulk_masses", "bulk_values")  # with a heat capacity

_FRONT = "points", "cells", "labels", "box"

type Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """A problem, how far it has been solved, and what the folder held at that moment.

    `memory` is the simulation's, and empty before the first step. `rows` counts the rows of each
    table. `seconds` and `peak_memory` are the cost so far.
    """

    problem: Problem
    step: int = 0
    time: float = 0.0
    memory: Arrays = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    snapshots: tuple[SnapshotEntry, ...] = ()
    seconds: dict[str, float] = field(default_factory=dict)
    peak_memory: int = 0


class Damaged(Exception):
    """The file is not what was written."""


def encode(checkpoint: Checkpoint) -> bytes:
    problem = checkpoint.problem
    manifest = {
        "format": FORMAT,
        "version": sekerka.__version__,
        "step": checkpoint.step,
        "time": checkpoint.time,
        "case": on_record(problem.case),
        "image": problem.image,
        "endless": problem.is_endless,
        "exponent": problem.exponent,
        "notes": problem.notes,
        "warnings": problem.warnings,
        "rows": checkpoint.rows,
        "snapshots": checkpoint.snapshots,
        "seconds": checkpoint.seconds,
        "peak_memory_bytes": checkpoint.peak_memory,
    }
    groups: dict[str, Mapping[str, Any]] = {
        "domain": {
            name: getattr(problem.domain, name)
            for name in ("bounds", "held", "points", "cells", "wall", "periodic")
        },
        "initial": {name: getattr(problem.front, name) for name in _FRONT},
        "anisotropy": {"matrices": problem.matrices},
        "memory": checkpoint.memory,
    }
    if (scaffold := problem.scaffold) is not None:
        room = scaffold.boundary.room
        groups["room"] = {name: getattr(room, name) for name in _FRONT}
        groups["scaffold"] = {"cosines": scaffold.boundary.cosines}
        groups["image"] = scaffold.labels._asdict() if scaffold.labels else {}
    members = {MANIFEST: json.dumps(manifest).encode()}
    for group, arrays in groups.items():
        for name, values in arrays.items():
            if values is not None:
                stream = io.BytesIO()
                np.save(stream, values, allow_pickle=False)
                members[f"{group}/{name}.npy"] = stream.getvalue()
    return pack(members)


def pack(members: Mapping[str, bytes]) -> bytes:
    """A ZIP archive of the members and their checksum. Deflating would take five times as long."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
        archive.writestr(_CHECKSUM, _checksum(members))
    return stream.getvalue()


def read(path: Path) -> Checkpoint:
    """Raises Damaged, or InputError for a format that this version does not know."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["format"] > FORMAT:
                raise InputError(
                    f"{path} has checkpoint format {manifest['format']}, from Sekerka "
                    f"{manifest.get('version', 'of a later version')}. This is Sekerka "
                    f"{sekerka.__version__}, which reads format {FORMAT}: upgrade it to resume."
                )
            members = {name: archive.read(name) for name in archive.namelist()}
        if members.pop(_CHECKSUM).decode() != _checksum(members):
            raise ValueError("its checksum is wrong")
        return _decode(manifest, members)
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise Damaged(f"{path} is missing") from None
    except PermissionError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # what zipfile and zlib raise depends on which bytes were hit
        raise Damaged(f"{path} is damaged ({error or type(error).__name__})") from None


def has_checkpoint(folder: Path) -> bool:
    """A run that was killed as it saved may have left only the one before."""
    return any((folder / name).exists() for name in (NEWEST, PREVIOUS))


def read_latest(folder: Path) -> tuple[Checkpoint, bool]:
    """The newest checkpoint that is whole, and whether a newer one had to be passed over."""
    try:
        return read(folder / NEWEST), False
    except Damaged as newest:
        try:
            checkpoint = read(folder / PREVIOUS)
        except Damaged as previous:
            raise InputError(f"the run cannot be resumed: {newest}, and {previous}") from None
        log.warning(f"{newest}. Falling back on the checkpoint before, of step {checkpoint.step}.")
        return checkpoint, True


def _decode(manifest: dict[str, Any], members: Mapping[str, bytes]) -> Checkpoint:
    def group(name: str) -> Arrays:
        return {
            member[len(name) + 1 : -len(".npy")]: np.load(io.BytesIO(data), allow_pickle=False)
            for member, data in members.items()
            if member.startswith(f"{name}/")
        }

    upgrade_manifest(manifest)
    domain, scaffold = Domain(**group("domain")), None
    if room := group("room"):
        boundary = Boundary(Front(**room, torus=domain.torus), **group("scaffold"))
        scaffold = Scaffolding(
            boundary, ImageLabels(**image) if (image := group("image")) else None
        )
    problem = Problem(
        case=Case.from_dict(manifest["case"]),
        domain=domain,
        front=Front(**group("initial"), torus=domain.torus),
        matrices=group("anisotropy")["matrices"],
        exponent=manifest["exponent"],
        notes=tuple(manifest["notes"]),
        warnings=tuple(manifest["warnings"]),
        image=manifest["image"],
        is_endless=manifest["endless"],
        scaffold=scaffold,
    )
    return Checkpoint(
        problem=problem,
        step=manifest["step"],
        time=manifest["time"],
        memory=upgraded_memory(group("memory")),
        rows=manifest["rows"],
        snapshots=tuple(SnapshotEntry(*entry) for entry in manifest["snapshots"]),
        seconds=manifest["seconds"],
        peak_memory=manifest["peak_memory_bytes"],
    )


def _checksum(members: Mapping[str, bytes]) -> str:
    digest = hashlib.sha256()
    for name in sorted(members):
        digest.update(name.encode())
        digest.update(members[name])
    return digest.hexdigest()
