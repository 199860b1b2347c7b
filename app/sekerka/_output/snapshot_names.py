"""What the files of a run's meshes are called. Its readers need that too, and load no MPI."""

from typing import NamedTuple

SUBFOLDER = "snapshots"
INTERFACE_SERIES, BULK_SERIES = "interface.pvd", "bulk.pvd"
SCAFFOLD, LABELS = "scaffold.vtp", "scaffold.npz"


class SnapshotEntry(NamedTuple):
    """`pieces` is the number of ranks that wrote the bulk mesh: 0 if it was not written."""

    step: int
    time: float
    pieces: int

    @property
    def interface_file(self) -> str:
        return f"{SUBFOLDER}/interface_{self.step:06}.vtp"

    @property
    def bulk_file(self) -> str:
        return f"{SUBFOLDER}/bulk_{self.step:06}.{'vtu' if self.pieces == 1 else 'pvtu'}"
