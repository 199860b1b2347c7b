"""Array types, and the decorator that compiles a loop."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numpy.typing import NDArray

from sekerka_forms.cache import KernelCache

type Floats = NDArray[np.float64]
type Ints = NDArray[np.integer[Any]]


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile with Numba, cached on disk.

    There is no fastmath: two cells that share a facet must round alike when they clip against it.
    """
    compiled = numba.njit(error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(function)  # where `cache=True` puts Numba's own
    return cast(F, compiled)


def inlined[F: Callable[..., Any]](function: F) -> F:
    """For a helper of kernels. A real call would count references to each array passed."""
    return cast(F, numba.njit(error_model="numpy", forceinline=True)(function))
