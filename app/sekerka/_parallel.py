"""Small helpers for MPI. Every rank must call those that take a communicator."""

import io
import math
import pickle
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5
from numpy.typing import NDArray

from sekerka._team import Team, working_as

type Comm = MPI.Intracomm

MOST_INDEX = 2**31 - 1


def mpi_library() -> str:
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def large(comm: Comm) -> Comm:
    """For objects that may exceed 2 GB, at which a plain message ends under Open MPI."""
    return pkl5.Intracomm(comm)


def on_root[T](comm: Comm, job: Callable[[], T]) -> T:
    """Do `job` on rank 0. All ranks return its result, or all raise its exception."""
    if comm.size == 1:
        return job()
    result, error = None, None
    if comm.rank == 0:
        try:
            result = job()
        except Exception as raised:
            error = raised
    result, copy = large(comm).bcast((result, error))
    if copy is not None:
        raise error or copy
    return result


def on_all[T](comm: Comm, job: Callable[[], T]) -> T:
    """Do `job`, which must not communicate, on each rank. If any rank raises, all do."""
    if comm.size == 1:
        return job()
    result, error = None, None
    try:
        result = job()
    except Exception as raised:
        error = raised
    for copy in comm.allgather(error):
        if copy is not None:
            raise error or copy
    return result  # type: ignore[return-value]


class Peers(Team):
    """Ranks that all have the same items, and all want the results. `poll` is collective."""

    keeps_lone_items = False

    def __init__(self, comm: Comm, poll: Callable[[], None] = lambda: None) -> None:
        super().__init__(poll)
        self._comm, self.size, self.is_speaker = comm, comm.size, comm.rank == 0
        self._first = 0  # each deal goes on where the last one ended, so that few items spread too

    def results[I, R](self, job: Callable[[I], R], items: Sequence[I]) -> list[R]:
        if self.size == 1 or len(items) == 0:
            return super().results(job, items)
        first = self._first if len(items) % self.size else 0  # so that a rank keeps its share
        self._first = (self._first + len(items)) % self.size
        own = _attempts(job, items[(self._comm.rank - first) % self.size :: self.size])
        # Two collectives, where those for large objects send many messages.
        pickles = concatenate(self._comm, np.frombuffer(pickle.dumps(own, 5), dtype=np.uint8))
        stream = io.BytesIO(pickles.data)
        hands = [pickle.load(stream) for _ in range(self.size)]
        return _in_order(own, hands[first:] + hands[:first])


class _Leader(Team):
    def __init__(self, comm: Comm, poll: Callable[[], None]) -> None:
        super().__init__(poll)
        self._comm, self.size = comm, comm.size

    def results[I, R](self, job: Callable[[I], R], items: Sequence[I]) -> list[R]:
        if self.size == 1 or len(items) == 1:
            return super().results(job, items)
        orders = [(job, items[rank :: self.size]) for rank in range(self.size)]
        self._comm.scatter([None, *orders[1:]])
        own = _attempts(*orders[0])
        return _in_order(own, [own, *self._comm.gather(None)[1:]])  # type: ignore[index]


def led_by_root[T](comm: Comm, job: Callable[[], T], poll: Callable[[], None] = lambda: None) -> T:
    """As `on_root`, but the others do their part of what it has `shared`. Only rank 0 polls."""
    wide = large(comm)

    def lead() -> T:
        try:
            with working_as(_Leader(wide, poll)):
                return job()
        finally:
            wide.scatter([None] * comm.size)

    while comm.rank > 0 and (order := wide.scatter(None)) is not None:
        wide.gather(_attempts(*order))
    return on_root(comm, lead)


def _attempts(job: Callable[[Any], Any], items: Sequence[Any]) -> Any:
    """One rank's results, or the exception that kept it from them."""
    try:
        return [job(item) for item in items]
    except Exception as error:
        return error


def _in_order(own: Any, hands: list[Any]) -> list[Any]:
    """The ranks' `_attempts` at items that were dealt like cards."""
    for hand in (own, *hands):
        if isinstance(hand, Exception):
            raise hand
    results = [None] * sum(map(len, hands))
    for rank, hand in enumerate(hands):
        results[rank :: len(hands)] = hand
    return results


def share(count: int, comm: Comm) -> slice:
    """This rank's part of `count` items that are dealt out in contiguous runs."""
    return slice(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size)


def total(comm: Comm, value: float) -> float:
    """The sum of a number over the ranks."""
    return float(value) if comm.size == 1 else float(reduce(comm, np.array([value], float))[0])


def reduce(comm: Comm, values: NDArray[Any], op: MPI.Op = MPI.SUM) -> NDArray[Any]:
    """The elementwise sum (or other reduction) of an array over the ranks."""
    result = np.array(values, order="C")
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, result, op)
    return result


def sent(comm: Comm, rows: NDArray[Any], ranks: NDArray[Any]) -> NDArray[Any]:
    """The rows that this rank gets, if each rank sends its own to these."""
    given, taken = np.bincount(ranks, minlength=comm.size), np.empty(comm.size, dtype=np.int64)
    comm.Alltoall(given, taken)
    rows = rows.take(np.argsort(ranks, stable=True), axis=0)
    found = np.empty((taken.sum(), *rows.shape[1:]), dtype=rows.dtype)
    row = MPI.BYTE.Create_contiguous(math.prod(rows.shape[1:]) * rows.itemsize).Commit()
    comm.Alltoallv((rows, given.tolist(), row), (found, taken.tolist(), row))
    row.Free()
    return found


def lengths_of(comm: Comm, part: NDArray[Any]) -> NDArray[np.int64]:
    """That of each rank's array."""
    comm.Allgather(np.array([len(part)], np.int64), lengths := np.empty(comm.size, np.int64))
    return lengths


def concatenate(
    comm: Comm, part: NDArray[Any], lengths: NDArray[np.int64] | None = None
) -> NDArray[Any]:
    """The ranks' arrays joined along the first axis, on every rank."""
    part = np.ascontiguousarray(part)
    if comm.size == 1:
        return part.copy()
    counts = (lengths_of(comm, part) if lengths is None else lengths) * math.prod(part.shape[1:])
    if counts.sum() > MOST_INDEX:
        return np.concatenate(large(comm).allgather(part))
    whole = np.empty(counts.sum(), dtype=part.dtype)
    comm.Allgatherv(part, (whole, counts.tolist()))
    return whole.reshape(-1, *part.shape[1:])
