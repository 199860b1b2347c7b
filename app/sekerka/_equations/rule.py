"""The rule in time that a step follows."""

from dataclasses import dataclass

from sekerka._bulk.heat import Heat
from sekerka._geometry.front import Front
from sekerka_forms.kernel import Floats


@dataclass(frozen=True, eq=False)
class Sources:
    """Points that sweep the given volumes within a step, and the flux that the rule makes of it."""

    points: Floats
    swept: Floats
    flux: Floats


@dataclass(frozen=True, eq=False)
class Rule:
    """A step of length τ = `dt` from the interface `start`.

    The flux is f = `weight` · s − `carried`. If `conserving`, s holds ω^(m+½), and otherwise ω^m.
    The paper's schemes assemble on `start`. With a prediction Z of the new interface, all is
    assembled on Z instead, and the curvature term holds ω(Z). An error below the share
    `accuracy` of the motion is lost in that of the rule itself, so the solver may stop there.

    The last step was `haste` times as long, if it was longer.
    `heat` has U^m. The rule weighs its past rates by `past`, as it did those that are `carried`.
    """

    start: Front
    dt: float
    conserving: bool
    prediction: Front | None = None
    weight: float = 1.0
    carried: Floats | None = None
    sources: Sources | None = None
    accuracy: float = 0.0
    heat: Heat | None = None
    past: Floats | None = None
    haste: float = 1.0

    @property
    def gain(self) -> float:
        """The volume that the sources hand over."""
        return 0.0 if self.sources is None else -float(self.sources.swept.sum())

    @property
    def wall_instant(self) -> float:
        """The share of δX at which the wall pulls: halfway for the energy, or as all else does."""
        return 0.5 if self.prediction is None else 1.0

    @property
    def geometry(self) -> Front:
        return self.prediction or self.start
