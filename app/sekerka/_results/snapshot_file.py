"""One stored interface or bulk mesh, which is read on use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyvista

from sekerka._errors import InputError
from sekerka._files.meshes.run_snapshots import stated_box
from sekerka._geometry.components import numbered
from sekerka._geometry.curvature import principal_curvatures
from sekerka._geometry.front import Front
from sekerka._geometry.solid import closed
from sekerka._geometry.torus import Torus
from sekerka._results import periodic
from sekerka._results.spanning import spanning_shares
from sekerka_forms.kernel import Floats


@dataclass(frozen=True)
class SnapshotFile:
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

    def point_data(self, name: str) -> Floats:
        return np.array(self.read(name).point_data[name], dtype=float)

    @property
    def principal_curvatures(self) -> Floats:
        return principal_curvatures(self.labelled.points, self.labelled.cells, self.torus)

    def spanning(self, box: Floats) -> dict[str, Floats]:
        """For each phase and axis, the share of its volume that joins the two sides of the box."""
        front = self.front
        other = Front(front.points, np.ascontiguousarray(front.cells[:, ::-1]), front.labels, box)
        solids = {"inside": self.solid, "outside": closed(other)}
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
    points = np.concatenate([snapshot.front.points for snapshot in snapshots])
    return np.array([points.min(axis=0), points.max(axis=0)])
