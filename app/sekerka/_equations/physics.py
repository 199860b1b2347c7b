"""A run's terms and its transport, and the energy that they add up to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sekerka._bulk.heat import Heat
from sekerka._equations.contact import Contact
from sekerka._equations.terms import Drag, Tension, Term, Wetting
from sekerka._equations.transport import Transport
from sekerka._geometry.front import Front
from sekerka._scaffold.scaffold import Scaffold
from sekerka_forms.anisotropy import Anisotropy
from sekerka_forms.kernel import Floats


@dataclass(frozen=True, eq=False)
class Physics:
    """In scaled units: γ, and the drag's share.

    `wetting` is σ_s for each side of the box, or None if all are 0. The energies here take no heed
    of a `scaffold`: its `Layer` has that one.
    """

    gamma: Anisotropy
    transport: Transport = Transport()  # noqa: RUF009
    wetting: Floats | None = None
    drag: float = 0.0
    scaffold: Scaffold | None = None

    @cached_property
    def tension(self) -> Tension:
        return Tension(self.gamma)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        wanted = {
            self.tension: True,
            Wetting(self.wetting): self.wetting is not None,  # type: ignore[arg-type]
            Drag(self.drag): self.drag > 0,
            Contact(self.drag): self.scaffold is not None,
        }
        return tuple(term for term in wanted if wanted[term]) + self.transport.terms

    def is_clear(self, front: Front) -> np.typing.NDArray[np.bool_]:
        """Which components have nothing to do with a scaffold."""
        if self.scaffold is None:
            return np.ones(len(front.identities), dtype=bool)
        return ~self.scaffold.touches(front)

    def own_energy(self, part: Front) -> float:
        """What these components add to the energy of a front, be they holes."""
        return sum(term.energy(part) for term in self.terms)

    def energy(self, front: Front) -> float:
        """That of the interface and the wall."""
        return self.own_energy(front) + front.fills_box * self._full_energy(front)

    def surgery_energy(self, part: Front) -> float:
        """A sum over components, which at a given volume changes as the `energy` does.

        A cut may turn a body on the wall into a hole in a full box. Its own energy then jumps by
        that of the whole wall, and its own volume by that of the box, so the two cancel here.
        """
        full = self._full_energy(part)
        return self.own_energy(part) - (full and full * part.volumes.sum() / part.box_volume)

    def free_energy(self, front: Front, heat: Heat | None) -> float:
        return self.energy(front) + self.transport.energy(front.volume, heat)

    def curvature(self, front: Front) -> Floats:
        """The κ_γ that best satisfies κ W + S X + g = 0 at each vertex."""
        forces, omega = self.tension.gradient(front), front.vertex_normals
        if self.wetting is not None:
            forces += Wetting(self.wetting).gradient(front)
        along, squares = (np.einsum("kp,kp->k", x, omega) for x in (forces, omega))
        return -along / (front.masses * squares)

    def _full_energy(self, front: Front) -> float:
        return 0.0 if front.box is None else sum(t.full_energy(front.bounds) for t in self.terms)
