"""Read a run's folder, which may be unfinished or still being written."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyvista

from sekerka._case.tables import PHASE_CONDUCTIVITIES
from sekerka._errors import InputError
from sekerka._files.meshes.run_snapshots import stated_box
from sekerka._geometry.components import numbered
from sekerka._geometry.front import Front
from sekerka._geometry.solid import closed
from sekerka._geometry.torus import Torus
from sekerka._pictures import periodic
from sekerka_forms.kernel import Floats

type Table = dict[str, Floats]

_TIP = ("time", "advance", "x", "y", "z")


@dataclass(frozen=True)
class Snapshot:
    """That of a run in a `torus` has the pieces of the interface that lie in the box."""

    time: float
    path: Path
    torus: Torus | None = None

    def read(self, array: str) -> Any:
        """The file's mesh, which must have the point data `array`."""
        # VTK reports a damaged file on standard error, and returns an empty mesh.
        try:
            with pyvista.vtk_verbosity("off"):
                reader = pyvista.get_reader(self.path).reader
                reader.Update()
                mesh = pyvista.wrap(reader.GetOutput())
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot read the snapshot {self.path}: {error}") from error
        if mesh.n_cells == 0 or array not in mesh.point_data:
            raise InputError(f"the snapshot {self.path} is damaged. Delete it to plot the others.")
        return mesh

    @cached_property
    def front(self) -> Front:
        """Each piece is a component."""
        front = self.labelled
        return front if self.torus is None else numbered(front.points, front.cells, front.box)

    @cached_property
    def labelled(self) -> Front:
        """With the labels of the run."""
        mesh = self.read("component")
        dim, cells = (2, mesh.lines) if mesh.n_lines else (3, mesh.faces)
        return Front(
            np.array(mesh.points[:, :dim], dtype=float),
            np.array(cells, dtype=np.int64).reshape(-1, dim + 1)[:, 1:],
            np.array(mesh.point_data["component"], dtype=np.int64),
            stated_box(self.path),
        )

    @cached_property
    def solid(self) -> Front:
        """The whole boundary of the enclosed phase, with what it covers of the wall."""
        return closed(self.front)

    @property
    def bodies(self) -> int:
        if self.torus is not None:
            return periodic.bodies(self.solid, self.torus)
        return int(np.count_nonzero(self.solid.volumes > 0))

    @property
    def characteristic(self) -> int:
        """χ of the enclosed phase: bodies less holes in 2d; less tunnels plus pores in 3d."""
        if self.torus is not None:
            return periodic.characteristic(self.solid, self.torus)
        solid = self.solid
        return (
            int(np.sign(solid.volumes).sum()) if solid.dim == 2 else solid.euler_characteristic // 2
        )


@dataclass(frozen=True)
class Results:
    """`case` holds the tables of the resolved case. Snapshots are in the order of time.

    `image` has the `pixels` and the `box` of the image that the run started from.
    """

    case: dict[str, Any]
    history: Table
    particles: Table | None
    interfaces: list[Snapshot]
    potentials: list[Snapshot]
    image: dict[str, Any] | None = None
    tip: Table | None = None
    warnings: tuple[str, ...] = ()

    @property
    def dim(self) -> int:
        return self.interfaces[0].front.dim

    @property
    def power(self) -> int:
        """That of a length which grows linearly as the structure coarsens."""
        material = self.case.get("material", {})
        shared = material.get("conductivity", 1)
        own = (material.get(key, shared) for key in PHASE_CONDUCTIVITIES)
        return 3 if any(own) else 4

    @property
    def box(self) -> Floats | None:
        """The lower and upper corner of the domain, if it is a box."""
        corners = self.case.get("domain", {}).get("box")
        return None if corners is None else np.sort(np.array(corners, dtype=float), axis=0)

    @property
    def domain_volume(self) -> float | None:
        """None for a mesh."""
        if radius := self.case.get("domain", {}).get("radius"):
            return float((np.pi if self.dim == 2 else 4 * np.pi / 3) * radius**self.dim)
        return None if self.box is None else float(np.ptp(self.box, axis=0).prod())


def read_results(folder: Path) -> Results:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that `sekerka run` wrote.")
    try:
        return _read_results(folder)
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}.") from error


def _read_results(folder: Path) -> Results:
    if not (folder / "history.csv").exists():
        raise InputError(f"{folder} holds no run: it has no history.csv.")
    history = _read_table(folder / "history.csv", ("time", "energy", "volume", "volume_loss"))
    interfaces = _read_collection(folder / "interface.pvd")
    if history is None or not interfaces:
        raise InputError(f"the run in {folder} has no snapshot of the interface to draw.")
    summary = _read_summary(folder / "summary.json")
    # A run that stops between two snapshots leaves its last interface only in final.vtp.
    last = Snapshot(float(history["time"][history["energy"] > 0][-1]), folder / "final.vtp")
    has_ended = summary.get("status", "running") != "running"
    if has_ended and last.path.exists() and last.time > interfaces[-1].time:
        interfaces.append(last)
    domain = summary.get("case", {}).get("domain", {})
    if (axes := domain.get("periodic")) and (box := np.array(domain["box"], dtype=float)).size:
        flags = np.array([axes is True or axis in axes for axis in "xyz"[: box.shape[1]]])
        interfaces = [replace(one, torus=Torus(box, flags)) for one in interfaces]
    return Results(
        case=summary.get("case", {}),
        history=history,
        particles=_read_table(folder / "particles.csv", ("time", "volume", "radius")),
        interfaces=interfaces,
        potentials=_read_collection(folder / "bulk.pvd"),
        image=summary.get("image"),
        tip=_read_table(folder / "tip.csv", _TIP) if "initial" in summary.get("case", {}) else None,
        warnings=tuple(map(str, summary.get("warnings") or ())),
    )


def _read_summary(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {}
    try:
        summary = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    match summary.get("image"):
        case None | {"pixels": [int(), int(), *_], "box": [list(), list()]}:
            case = summary.get("case", {})
            if isinstance(case, dict) and isinstance(case.get("domain", {}), dict):
                return summary
    raise InputError(f"{path} is damaged: its case or its image is not as a run writes it")


def _read_table(path: Path, required: tuple[str, ...]) -> Table | None:
    """The columns by name, or None if there is no row."""
    if not path.exists():
        return None
    # What follows the last line end is a row that is still being written.
    lines = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")[:-1]
    if len(lines) < 2:
        return None
    names = lines[0].split(",")
    if missing := [name for name in required if name not in names]:
        raise InputError(f"{path} was not written by Sekerka: it has no column '{missing[0]}'.")
    try:
        rows = np.loadtxt(lines[1:], delimiter=",", ndmin=2)
        return dict(zip(names, rows.T, strict=True))
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from error


def _read_collection(path: Path) -> list[Snapshot]:
    """The snapshots of a PVD file, less those that were deleted to save space."""
    if not path.exists():
        return []
    try:
        listed = [
            Snapshot(float(entry.attrib["timestep"]), path.parent / entry.attrib["file"])
            for entry in ElementTree.parse(path).iter("DataSet")
        ]
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    return sorted((s for s in listed if s.path.exists()), key=lambda snapshot: snapshot.time)
