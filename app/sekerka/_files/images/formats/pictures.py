"""Single pictures, by Pillow, and by imagecodecs where Pillow would misread them."""

from pathlib import Path

import numpy as np
from imagecodecs import bmp_decode, png_decode
from PIL import Image, UnidentifiedImageError

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import channel_of, pick_of
from sekerka._files.images.stack import Stack, Window, as_shown, turned

_FORMATS = ("PNG", "JPEG", "BMP")
_ORIENTATION = 274
_BLACK_AND_WHITE = np.array([[0, 0, 0, 255], [255, 255, 255, 255]], dtype=np.uint8)


def open_image(path: Path, choice: Choice) -> Stack:
    with _opened(path) as image:
        is_lossy = image.format in ("JPEG", "MPO")
        if not is_lossy and getattr(image, "n_frames", 1) > 1:
            raise FormatError("it is an animation: save its frames as a TIFF stack")
        # Pillow would unpack all of a PNG to look for a tag that comes late.
        orientation = int(image.getexif().get(_ORIENTATION, 1)) if "exif" in image.info else 1
        columns, rows = as_shown(image.size, orientation)
        palette, dpi = _palette(image), as_shown(image.info.get("dpi", (0, 0)), orientation)
        count = 1 if image.mode == "P" else 3 if image.mode == "CMYK" else len(image.getbands())
    samples = slice(None)
    if choice.field:
        samples = slice(k := channel_of(pick_of(choice), count), k + 1)

    def read(window: Window) -> np.ndarray:
        return turned(_unpacked(path), orientation)[None][*window, samples].copy()

    stated = tuple(25.4 / float(count) for count in dpi) if min(dpi) > 0 else ()
    return Stack(
        (1, rows, columns), read, rows * columns, palette, is_lossy, stated=stated, unit="mm"
    )


def _opened(path: Path) -> Image.Image:
    usual, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None  # our own limits stand in for it
    try:
        return Image.open(path, formats=_FORMATS)
    except UnidentifiedImageError:
        raise FormatError("it does not begin like a TIFF, PNG, JPEG or BMP file") from None
    finally:
        Image.MAX_IMAGE_PIXELS = usual


def _palette(image: Image.Image) -> np.ndarray | None:
    if image.mode == "1":
        palette = _BLACK_AND_WHITE.copy()
        if "transparency" in image.info:
            palette[int(bool(image.info["transparency"])), 3] = 0
        return palette
    if image.mode != "P" or image.palette is None:
        return None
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
        if image.format == "PNG":
            # Pillow drops the lower 8 bits of colours and the transparency of most greys, and
            # fills in rows that are missing. Only the indices of a palette are left to it.
            values = png_decode(path.read_bytes())
            values = np.asarray(image) if image.mode == "P" else values
        elif image.format == "BMP" and image.mode in ("1", "L"):
            # Pillow takes the bits of a pixel from the number of greys in its palette.
            values = bmp_decode(path.read_bytes())
        else:
            values = np.asarray(image.convert("RGB") if image.mode == "CMYK" else image)
        values = np.atleast_3d(values)
        return values[..., :1] != 0 if image.mode == "1" else values
