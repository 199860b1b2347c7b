"""Ordinary images that a library would misread, or that hold more than the structure."""

import struct
import zlib

import numpy as np
import pytest
import pyvista
import tifffile
from PIL import Image
from scipy.ndimage import gaussian_filter, label

from helpers.images import DEEP, FLAT, as_shown, ball, grey_png, read, tiff
from sekerka._errors import InputError

pytestmark = pytest.mark.usefixtures("in_process")
U1, U3 = FLAT.astype("u1"), DEEP.astype("u1")


def packed(values, bits):
    """Rows of bytes that hold so many bits for each pixel."""
    digits = values[..., None].astype(int) >> np.arange(bits)[::-1] & 1
    return np.packbits(digits.reshape(len(values), -1), axis=1)


@pytest.mark.parametrize("bits", [1, 4, 8])
@pytest.mark.parametrize("greys", [(0, 255), (0, 1, 2)])
def test_a_bmp_has_the_bits_that_its_header_says(tmp_path, bits, greys):
    rows = packed(U1[::-1], bits)
    rows = np.pad(rows, [(0, 0), (0, -rows.shape[1] % 4)]).tobytes()
    palette = b"".join(bytes([grey] * 3 + [0]) for grey in greys[: 2**bits])
    start = 54 + len(palette)
    header = struct.pack("<2sI4xI", b"BM", start + len(rows), start)
    header += struct.pack("<IiiHHII8xII", 40, 34, 26, 1, bits, 0, 0, len(palette) // 4, 0)
    (tmp_path / "a.bmp").write_bytes(header + palette + rows)
    assert np.array_equal(as_shown(read(tmp_path / "a.bmp")), FLAT)


@pytest.mark.parametrize("bits", [1, 2, 4, 8, 16])
def test_a_transparent_grey_has_no_colour_at_any_depth(tmp_path, bits):
    white = 2**bits - 1
    rows = np.pad(packed(np.where(FLAT, 0, white), bits), [(0, 0), (1, 0)])
    chunks = (b"tRNS", struct.pack(">H", white)), (b"IDAT", zlib.compress(rows.tobytes()))
    (tmp_path / "a.png").write_bytes(grey_png(34, 26, bits, *chunks))
    assert np.array_equal(as_shown(read(tmp_path / "a.png")), FLAT)
    with pytest.raises(InputError, match="does not occur"):
        read(tmp_path / "a.png", phase=("#ffffff",))
    (tmp_path / "a.png").write_bytes(grey_png(34, 27, bits, *chunks))
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / "a.png")


@pytest.mark.parametrize("suffix", ["npy", "tif"])
@pytest.mark.parametrize(
    ("mask", "count", "axis"),
    [(FLAT, 2, -1), (FLAT, 6, -1), (FLAT, 2, 0), (DEEP, 2, -1), (DEEP, 3, 0)],
)
def test_a_classifiers_classes_are_no_axis_of_space(tmp_path, suffix, mask, count, axis):
    second = np.where(mask, 0.9, 0.2).astype("f4")
    classes = [(1 - second) / (count - 1)] * (count - 1)
    values, path = np.stack([classes[0], second, *classes[1:]], axis), tmp_path / f"a.{suffix}"
    if suffix == "npy":
        np.save(path, values)
    else:
        tifffile.imwrite(path, values, photometric="minisblack")
    with pytest.raises(InputError, match=f'field.*"channel 1".*"channel {count}"'):
        read(path, threshold=0.5)
    assert np.array_equal(as_shown(read(path, threshold=0.5, field="channel 2")), mask)


def test_a_crop_in_3d_says_that_a_short_axis_is_space(tmp_path):
    np.save(tmp_path / "a.npy", thin := DEEP[..., :3])
    with pytest.raises(InputError, match=r"thin stack, set crop = \[\[0, 0, 0\], \[3, 26, 18\]\]"):
        read(tmp_path / "a.npy")
    assert np.array_equal(as_shown(read(tmp_path / "a.npy", crop=((0, 0, 0), (3, 26, 18)))), thin)
    tiff(255 * U3[5:8], photometric="rgb", planarconfig="separate")(path := tmp_path / "a.tif")
    assert "slices, set crop = [[0, 0, 0], [34, 26, 3]]" in read(path, threshold=127).warnings[0]
    assert np.array_equal(as_shown(read(path, crop=((0, 0, 0), (34, 26, 3)))), DEEP[5:8])


def test_a_scanners_preview_is_no_slice(tmp_path):
    for k, page in enumerate(DEEP):
        Image.fromarray(page).save(tmp_path / f"s1_rec{k + 37:08}.bmp")
    Image.fromarray(FLAT.T).save(tmp_path / "s1_rec_spr.bmp")
    for name in ("", "s1_rec*.bmp"):
        assert np.array_equal(as_shown(pixels := read(tmp_path / name)), DEEP)
        assert "s1_rec_spr.bmp" in pixels.warnings[0]
    for k in range(2):
        Image.fromarray(FLAT).save(tmp_path / f"s1_{k}.tif")
    with pytest.raises(InputError, match='not of one numbered series.*"s1_rec#.bmp"'):
        read(tmp_path)
    assert not read(tmp_path / "s1_rec#.bmp").warnings


def test_a_frame_is_named_with_the_crop_that_removes_it(tmp_path):
    def warnings(mask, **keys):
        np.save(tmp_path / "a.npy", mask)
        return read(tmp_path / "a.npy", **keys).warnings

    (warning,) = warnings(framed := np.pad(FLAT, 1, constant_values=True))
    assert "frame, 1 pixel wide" in warning and "crop = [[1, 1], [35, 27]]" in warning
    assert not warnings(framed, crop=((1, 1), (35, 27)))
    margins = np.pad(DEEP, [(0, 0), (9, 5), (7, 7)], constant_values=True)
    (warning,) = warnings(margins, crop=((2, 0, 1), (48, 40, 18)))
    assert "crop = [[7, 9, 1], [41, 35, 18]]" in warning
    labyrinth = gaussian_filter(np.random.default_rng(0).normal(size=(60, 60)), 3) > 0
    assert "keeps bodies from the wall" in warnings(np.pad(labyrinth, 1))[0]
    for shape in (ball((24, 24), 11.4, 10), np.pad(np.ones((9, 9), bool), 2), FLAT, labyrinth):
        assert not warnings(shape) and not warnings(~shape)


def test_labels_that_touch_are_said_to_join_and_greys_are_no_labels(tmp_path):
    labels = label(FLAT)[0]
    depth = 9 - np.hypot(*(np.indices((30, 30)) - 14.3))
    greys = np.round(255 * np.clip(depth / 2, 0, 1))
    for values, count in ((labels, 0), (greys, 0), (labels + 2 * (np.tri(26, 34, 6) * FLAT), 1)):
        np.save(tmp_path / "a.npy", values)
        assert len(warnings := read(tmp_path / "a.npy", threshold=0).warnings) == count
    assert "4 labels" in warnings[0] and "leaves 2" in warnings[0]


@pytest.mark.parametrize("suffix", ["vtk", "vtu"])
@pytest.mark.parametrize("on_cells", [True, False])
def test_a_field_on_a_slab_of_one_cell_is_2d(tmp_path, suffix, on_cells):
    depth = 7 - np.hypot(*(np.indices((20, 30)) - 9.7))
    grid = pyvista.ImageData(dimensions=(30 + on_cells, 2, 20 + on_cells))
    data = grid.cell_data if on_cells else grid.point_data
    data["c"] = np.repeat(depth[:, None], 2 - on_cells, axis=1).ravel()
    (grid if suffix == "vtk" else grid.cast_to_unstructured_grid()).save(tmp_path / f"a.{suffix}")
    assert np.array_equal(read(tmp_path / f"a.{suffix}", threshold=0).excess.T > 0, depth > 0)
