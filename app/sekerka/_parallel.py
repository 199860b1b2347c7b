"""Small helpers for MPI. Every rank must call those that take a communicator."""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

type Comm = MPI.Intracomm


def mpi_library() -> str:
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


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
    result, copy = comm.bcast((result, error))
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


def concatenate(comm: Comm, part: NDArray[Any]) -> NDArray[Any]:
    """The ranks' arrays joined along the first axis, on every rank."""
    part = np.ascontiguousarray(part)
    if comm.size == 1:
        return part.copy()
    counts = np.empty(comm.size, dtype=np.int64)
    comm.Allgather(np.array([part.size], dtype=np.int64), counts)
    whole = np.empty(counts.sum(), dtype=part.dtype)
    comm.Allgatherv(part, (whole, counts.tolist()))
    return whole.reshape(-1, *part.shape[1:])
