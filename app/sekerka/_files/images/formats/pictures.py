"""Single pictures by Pillow, and NumPy's arrays."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from PIL import Image, UnidentifiedImageError

from sekerka._files.faults import FormatError, listed
from sekerka._files.images.stack import Stack, Window, as_shown, refuse_field, turned

_FORMATS = ("PNG", "JPEG", "BMP")
_ORIENTATION = 274
_BLACK_AND_WHITE = np.array([[0, 0, 0, 255], [255, 255, 255, 255]], dtype=np.uint8)
_PNG_DEPTH = 24  # the place of the bits per sample in a PNG file


def open_picture(path: Path, field: str | None) -> Stack:
    refuse_field(field)
    with _opened(path) as image:
        is_lossy = image.format in ("JPEG", "MPO")
        if not is_lossy and getattr(image, "n_frames", 1) > 1:
            raise FormatError("it is an animation: save its frames as a TIFF stack")
        # Pillow would unpack all of a PNG to look for a tag that comes late.
        orientation = int(image.getexif().get(_ORIENTATION, 1)) if "exif" in image.info else 1
        columns, rows = as_shown(image.size, orientation)
        palette, dpi = _palette(image), as_shown(image.info.get("dpi", (0, 0)), orientation)

    def read(window: Window) -> np.ndarray:
        return turned(_unpacked(path), orientation)[None][window].copy()

    stated = tuple(25.4 / float(count) for count in dpi) if min(dpi) > 0 else ()
    return Stack((1, rows, columns), read, rows * columns, palette, is_lossy, stated, "mm")


def _opened(path: Path) -> Image.Image:
    usual, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None  # our own limits stand in for it
    try:
        return Image.open(path, formats=_FORMATS)
    except UnidentifiedImageError:
        raise FormatError("it does not begin like a TIFF, PNG, JPEG, BMP or NumPy file") from None
    finally:
        Image.MAX_IMAGE_PIXELS = usual


def _palette(image: Image.Image) -> np.ndarray | None:
    if image.mode != "P" or image.palette is None:
        return _BLACK_AND_WHITE if image.mode == "1" else None
    # A picture of one pixel with the same palette, since `getpalette` unpacks its picture.
    swatch = Image.new("P", (1, 1))
    swatch.putpalette(image.palette.palette, image.palette.rawmode or image.palette.mode)
    palette = np.array(swatch.getpalette("RGBA"), dtype=np.uint8).reshape(-1, 4)
    if isinstance(opacity := image.info.get("transparency"), int):
        palette[opacity : opacity + 1, 3] = 0
    elif opacity:
        palette[: len(opacity), 3] = list(opacity[: len(palette)])
    return palette


def _unpacked(path: Path) -> np.ndarray:
    with _opened(path) as image:
        if image.format == "PNG" and len(image.getbands()) > 1:
            content = path.read_bytes()
            if content[_PNG_DEPTH] == 16:  # Pillow would keep only the upper 8 bits
                from imagecodecs import png_decode

                return np.asarray(png_decode(content))
        # A PNG without opacity may name one colour that is transparent.
        mode = image.mode + "A" * (image.mode in ("L", "RGB") and "transparency" in image.info)
        mode = "RGB" if mode == "CMYK" else mode
        values = np.asarray(image if mode == image.mode else image.convert(mode))
    # Pillow's true is the byte 255.
    return np.atleast_3d(values.view(np.uint8) != 0 if values.dtype == bool else values)


def open_array(path: Path, field: str | None) -> Stack:
    """An NPY file is mapped, so that a crop of it costs only its own size."""
    name = None
    if _is_archive(path):
        with zipfile.ZipFile(path) as archive:
            names = [n.removesuffix(".npy") for n in archive.namelist() if n.endswith(".npy")]
            if (name := names[0] if len(names) == 1 and field is None else field) not in names:
                held = listed([f'"{name}"' for name in names])
                raise FormatError(f"set field to one of its arrays, which are {held or 'none'}")
            with archive.open(f"{name}.npy") as member:
                shape, dtype = _header(member)
    else:
        refuse_field(field)
        with path.open("rb") as file:
            shape, dtype = _header(file)
    if dtype.kind not in "biuf":
        what = "Python objects, which are never unpickled" if dtype.hasobject else f"{dtype} values"
        raise FormatError(f"it holds {what}. Save an array of real numbers")
    sizes = [size for size in shape if size != 1]
    may_be_colour = len(sizes) > 2 and sizes[-1] in (3, 4)
    is_colour = may_be_colour and dtype == np.uint8
    samples = sizes.pop() if is_colour else 1
    if len(sizes) not in (2, 3):
        raise FormatError(
            f"its shape is {shape}, and must be (rows, columns) or (pages, rows, columns)"
        )
    pages, rows, columns = [1, *sizes][-3:]

    def read(window: Window) -> np.ndarray:
        if name is None:
            values = np.load(path, mmap_mode="r", allow_pickle=False)
        else:
            with np.load(path, allow_pickle=False) as arrays:
                values = arrays[name]
        return np.array(values.reshape(pages, rows, columns, samples)[window])

    notes = [f"its last axis, of {samples} bytes, is taken as the colour"] * is_colour
    warnings = [
        f"it is taken as a stack that is only {columns} voxels wide. If its last axis is the "
        "colour, convert it to bytes (uint8, from 0 to 255)"
    ] * (may_be_colour and not is_colour)
    piece = math.prod(shape) * bool(name)
    return Stack((pages, rows, columns), read, piece, notes=notes, warnings=warnings)


def _is_archive(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    formats = np.lib.format
    is_first = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (
        formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
    )(file)
    return shape, dtype
