"""Where compiled code is kept, and how it gets there. Nothing here loads NumPy."""

import os
from contextlib import suppress
from pathlib import Path


def cache_home() -> Path:
    # Unlike Path.home, this does not raise for a user with no home, as in many containers.
    default = Path("/", os.path.expanduser("~/.cache"))  # noqa: PTH111
    return Path(os.environ.get("XDG_CACHE_HOME") or default, "sekerka")


def publish(source: Path, target: Path) -> bool:
    """Copy a file so that it appears whole or not at all. A cache can do without it."""
    partial = target.with_name(f"{target.name}.{os.urandom(8).hex()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(source.read_bytes())
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        return False
    return True
