"""Keep what Numba caches of a kernel in an archive that is named after all that went into it.

Numba watches only a kernel's own file, though the machine code holds the helpers and constants of
other files too. It reads no folder that it cannot write, and ranks that write to one at once can
mix up its index. So it gets a private folder, which is then published whole.
"""

import hashlib
import inspect
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from sekerka_forms.cache_files import cache_home, publish

_TOLD_BY_REPR = (
    (int | float | complex | str | bytes | slice | frozenset | None),
    (type | np.dtype | np.ufunc | BuiltinFunctionType | numba.types.Type),
)


def compile_cached(kernel: Any, compile_: Callable[[Any], Any], signature: Any) -> Any:
    """Do `compile_`, the kernel's own method, with the newest archive that there is."""
    if signature in kernel.signatures:
        return compile_(signature)
    settings = numba.__version__, np.__version__, numba.config.BOUNDSCHECK
    parts = list(_contents((settings, kernel, signature), set()))
    name = f"{kernel.__name__}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:32]}.zip"
    chosen, beside = numba.config.CACHE_DIR, Path(inspect.getfile(kernel.py_func)).parent
    folders = chosen, beside / "__pycache__", cache_home() / "kernels"
    archives = [Path(folder, name) for folder in folders if folder]
    with tempfile.TemporaryDirectory(prefix="sekerka-") as scratch:
        private = Path(scratch, "kernel")
        try:
            newest = max(filter(os.path.exists, archives), key=os.path.getmtime)
            shutil.unpack_archive(newest, private)
        except Exception:  # there is none, or it is damaged: the error depends on the bytes hit
            shutil.rmtree(private, ignore_errors=True)
        # Numba reads its setting here, and the user's own functions must not be affected.
        numba.config.CACHE_DIR = str(private)
        try:
            kernel.enable_caching()
        finally:
            numba.config.CACHE_DIR = chosen
        code = compile_(signature)
        if kernel.stats.cache_misses[signature]:
            packed = Path(shutil.make_archive(str(private), "zip", private))
            any(publish(packed, archive) for archive in archives)  # to the first that takes it
    return code


def _contents(value: Any, seen: set[Any]) -> Iterator[object]:
    """The code, constants and types that compiling `value` would freeze, from whatever file."""
    if numba.extending.is_jitted(value):
        yield sorted(value.targetoptions.items())
        yield from _contents(value.py_func, seen)
    elif isinstance(value, FunctionType) and value in seen:
        yield value.__module__, value.__qualname__
    elif isinstance(value, FunctionType):
        seen.add(value)
        names = sorted(set(_names(value.__code__)))
        used = [value.__globals__[name] for name in names if name in value.__globals__]
        modules = [vars(item) for item in used if isinstance(item, ModuleType) and item is not np]
        used += [module[name] for module in modules for name in names if name in module]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
        yield from _contents((value.__code__, value.__defaults__, *used), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _contents(value.co_consts, seen)
    elif isinstance(value, tuple | numba.types.BaseTuple):
        yield len(value), getattr(value, "_fields", None), getattr(value, "fields", None)
        for item in value:
            yield from _contents(item, seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, _TOLD_BY_REPR):
        yield value, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
