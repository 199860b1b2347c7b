"""How a step is coupled and solved. Set-up makes these, so this must not load PETSc."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple


class Variant(NamedTuple):
    """All in which a step of the fast variant differs from the paper's, which has the defaults."""

    # The drag along the interface, as a share of the bulk's resistance across it. With more,
    # vertices crowd into the tips that retract after a cut.
    drag: float = 0.0
    missed: float = 0.0  # of the resistance that the bulk mesh misses, so much is added
    past_steps: int = 0  # that the rule in time builds on, with a prediction that costs no solve
    roughness: float = 0.0  # of the step's own error: the solver may leave so much
    straying: float = 0.0  # the share of the interface that may leave the bulk mesh's fine band
    held_back: float = 0.0  # the share that may be held back from collisions, with no second solve
    # The cells by which surgery goes, in h_f: for gaps, for edges, and for components that vanish.
    gap: float = 1.0
    edge: float = 1.0
    speck: float = 1.0
    # Whether bodies meet only if the next step would close their gap, and are then cut at once.
    looks_ahead: bool = False


PAPER = Variant()
# As it follows the kink of u, a narrower gap is still resolved, and so is a smaller component.
FAST = Variant(
    drag=0.25,
    missed=1.0,
    past_steps=1,
    roughness=0.1,
    straying=0.1013,
    held_back=0.005,
    gap=0.67,
    edge=1.4,
    speck=0.3,
    looks_ahead=True,
)


@dataclass(frozen=True, eq=False)
class Settings:
    exact: bool
    enriched: bool
    variant: Variant
    preset: str
    tolerance: float
    max_iterations: int
    petsc: Mapping[str, Any]
