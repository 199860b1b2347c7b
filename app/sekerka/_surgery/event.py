"""The record of one piece of surgery."""

from dataclasses import dataclass

# The kinds of event that cut through a contact.
CUTS = ("merge", "split", "genus+", "genus-", "land", "leave")


@dataclass(frozen=True)
class Event:
    """A change to the interface that is no part of a time step.

    `kind` is "vanish", "merge", "split", "genus+", "genus-", "land", "leave", "remesh", "coarsen",
    "contact" or, beside a scaffold, "appear". The components `before` became the components
    `after`, near the point `place`, and the energy, with that of the wall, rose by `energy_change`.
    """

    kind: str
    time: float
    place: tuple[float, ...]
    before: tuple[int, ...]
    after: tuple[int, ...]
    energy_change: float
