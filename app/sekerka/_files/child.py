"""Calls into compiled libraries, made in a child process.

On a damaged file VTK and HDF5 may print, crash or never return. From a child, each of these
becomes one exception. It also keeps their copies of HDF5 and zlib apart from those of DOLFINx.
"""

import importlib
import io
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from sekerka._files.faults import FormatError

type Arrays = list[np.ndarray]


class ChildFailure(Exception):
    """The library raised an error, crashed or ran out of time."""


def call_in_child(function: Callable[..., Arrays], *arguments: Any, seconds: float) -> Arrays:
    """`function`, a module-level one, on the arguments as arrays."""
    limit = str(int(seconds) + 1)
    # The child must find the packages that we found, and none in the user's working folder.
    search_path = os.pathsep.join(folder for folder in sys.path if folder)
    child = subprocess.run(
        [sys.executable, "-P", "-c", f"import {__name__} as child; child.serve()"]
        + [function.__module__, function.__name__, limit],
        input=_pack([np.asarray(argument) for argument in arguments]),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": search_path},
        start_new_session=True,  # a signal that asks the run to stop in good order is not for it
    )
    if child.returncode == -signal.SIGALRM:
        raise ChildFailure(f"the library did not finish within {limit} s")
    if child.returncode < 0:
        raise ChildFailure(f"the library crashed ({signal.strsignal(-child.returncode)})")
    if child.returncode or not child.stdout:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ChildFailure(f"the library gave up ({last_words})")
    error, *results = _unpack(child.stdout)
    if str(error):
        raise ChildFailure(str(error))
    return results


def describe(error: Exception) -> str:
    """An error of a library or a parser, as part of a message."""
    if isinstance(error, FormatError | ChildFailure):
        return str(error)
    if isinstance(error, ImportError):
        return f"a package is missing or broken ({error})"
    detail = " ".join(str(error).split())[:120]
    return f"its data are damaged ({detail or type(error).__name__})"


def serve() -> None:
    """The child's side of `call_in_child`."""
    module, name, seconds = sys.argv[1:]
    signal.alarm(int(seconds))  # kept here, so that it holds even if the parent is killed
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)
        arguments = _unpack(sys.stdin.buffer.read())
        try:
            results = [np.array(""), *getattr(importlib.import_module(module), name)(*arguments)]
        except Exception as error:
            results = [np.array(describe(error))]
        answer.write(_pack(results))
    os._exit(0)  # the libraries need not tidy up what they may have damaged


def _pack(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, *arrays)
    return buffer.getvalue()


def _unpack(packed: bytes) -> Arrays:
    with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
        return [archive[f"arr_{i}"] for i in range(len(archive))]
