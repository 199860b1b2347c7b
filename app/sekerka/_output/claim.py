"""Take a folder for a new run, without harm to anything that Sekerka did not write."""

import os
import zipfile
from contextlib import suppress
from pathlib import Path

from sekerka._errors import InputError, spelled
from sekerka._output.checkpoint import MANIFEST, NEWEST, PREVIOUS
from sekerka._output.files import PARTIAL, remove, write_whole
from sekerka._output.lock import Lock
from sekerka._output.picture_names import PICTURE_NAMES
from sekerka._output.snapshot_names import (
    BULK_SERIES,
    INTERFACE_SERIES,
    LABELS,
    SCAFFOLD,
    SUBFOLDER,
)
from sekerka._output.snapshots import snapshot_files
from sekerka._output.summary import SUMMARY, read_summary
from sekerka._output.tables import (
    COMMON_TABLES,
    FIRST_HISTORY_HEADER,
    HEADERS,
    HISTORY,
    TIP,
    table_names,
)
from sekerka._setup.problem import Problem

FINAL = "final.vtp"
RUN_FILES = (NEWEST, PREVIOUS, SUMMARY, FINAL, INTERFACE_SERIES, BULK_SERIES, *COMMON_TABLES)


def claim(
    folder: Path, name: str, problem: Problem, first_checkpoint: bytes, *, overwrite: bool
) -> Lock:
    """Lock `folder`, which the user calls `name`, and make it resume from the first checkpoint."""
    try:
        if os.path.lexists(folder) and not folder.is_dir():
            raise InputError(f"{name} is not a folder")
        folder.mkdir(parents=True, exist_ok=True)
        if not _holds_run(folder):
            _refuse_foreign_files(folder, name)
        ours = _occasional_files(folder)
        wanted = [folder / file for file in _occasional_names(problem)]
        _refuse(folder, name, [path for path in wanted if path not in ours])
        lock = Lock(folder)
    except OSError as error:
        raise InputError(f"cannot write to the folder {name}: {error.strerror}") from None
    try:
        if not overwrite and _holds_run(folder):
            raise InputError(
                f"{name} already holds a run. Continue it with "
                f"`{spelled('sekerka resume', 'sekerka.resume')}`, replace it with "
                f"{spelled('--overwrite', 'overwrite=True')}, or choose another folder with "
                f"{spelled('--out', 'out=')}."
            )
        lock.sign()
        own = *_occasional_files(folder), *_pictures(folder)
        for path in (*own, folder / SUMMARY, folder / PREVIOUS):
            remove(path)
        # This one move turns the old run into the new. Its other files go as they would after a
        # kill: by cutting the folder back to the checkpoint.
        write_whole(folder / NEWEST, first_checkpoint, durable=True)
    except BaseException:
        lock.release()
        raise
    return lock


def discard(folder: Path) -> None:
    """Remove the run in this folder, if there is one, and nothing else."""
    try:
        if not _holds_run(folder):
            return
        lock = Lock(folder)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    try:
        lock.sign()
        # The checkpoints go last, so that what a kill leaves is still known as a run.
        own = *_occasional_files(folder), *_pictures(folder), *snapshot_files(folder)
        for path in (folder / SUMMARY, *own):
            remove(path)
        for name in reversed(RUN_FILES):
            remove(folder / name)
    finally:
        lock.release()


def remove_leftovers(folder: Path) -> None:
    """Remove what a killed run was writing, and the interface with which a run ended."""
    for name in (FINAL, *(name + PARTIAL for name in (*RUN_FILES, TIP))):
        remove(folder / name)


def _holds_run(folder: Path) -> bool:
    """Goes by what is in the files, as other programs write a history.csv too."""
    for name in (NEWEST, PREVIOUS):
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(folder / name) as archive:
            if MANIFEST in archive.namelist():
                return True
    with suppress(OSError), (folder / HISTORY).open("rb") as file:
        if file.read(len(FIRST_HISTORY_HEADER)) == FIRST_HISTORY_HEADER.encode():
            return True
    versions = read_summary(folder).get("versions")
    return isinstance(versions, dict) and "sekerka" in versions


def _refuse_foreign_files(folder: Path, name: str) -> None:
    paths = [folder / file for file in (*RUN_FILES, TIP)]
    paths += [*snapshot_files(folder), *_pictures(folder)]
    if not (folder / SUBFOLDER).is_dir():
        paths.append(folder / SUBFOLDER)
    _refuse(folder, name, paths)


def _refuse(folder: Path, name: str, paths: list[Path]) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise InputError(
                f"{name} already holds a file {path.relative_to(folder)} that is not from a run of "
                "Sekerka, and a run would replace it. Move it, or choose another folder with "
                f"{spelled('--out', 'out=')}."
            )


def _occasional_names(problem: Problem) -> list[str]:
    """Of the files that its run may have, and that not every run has."""
    tables = [name for name in table_names(problem) if name not in COMMON_TABLES]
    return tables + [SCAFFOLD, LABELS] * (problem.scaffold is not None)


def _occasional_files(folder: Path) -> list[Path]:
    """Those of the run that is there. Beside a run without them, a user's may have these names."""
    return _tips(folder) + _scaffold_files(folder)


def _tips(folder: Path) -> list[Path]:
    with suppress(OSError), (folder / TIP).open("rb") as file:
        return [folder / TIP] * (file.readline(99).decode(errors="replace").strip() == HEADERS[TIP])
    return []


def _scaffold_files(folder: Path) -> list[Path]:
    for name in (NEWEST, PREVIOUS):
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(folder / name) as archive:
            signs = {SCAFFOLD: "room/points.npy", LABELS: "image/labels.npy"}
            return [folder / file for file in signs if signs[file] in archive.namelist()]
    return []


def _pictures(folder: Path) -> list[Path]:
    pictures = (folder / "pictures" / name for name in PICTURE_NAMES)
    return [path for path in pictures if path.is_file()]
