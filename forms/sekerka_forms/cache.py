"""Keep compiled kernels on disk, each in a file that is named after all that went into it.

Numba's own cache watches only a kernel's own file, though the machine code holds the helpers and
constants of other files too. It also writes an index before the code, so a write that is cut short
leaves a new index that points to old code. Here there is no index.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_DEFINES_KERNELS = re.compile(rb"@kernel\b|@in_place\b|@inlined\b|numba\.njit")
_VERSIONS = (sys.implementation.cache_tag, numba.__version__, np.__version__)
_CHECKSUM_BYTES = 32


class KernelCache(FunctionCache):
    """Numba still chooses the folder, and turns compiled code into bytes and back."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._function = function
        self._stem = f"{function.__module__}.{function.__name__}"
        # Read now, as the files may be edited while this process runs.
        packages = (__name__.partition(".")[0], function.__module__.partition(".")[0])
        self._sources = _digest([_kernel_sources(package) for package in packages])

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(data).digest():
            return None
        _trace("loaded from", path)
        return self._impl.rebuild(context, pickle.loads(data))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """A run can do without its cache, so a full disk is no error here."""
        if not self._impl.check_cachable(compiled):
            return
        path, data = self._path(signature, compiled.codegen), dumps(self._impl.reduce(compiled))
        partial = path.with_name(f"{path.name}.{os.urandom(8).hex()}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            partial.replace(path)
            _trace("saved to", path)
            for other in path.parent.glob(f"{self._stem}-*"):
                if not other.name.startswith(f"{self._stem}-{self._sources}-"):
                    other.unlink(missing_ok=True)
        except OSError:
            with suppress(OSError):
                partial.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        processor = codegen.magic_tuple()  # the architecture, the model and its features
        settings = (_VERSIONS, numba.config.BOUNDSCHECK)
        key = _digest([signature, processor, settings, *_contents(self._function, set())])
        return Path(self.cache_path, f"{self._stem}-{self._sources}-{key}.nbc")


@cache
def _kernel_sources(package: str) -> str:
    """A digest of the files of a package that define kernels or their helpers."""
    folders = getattr(sys.modules.get(package), "__path__", ())
    digest = hashlib.sha256()
    for path in sorted(path for folder in folders for path in Path(folder).rglob("*.py")):
        with suppress(OSError):  # such as an editor's dangling link
            if _DEFINES_KERNELS.search(text := path.read_bytes()):
                digest.update(text)
    return digest.hexdigest()


def _contents(value: Any, seen: set[Any]) -> Iterator[object]:
    """The code and the constants that compiling `value` would freeze, from whatever file."""
    value = value.py_func if numba.extending.is_jitted(value) else value
    if isinstance(value, FunctionType) and value not in seen:
        seen.add(value)
        names = sorted(set(_names(value.__code__)))
        used = [value.__globals__[name] for name in names if name in value.__globals__]
        modules = [vars(item) for item in used if isinstance(item, ModuleType) and item is not np]
        used += [module[name] for module in modules for name in names if name in module]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
        yield from _contents((value.__code__, value.__defaults__, *used), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _contents(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _contents(item, seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, int | float | complex | str | bytes | None):
        yield value


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _trace(what: str, path: Path) -> None:
    if numba.config.DEBUG_CACHE:
        print(f"[cache] data {what} {str(path)!r}")
