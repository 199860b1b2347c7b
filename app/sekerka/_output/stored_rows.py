"""The rows with which a resumed run goes on. Only those that it will write again are dropped."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path

from sekerka._errors import InputError
from sekerka._output.checkpoint import Checkpoint
from sekerka._output.tables import EVENTS, HEADERS, table_names
from sekerka._output.upgrade import Cells, later_columns

log = logging.getLogger("sekerka")


def stored_rows(folder: Path, checkpoint: Checkpoint) -> dict[str, list[str]]:
    """Each table's lines up to the checkpoint, with today's columns. No file changes.

    Raises InputError for a table with a line that is not as a run writes it.
    """
    found: dict[str, list[str]] = {}

    def events() -> Iterator[Cells]:
        return (_cells(HEADERS[EVENTS].split(","), line) for line in found[EVENTS])

    later = later_columns(checkpoint.problem, events)
    for name in table_names(checkpoint.problem):
        path, count = folder / name, checkpoint.rows.get(name, 0)
        try:
            found[name] = _read(path, count, checkpoint.step, later) if path.exists() else []
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except ValueError as error:
            raise InputError(
                f"{path} is not as the run wrote it: {error}. Nothing was changed. Restore it, "
                "with commas and decimal points, or move it away to go on without its rows."
            ) from None
        if len(found[name]) < count:
            log.warning(
                f"{path} has only {len(found[name])} of the {count} rows that it had at the "
                "checkpoint. The run goes on without the others."
            )
    return found


def _read(
    path: Path, count: int, step: int, later: dict[str, Callable[[Cells], object]]
) -> list[str]:
    """The table had `count` rows when the run was saved at `step`."""
    header, *lines = path.read_text(encoding="utf-8-sig").split("\n")
    names, today = header.split(","), HEADERS[path.name].split(",")
    if header.strip("\0") and (
        names != today[: len(names)] or set(today[len(names) :]) - set(later)
    ):
        raise ValueError(f"its first line is not {HEADERS[path.name]}")
    kept = []
    for number, line in enumerate(lines, start=1):
        # A kill cuts the last line short, and a power cut may leave zeros.
        is_torn = (number == len(lines) and line[:1].isdigit()) or "\0" in line
        if not line or (is_torn and number > count):
            continue
        try:
            cells = _cells(names, line)
            if int(cells["step"]) <= step:
                added = (f",{later[name](cells)}" for name in today[len(names) :])
                kept.append((int(cells["step"]), line + "".join(added)))
        except (ValueError, KeyError):
            raise ValueError(f"line {number + 1} is not one of its rows") from None
    kept.sort(key=lambda row: row[0])
    # What a failed run added after it had saved has the checkpoint's step too.
    return [line for k, (own, line) in enumerate(kept) if k < count or own < step]


def _cells(names: list[str], line: str) -> Cells:
    return dict(zip(names, line.split(","), strict=True))
