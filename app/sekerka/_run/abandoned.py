"""Free the simulations that a loop over `states` has left unfinished.

Closing is collective, but a generator may be dropped on one rank alone, or at a different moment on
each. So it is only noted then, and closed when all its ranks next start a run together.
"""

import os
from collections import Counter

from sekerka._parallel import Comm, on_root
from sekerka._simulation.loop import Simulation

# The number of a simulation's ranks, and a name that they share.
type Ticket = tuple[int, bytes]

_abandoned: dict[Ticket, Simulation] = {}


def new_ticket(comm: Comm) -> Ticket:
    """Collective."""
    return comm.size, on_root(comm, lambda: os.urandom(16))


def abandon(ticket: Ticket, simulation: Simulation) -> None:
    """Does not communicate."""
    _abandoned[ticket] = simulation


def close_abandoned(comm: Comm) -> None:
    """Collective. The simulations may have run on any communicators within `comm`."""
    votes = Counter(ticket for tickets in comm.allgather(list(_abandoned)) for ticket in tickets)
    for ticket in sorted(votes):
        if votes[ticket] == ticket[0] and ticket in _abandoned:
            _abandoned.pop(ticket).close()
