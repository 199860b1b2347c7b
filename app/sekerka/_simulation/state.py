"""What a simulation reports after each step, in the user's units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sekerka._geometry.front import Front
from sekerka._surgery.event import Event
from sekerka_forms.kernel import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """The solution at one time. All but `potential` is the same on every rank.

    The numbers are the columns of `history.csv`. `curvature` (κ_γ) and `velocity` (along the outer
    normal) have one value for each of the `points`. `events` came about since the last state.
    `potential` is U, a distributed `dolfinx.fem.Function`. At step 0 nothing has been solved yet:
    `potential` is None, `velocity` is 0, and `curvature` is estimated from the geometry.
    What lies within a scaffold is left out, and a component is then a connected body.
    If the last component vanishes, the last state is at that time, and has no points.
    """

    step: int
    time: float
    dt: float
    energy: float
    volume: float
    volume_loss: float
    dissipation: float
    components: int
    vertices: int
    bulk_dofs: int
    nonlinear_iterations: int
    linear_iterations: int
    order: int
    area: float
    free_energy: float
    surgery_energy: float
    step_error: float
    euler_characteristic: int
    h_f: float
    enthalpy: float
    wetted_area: float
    contact_line: float
    curvature: Floats
    velocity: Floats
    events: tuple[Event, ...]
    _front: Front
    _volumes: Floats  # of its components, within the domain
    _is_snapshot: bool
    _potential: Any
    _whole: Front | None = None  # with the part within a scaffold, which `_front` lacks
    _centroids: Floats | None = None  # if they are not those of `_front`

    def __repr__(self) -> str:
        return (
            f"State(step={self.step}, time={self.time:.6g}, energy={self.energy:.6g}, "
            f"volume={self.volume:.6g}, components={self.components}, vertices={self.vertices})"
        )

    @property
    def points(self) -> Floats:
        """The vertices of the interface, of shape (K, d)."""
        return self._front.points

    @cached_property
    def cells(self) -> Ints:
        """Its segments or triangles, as rows of d indices into `points`."""
        return self._front.cells.copy()  # the run goes on with its own

    @cached_property
    def labels(self) -> Ints:
        """For each vertex, the lasting identity of its component."""
        return self._front.labels.copy()

    @property
    def potential(self) -> Any:
        """U on the bulk mesh: NaN where nothing conducts. All ranks must ask for it together."""
        return None if self._potential is None else self._potential.function()
