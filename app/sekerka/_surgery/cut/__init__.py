"""How a contact is cut: within a small ball round it, the thin phase gives way to the other."""

from collections.abc import Iterator

from sekerka._geometry.front import Front
from sekerka._surgery.contact import Contact
from sekerka._surgery.cut.curves import cut_curves
from sekerka._surgery.cut.surfaces import cut_surfaces
from sekerka_forms.kernel import Ints


def cuts(front: Front, contact: Contact, cell_size: float) -> Iterator[tuple[Ints, Front]]:
    """Ways to cut, the best first: the labels of the components that go, and what replaces them.

    The new components are numbered from 0, and keep the vertices away from the ball.
    Their volume is not yet restored, and they may cross something.
    """
    return (cut_curves if front.dim == 2 else cut_surfaces)(front, contact, cell_size)
