"""One stored interface or bulk mesh, which is read on use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from scipy.spatial import KDTree

from sekerka._errors import InputError
from sekerka._files.meshes.run_snapshots import stated_box
from sekerka._geometry.cells import linked
from sekerka._geometry.components import numbered
from sekerka._geometry.curvature import principal_curvatures
from sekerka._geometry.front import Front
from sekerka._geometry.manifold import serial_manifold
from sekerka._geometry.solid import closed
from sekerka._geometry.torus import Torus
from sekerka._geometry.validate import inverted
from sekerka._output.snapshot_names import SCAFFOLD
from sekerka._results import periodic
from sekerka._results.solids import difference
from sekerka._results.spanning import spanning_shares
from sekerka_forms.kernel import Floats

_SCRAP = {2: 5, 3: 24}  # vertices, most of which then lie on the contact line
_WHOLE = "whole_points", "whole_cells"


@dataclass(frozen=True)
class SnapshotFile:
    """That of a run in a `torus` has the pieces of the interface that lie in the box.

    The `scaffold` is the file of that phase. The interface is then stored whole, and also free.
    """

    time: float
    path: Path
    torus: Torus | None = None
    scaffold: "SnapshotFile | None" = None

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
        is_whole = self.scaffold is None or {*_WHOLE} <= {*mesh.field_data}
        if mesh.n_cells == 0 or array not in mesh.point_data or not is_whole:
            advice = " Delete it to plot the others." * (self.path.name != SCAFFOLD)
            raise InputError(f"the snapshot {self.path} is damaged.{advice}")
        return mesh

    @cached_property
    def front(self) -> Front:
        """The whole interface, which passes through any scaffold. Each piece is a component."""
        free = self.free
        if self.scaffold is not None:
            data = self.read("component").field_data
            points, cells = (np.array(data[name]) for name in _WHOLE)
            return numbered(np.ascontiguousarray(points[:, : free.dim]), cells, free.box)
        return free if self.torus is None else numbered(free.points, free.cells, free.box)

    @cached_property
    def free(self) -> Front:
        """With the labels of the run. Where it ends on a scaffold, it encloses nothing."""
        mesh = self.read("component")
        dim, cells = (2, mesh.lines) if mesh.n_lines else (3, mesh.faces)
        return Front(
            np.array(mesh.points[:, :dim], dtype=float),
            np.array(cells, dtype=np.int64).reshape(-1, dim + 1)[:, 1:].copy(),
            np.array(mesh.point_data["component"], dtype=np.int64),
            stated_box(self.path),
        )

    @cached_property
    def solid(self) -> Front:
        """The whole boundary of the enclosed phase, with what it covers of wall and scaffold."""
        return self._phase_within(self.front)

    def _phase_within(self, front: Front) -> Front:
        if (scaffold := self.scaffold) is None:
            return closed(front)
        try:
            return difference(closed(front), scaffold.solid, scaffold.front.bounds)
        except serial_manifold().ManifoldError as error:
            raise InputError(f"cannot take {scaffold.path} from {self.path}: {error}") from None

    def point_data(self, name: str) -> Floats:
        return np.array(self.read(name).point_data[name], dtype=float)

    @property
    def principal_curvatures(self) -> Floats:
        """Of the free part alone, as the hidden part bends away. A scrap is too small for that."""
        free, whole, torus = self.free, self.front, self.torus
        found = principal_curvatures(free.points, free.cells, torus)
        if self.scaffold is None:
            return found
        numbers = np.arange(len(found)) if torus is None else torus.numbered(free.points)
        pieces = linked(len(found), numbers[free.cells])[numbers]
        if (is_scrap := np.bincount(pieces)[pieces] < _SCRAP[free.dim]).any():
            nearest = KDTree(whole.points).query(free.points[is_scrap])[1]
            found[is_scrap] = principal_curvatures(whole.points, whole.cells, torus)[nearest]
        return found

    def spanning(self, box: Floats) -> dict[str, Floats]:
        """For each phase and axis, the share of its volume that joins the two sides of the box."""
        other = inverted(replace(self.front, box=box))
        solids = {"inside": self.solid, "outside": self._phase_within(other)}
        solids |= {"scaffold": self.scaffold.solid} if self.scaffold else {}
        return {name: spanning_shares(solid, box, self.torus) for name, solid in solids.items()}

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


def extent(snapshots: Sequence[SnapshotFile]) -> Floats:
    """The lower and upper corner of the box around all the interfaces."""
    points = np.concatenate([snapshot.free.points for snapshot in snapshots])
    return np.array([points.min(axis=0), points.max(axis=0)])
