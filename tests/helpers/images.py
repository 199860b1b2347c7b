"""Small images, made for the tests."""

import struct
import zlib

import numpy as np
import tifffile
from PIL import Image

from sekerka._files.choice import Choice
from sekerka._files.interface import find_image

BLUE, GREY = np.uint8([0, 0, 255]), np.uint8([200, 200, 200])


def ball(shape, centre, radius):
    """In the order of the array's axes, with pixel k at k."""
    return np.linalg.norm(np.moveaxis(np.indices(shape), 0, -1) - centre, axis=-1) <= radius


def lopsided(dim):
    """A body within the image, and one that its first row and column cut. It has no symmetry."""
    shape = (18, 26, 34)[-dim:]
    return ball(shape, (9.2, 16.3, 22.1)[-dim:], 6) | ball(shape, (4.4, 1.5, 2)[-dim:], 8)


FLAT, DEEP = lopsided(2), lopsided(3)


def read(path, **keys):
    return find_image(path, Choice(**keys))[0]


def as_shown(pixels):
    return (pixels.excess > 0).T[..., ::-1, :]


def painted(mask):
    return np.where(mask[..., None], BLUE, GREY)


def tiff(values, **options):
    return lambda path: tifffile.imwrite(path, values, **options)


def pillow(values, **options):
    image = values if isinstance(values, Image.Image) else Image.fromarray(values)
    return lambda path: image.save(path, **options)


def grey_png(columns, rows, depth, *chunks):
    """The bytes of a file with these chunks, each a kind and its data."""
    header = (b"IHDR", struct.pack(">IIBBBBB", columns, rows, depth, 0, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in (header, *chunks, (b"IEND", b""))
    )
