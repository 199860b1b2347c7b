"""Refuse a run that its ranks cannot hold: in their memory, or with their 32-bit indices."""

import math

from sekerka._errors import InputError
from sekerka._memory import BYTES_PER_RANK, Room, in_bytes
from sekerka._setup.limits import estimated_bytes, further_bytes

# For each rank. In 3d DOLFINx numbers 36 edges of cells for an unknown, and the interface's matrix
# has 63 entries for a vertex. A rank may have a third more than its share.
MOST_UNKNOWNS_A_RANK = 40_000_000
MOST_VERTICES_A_RANK = 25_000_000


def check_room(
    dim: int,
    unknowns: float,
    vertices: float,
    fine: int | None,
    room: Room,
    cause: str | None = None,
    *,
    has_scaffold: bool = False,
) -> None:
    """`cause` is what has set a default `fine`, which is None once it is too late to change it.

    Anything fits into a boundless room.
    """
    alone = estimated_bytes(dim, unknowns, vertices)
    further = further_bytes(dim, vertices, has_scaffold)
    need, fixed = alone + (room.ranks - 1) * further, room.ranks * BYTES_PER_RANK
    what = f"domain.fine = {fine}" if fine else "this run"
    what = f"a right result needs {what}, for {cause}. That" if cause else what
    if need > room.size:
        on_ranks = f" on {room.ranks} ranks" * (room.ranks > 1)
        told = f"{what} would need about {in_bytes(need)} of memory{on_ranks}, and there is {room}."
        verb = "Use"
        if room.size > fixed and fine and not cause:
            # The bulk's share falls at least as fast as the interface's.
            share = (0.8 * (room.size - fixed) / (need - fixed)) ** (1 / (dim - 1))
            told += f" domain.fine = {max(1, int(fine * share))} would fit."
            verb = "Or use"
        remedies = "more memory or machines" + ", fewer ranks on each" * (room.ranks > 1)
        raise InputError(
            f"{told} {verb} {remedies}, or a smaller "
            f"sample. One rank takes {in_bytes(alone)}, and each further one {in_bytes(further)}"
        )
    fewest = math.ceil(max(unknowns / MOST_UNKNOWNS_A_RANK, vertices / MOST_VERTICES_A_RANK))
    if room.ranks < fewest and room.size < math.inf:
        raise InputError(
            f"{what} would need {fewest} ranks or more: with its 32-bit indices, a rank holds up "
            f"to {MOST_UNKNOWNS_A_RANK:,} unknowns and solves for {MOST_VERTICES_A_RANK:,} vertices"
        )
