"""Calls into compiled libraries, made in a child process.

On a damaged file VTK and HDF5 may print, crash or never return. From a child, each of these
becomes one exception. It also keeps their copies of HDF5 and zlib apart from those of DOLFINx.
"""

import os
import pickle  # only between our own two processes: no file of the user's is unpickled
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from sekerka._files.faults import FormatError
from sekerka._memory import is_lack_of_memory, own_room


def call_in_child[T](function: Callable[..., T], *arguments: Any, seconds: float) -> T:
    """`function`, a module-level one, on the arguments. Any failure is a FormatError."""
    limit = int(seconds) + 1
    # The child must find the packages that we found, and none in the user's working folder.
    search_path = os.pathsep.join(folder for folder in sys.path if folder)
    child = subprocess.run(
        [sys.executable, "-P", "-c", f"import {__name__} as child; child.serve({limit})"],
        input=pickle.dumps((function, arguments)),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": search_path},
        start_new_session=True,  # a signal that asks the run to stop in good order is not for it
    )
    if child.returncode == -signal.SIGALRM:
        raise FormatError(f"the library did not finish within {limit} s")
    if child.returncode < 0:
        raise FormatError(f"the library crashed ({signal.strsignal(-child.returncode)})")
    if child.returncode or not child.stdout:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise FormatError(f"the library gave up ({last_words})")
    if isinstance(result := pickle.loads(child.stdout), FormatError):
        raise result
    return result


def describe(error: Exception) -> str:
    """An error of a library or a parser, as part of a message."""
    if isinstance(error, FormatError):
        return str(error)
    if is_lack_of_memory(error):
        return f"it does not fit into the memory, of which there is {own_room()}"
    if isinstance(error, ImportError):
        return f"a package is missing or broken ({error})"
    detail = " ".join(str(error).split())[:120]
    return f"its data are damaged ({detail or type(error).__name__})"


def serve(seconds: int) -> None:
    """The child's side of `call_in_child`."""
    signal.alarm(seconds)  # kept here, so that it holds even if the parent is killed
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)
        try:
            function, arguments = pickle.load(sys.stdin.buffer)
            result = function(*arguments)
        except Exception as error:
            result = FormatError(describe(error))
        pickle.dump(result, answer, protocol=5)
    os._exit(0)  # the libraries need not tidy up what they may have damaged
