"""Array types, and the decorator that compiles a loop. The types alone do not load Numba."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.integer[Any]]


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile with Numba, cached on disk.

    There is no fastmath: two cells that share a facet must round alike when they clip against it.
    """
    return _cached(function)


def in_place[F: Callable[..., Any]](function: F) -> F:
    """For a kernel that makes no array and returns none.

    It then need not count the references to those that it is given, which in a short function
    takes several times as long as the work.
    """
    return _cached(function, _nrt=False)


def inlined[F: Callable[..., Any]](function: F) -> F:
    """For a small helper of kernels. It too may make no array."""
    import numba

    return cast(F, numba.njit(error_model="numpy", forceinline=True, _nrt=False)(function))


def _cached[F: Callable[..., Any]](function: F, **options: bool) -> F:
    import numba

    from sekerka_forms.cache import compile_cached

    compiled = numba.njit(error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        compiled.compile = partial(compile_cached, compiled, compiled.compile)
    return cast(F, compiled)
