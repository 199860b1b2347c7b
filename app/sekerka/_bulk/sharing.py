"""Agree among the ranks on values at the unknowns that they share."""

import numpy as np

from sekerka._parallel import Comm
from sekerka_forms.kernel import Floats, Ints


class Sharing:
    """This rank has points with the global `numbers`, and owns a run of `owned` numbers."""

    def __init__(self, comm: Comm, numbers: Ints, owned: int) -> None:
        ends = np.cumsum(comm.allgather(owned))
        first, owners = ends[comm.rank] - owned, np.searchsorted(ends, numbers, side="right")
        self._comm, self._owned = comm, owned
        self._mine = np.flatnonzero(owners == comm.rank)
        self._slots = numbers[self._mine] - first
        others = np.flatnonzero(owners != comm.rank)
        self._sent = [others[owners[others] == rank] for rank in range(comm.size)]
        self._asked = [part - first for part in comm.alltoall([numbers[k] for k in self._sent])]

    def owned(self, values: Floats) -> Floats:
        """For each number of this rank's, the greatest value that any rank gives it."""
        found = np.full((self._owned, *values.shape[1:]), -np.inf)
        found[self._slots] = values[self._mine]
        parcels = self._comm.alltoall([values[points] for points in self._sent])
        for slots, parcel in zip(self._asked, parcels, strict=True):
            found[slots] = np.maximum(found[slots], parcel)
        return found

    def greatest[T: np.ndarray](self, values: T) -> T:
        """The same for each of this rank's points."""
        if self._comm.size == 1:
            return values
        found, agreed = self.owned(values), values.copy()
        agreed[self._mine] = found[self._slots]
        parcels = self._comm.alltoall([found[slots] for slots in self._asked])
        for points, parcel in zip(self._sent, parcels, strict=True):
            agreed[points] = parcel
        return agreed
