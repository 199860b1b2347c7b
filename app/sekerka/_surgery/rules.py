"""What surgery goes by. It stays the same for as long as the bulk's cells keep their size."""

from dataclasses import dataclass

from sekerka._geometry.domain import Domain
from sekerka._geometry.regions import Contrast
from sekerka._surgery.pieces import Energy


@dataclass(frozen=True)
class Rules:
    """Gaps and cuts go by cells of `cell_size`, and remeshing by cells of `edge_size`.

    A component goes once it shrinks below the radius `smallest`. `energy` must be a sum over cells,
    as it is also asked about single components. With a `contrast` of the conductivities, each
    region of the good phase keeps its volume, and without a bulk each component does. If it
    `looks_ahead`, two bodies merge only where they are about to touch.
    """

    cell_size: float
    edge_size: float
    smallest: float
    energy: Energy
    domain: Domain | None = None
    contrast: Contrast | None = None
    looks_ahead: bool = False
    has_bulk: bool = True
    remesh: bool = True
    topology: bool = True
