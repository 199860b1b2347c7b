"""A snapshot for the next tool: labels on the pixels of the input, or a watertight surface."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from sekerka._errors import InputError, spelled
from sekerka._files.images.formats.tiff_sizes import FRAME_KEY
from sekerka._geometry.front import Front
from sekerka._output.files import PARTIAL
from sekerka._results.read import nearest, read_results
from sekerka._results.snapshot_file import extent
from sekerka._results.voxels import voxels
from sekerka_forms.kernel import Floats

_DPI = 254
_MOST_DIGITS = 9  # of the whole numbers whose ratio is the resolution of a TIFF


def export_snapshot(folder: Path, file: Path, time: float | None, overwrite: bool) -> str:
    suffix = file.suffix.lower()
    if suffix not in _LABEL_WRITERS and suffix not in _SURFACES:
        raise InputError(
            f"{file} has no suffix of a known format. Labels go into {', '.join(_LABEL_WRITERS)}, "
            f"and a surface into {', '.join(_SURFACES)}"
        )
    results = read_results(folder)
    if results.dim == 2 and suffix in _SURFACES:
        raise InputError(f"the run in {folder} is in 2d, and has no surface: choose .png or .tif")
    if results.dim == 3 and suffix == ".png":
        raise InputError(f"the run in {folder} is in 3d, and a PNG has one page: choose .tif")
    if os.path.lexists(file) and not overwrite:
        flag = spelled("--overwrite", "overwrite=True")
        raise InputError(f"{file} exists, and is kept: choose another name, or give {flag}")
    snapshots = results.interfaces
    snapshot = snapshots[-1] if time is None else nearest(snapshots, [time], "time")[0]
    partial, caution = file.with_name(f"{file.stem}{PARTIAL}{suffix}"), ""
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            if suffix in _SURFACES:
                what = _write_surface(partial, snapshot.solid)
            else:
                values, box, legend = voxels(results, snapshot, as_greys=suffix in _PICTURES)
                _LABEL_WRITERS[suffix](partial, values, box)
                counts = values.shape[::-1]
                what = " × ".join(map(str, counts)) + (" pixels" if results.dim == 2 else " voxels")
                sizes = np.ptp(box, axis=0) / counts
                what += " of " + " × ".join(f"{x:.6g}" for x in sizes)
                what += f", {legend}" * bool(legend)
                if ((extent([snapshot]) - box) * [[-1], [1]] > sizes).any():
                    caution = ". The interface reaches beyond the image, and is cut off there"
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror or error}") from None
    return f"Wrote {file}: {what}, at time {snapshot.time:.6g}{caution}"


def _stored_as(values: np.ndarray, kind: str, *types: str) -> np.ndarray:
    """In the first of the types that keeps every label."""
    for name in types:
        if values.dtype == name or np.array_equal(values.astype(name), values):
            return values.astype(name, copy=False)
    raise InputError(f"a {kind} cannot hold the labels of this run's image: choose .npy or .vti")


def _write_png(path: Path, values: np.ndarray, box: Floats) -> None:
    from PIL import Image

    sizes = np.ptp(box, axis=0) / values.shape[::-1]
    # The format holds whole pixels per metre, so only the proportions are kept.
    Image.fromarray(_stored_as(values, "PNG", "u1", "u2")).save(
        path, dpi=tuple(_DPI * sizes[0] / sizes)
    )


def _write_tiff(path: Path, values: np.ndarray, box: Floats) -> None:
    import tifffile

    sizes = np.ptp(box, axis=0) / values.shape[::-1]
    power = round(np.log10(sizes[0]))
    power *= abs(power) >= _MOST_DIGITS
    x, y, *depth = (sizes / 10.0**power).tolist()
    told = {"axes": "ZYX"[-values.ndim :], "unit": f"1e{power} units" if power else "unit"}
    frame = np.array([[box[0, 0], box[1, 1], [*box[0], 0][2]], [*sizes, 1][:3]])
    frame[1, 1] *= -1  # the rows run down from the top
    told |= {"spacing": depth[0]} if depth else {}
    told[FRAME_KEY] = " ".join(map(repr, frame.ravel().tolist()))
    options = {"imagej": True, "resolution": (1 / x, 1 / y), "compression": "zlib"}
    tifffile.imwrite(
        path, _stored_as(values, "TIFF", "u1", "u2", "i2", "f4"), metadata=told, **options
    )


def _write_array(path: Path, values: np.ndarray, box: Floats) -> None:
    np.save(path, values)


def _write_grid(path: Path, values: np.ndarray, box: Floats) -> None:
    import pyvista

    counts, flat = np.array(values.shape[::-1]), 3 - values.ndim
    grid = pyvista.ImageData(
        dimensions=[*counts + 1, *[1] * flat],
        spacing=[*np.ptp(box, axis=0) / counts, *[1] * flat],
        origin=[*box[0], *[0] * flat],
    )
    grid.cell_data["phase"] = values[..., ::-1, :].ravel()
    path.touch()  # VTK would only print that it cannot write
    grid.save(path)


def _write_surface(path: Path, solid: Front) -> str:
    import meshio

    mesh = meshio.Mesh(solid.points, [("triangle", solid.cells.astype(np.int32))])
    meshio.write(path, mesh, binary=True)
    return f"{len(solid.cells):,} triangles"


_LABEL_WRITERS: dict[str, Callable[[Path, np.ndarray, Floats], None]] = {
    ".png": _write_png,
    ".tif": _write_tiff,
    ".tiff": _write_tiff,
    ".npy": _write_array,
    ".vti": _write_grid,
}
_PICTURES = (".png", ".tif", ".tiff")
_SURFACES = (".stl", ".ply")
