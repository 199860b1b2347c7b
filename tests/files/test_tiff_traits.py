"""TIFF files that tifffile, or a guess from their first page, would misread."""

import struct
import tempfile

import numpy as np
import pytest
import tifffile
from PIL import Image

from helpers.images import BLUE, DEEP, FLAT, GREY, as_shown, painted, read, tiff
from sekerka._errors import InputError

pytestmark = pytest.mark.usefixtures("in_process")
U1, U3, COLOUR = FLAT.astype("u1"), DEEP.astype("u1"), {"phase": ("#0000ff",)}


def set_tag(path, name, value, page=0):
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[page].tags[name].overwrite(value)


@pytest.mark.parametrize("bits", [2, 4, 12])
def test_white_is_the_largest_value_of_a_tiffs_bits(tmp_path, bits):
    white = 2**bits - 1
    values = np.where(FLAT, white // 3, white).astype("u2" if bits > 8 else "u1")
    tifffile.imwrite(path := tmp_path / "a.tif", values, bitspersample=bits)
    assert np.array_equal(as_shown(read(path, phase=("#555555",))), FLAT)
    assert np.array_equal(as_shown(read(path, phase=("#ffffff",))), ~FLAT)
    assert np.array_equal(as_shown(read(path, phase=(white // 3,))), FLAT)


def odd_page(kind, mask):
    """White on black, or blue on grey if `kind` is "palette", in one of the ways of a TIFF page."""
    colours = np.zeros((3, 256), "u2")
    colours[:, 5], colours[:, 2] = 257 * BLUE.astype("u2"), 257 * GREY.astype("u2")
    return {
        "palette": (np.where(mask, 5, 2).astype("u1"), {"colormap": colours}),
        "rgb": (np.dstack([255 * mask.astype("u1")] * 3), {}),
        "negative": (255 * (~mask).astype("u1"), {"photometric": "miniswhite"}),
        "bits": (mask, {"photometric": "minisblack"}),
        "packed": (255 * mask.astype("u1"), {"compression": "zlib", "rowsperstrip": 5}),
        "turned": (255 * mask.astype("u1")[::-1, ::-1], {"extratags": [(274, "H", 1, 3)]}),
    }[kind]


@pytest.mark.parametrize("kind", ["palette", "rgb", "negative", "bits", "packed", "turned"])
@pytest.mark.parametrize("way", ["pages", "described pages", "files"])
def test_each_slice_is_read_by_its_own_tags(tmp_path, kind, way):
    colours = np.zeros((3, 256), "u2")
    colours[:, 0], colours[:, 255] = 257 * GREY.astype("u2"), 257 * BLUE.astype("u2")
    usual = {"colormap": colours} if kind == "palette" else {}
    for k, mask in enumerate(DEEP):
        values, options = odd_page(kind, mask) if k == 5 else (255 * mask.astype("u1"), usual)
        path = tmp_path / f"{k * (way == 'files')}.tif"
        metadata = {} if way == "described pages" else None
        tifffile.imwrite(path, values, append=True, metadata=metadata, **options)
    pixels = read(tmp_path if way == "files" else path, **(COLOUR if usual else {}))
    assert np.array_equal(as_shown(pixels), DEEP) and not pixels.warnings


def test_only_a_sample_that_is_called_opacity_is_one(tmp_path):
    values = np.dstack([painted(FLAT), 255 * np.tri(26, 34, dtype="u1")])
    tifffile.imwrite(tmp_path / "a.tif", values, photometric="rgb", extrasamples=["unspecified"])
    assert np.array_equal(as_shown(read(tmp_path / "a.tif", **COLOUR)), FLAT)
    tifffile.imwrite(tmp_path / "a.tif", values, photometric="rgb", extrasamples=["unassalpha"])
    assert np.array_equal(as_shown(read(tmp_path / "a.tif", **COLOUR)), FLAT & (values[..., 3] > 0))


def test_inks_are_not_taken_for_light(tmp_path):
    inks = Image.fromarray(255 * U1).convert("CMYK")
    inks.save(tmp_path / "a.jpg", quality=95)
    assert np.array_equal(as_shown(read(tmp_path / "a.jpg", threshold=127)), FLAT)
    inks.save(tmp_path / "a.tif", compression="jpeg")
    with pytest.raises(InputError, match="CMYK"):
        read(tmp_path / "a.tif", threshold=127)
    tifffile.imwrite(tmp_path / "a.tif", painted(~FLAT), compression="jpeg")
    assert np.array_equal(as_shown(read(tmp_path / "a.tif", threshold=115)), FLAT)


@pytest.mark.parametrize(
    ("compression", "keeping", "losing"),
    [
        ("jpeg2000", {"reversible": True}, {"level": 30, "reversible": False}),
        ("jpeg2000", {"reversible": True}, {"level": 30, "reversible": True}),
        ("webp", {"lossless": True}, {"level": 50, "lossless": False}),
        ("jpegxl", {"lossless": True}, {"level": 50, "lossless": False}),
    ],
)
def test_a_compression_is_refused_only_if_it_has_lost(tmp_path, compression, keeping, losing):
    values, path = painted(FLAT), tmp_path / "a.tif"
    values[-3:] = 9
    tifffile.imwrite(path, values, compression=compression, compressionargs=keeping)
    assert np.array_equal(as_shown(read(path, **COLOUR)), FLAT)
    tifffile.imwrite(path, values, compression=compression, compressionargs=losing)
    with pytest.raises(InputError, match="lossy"):
        read(path, **COLOUR)


def test_a_fax_with_runs_of_no_length_is_read_to_its_end(tmp_path):
    white, black = {0: "00110101", 4: "1011"}, {0: "0000110111", 4: "011"}

    def runs(*pairs):
        return "".join("001" + white[a] + black[b] for a, b in pairs)

    as_above, passing, end = "1", "0001", "000000000001" * 2
    code = runs((4, 4), (4, 0), (0, 4)) + 2 * as_above + passing + as_above
    strip = np.packbits([int(bit) for bit in code + 6 * runs((4, 4), (4, 4)) + end]).tobytes()
    tags = {256: 16, 257: 8, 258: 1, 259: 4, 262: 0, 273: 8, 278: 8, 279: len(strip)}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    head = struct.pack("<2sHI", b"II", 42, 8 + len(strip))
    (tmp_path / "a.tif").write_bytes(head + strip + b"\x08\0" + entries + bytes(4))
    wanted = np.tile(np.arange(16) % 8 >= 4, (8, 1))
    wanted[1, 8:] = False
    assert np.array_equal(as_shown(read(tmp_path / "a.tif")), wanted)


@pytest.mark.parametrize("options", [{"compression": "lzw"}, {"compression": "packbits"}, {}])
def test_a_tiff_with_fewer_pixels_than_it_says_is_refused(tmp_path, options):
    path = tmp_path / "a.tif"
    for strip in (26, 4):
        tifffile.imwrite(path, U1, metadata=None, rowsperstrip=strip, **options)
        set_tag(path, "ImageLength", 40)
        set_tag(path, "RowsPerStrip", 40 if strip == 26 else 4)
        with pytest.raises(InputError, match="damaged"):
            read(path)
    tifffile.imwrite(path, U3, **options)
    set_tag(path, "ImageDescription", '{"shape": [20, 26, 34]}')
    with pytest.raises(InputError, match="damaged"):
        read(path)


def test_a_description_that_is_out_of_date_hides_no_pages(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", U3, compression="zlib")
    set_tag(path, "ImageDescription", '{"shape": [18, 52, 69]}')
    assert np.array_equal(as_shown(read(path)), DEEP)
    set_tag(path, "ImageDescription", "ImageJ=1.54\nimages=12\nslices=12\n")
    assert "leaves out 6 pages" in read(path).warnings[0]


def test_a_stack_at_an_odd_offset_is_not_copied(tmp_path, monkeypatch):
    path = tmp_path / "a.tif"
    tiff(DEEP.astype("u2"), imagej=True, truncate=True, metadata={"axes": "ZYX"})(path)
    with tifffile.TiffFile(path) as file:
        (start,), content = file.pages.first.dataoffsets, path.read_bytes()
    path.write_bytes(content[:start] + b"\0" + content[start:])
    set_tag(path, "StripOffsets", start + 1)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "none"))
    assert np.array_equal(as_shown(read(path, crop=((0, 0, 3), (34, 26, 9)))), DEEP[3:9])


@pytest.mark.parametrize("mask", [FLAT, DEEP])
def test_fields_of_view_are_no_stack_and_each_has_its_own_pixel_size(tmp_path, mask):
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as file:
        for name, values, size in (("left", ~mask, 2), ("right", mask, 7)):
            sizes = {f"PhysicalSize{axis}": size for axis in "XYZ"}
            metadata = {"Name": name, "axes": "ZYX"[-mask.ndim :], **sizes}
            file.write(values.astype("u1"), metadata=metadata)
    with pytest.raises(InputError, match='images, which are "image 1", "image 2"'):
        read(path)
    for field in ("image 2", "right"):
        assert np.array_equal(as_shown(pixels := read(path, field=field)), mask)
        assert "pixel size of 7 × 7" in pixels.notes[-1]


def test_single_slices_state_no_depth_and_need_not_agree(tmp_path):
    options = {"imagej": True, "metadata": {"unit": "um"}}
    for k, page in enumerate(U3):
        tifffile.imwrite(tmp_path / f"s{k}.tif", page, resolution=(4, 4), **options)
    pixels = read(tmp_path)
    assert not pixels.warnings and "0.25 × 0.25 µm" in pixels.notes[-1]
    tifffile.imwrite(tmp_path / "s3.tif", U3[3], resolution=(2, 2), **options)
    assert "s3.tif states another pixel size" in read(tmp_path).warnings[0]
