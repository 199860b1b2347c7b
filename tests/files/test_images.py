"""The same structure gives the same pixels, however it was saved; and what is refused says why."""

import zlib

import imagecodecs
import meshio
import numpy as np
import pytest
import pyvista
import tifffile
from PIL import Image

from helpers.images import (
    BLUE,
    DEEP,
    FLAT,
    GREY,
    as_shown,
    ball,
    grey_png,
    painted,
    pillow,
    read,
    tiff,
)
from sekerka._errors import InputError
from sekerka._files.images import stack

pytestmark = pytest.mark.usefixtures("in_process")


def paletted(mask, colours):
    image = Image.fromarray(mask.astype("u1"))
    image.putpalette(colours)
    return image


def sideways(path):
    exif = Image.Exif()
    exif[274] = 6  # to be shown turned clockwise
    Image.fromarray(np.rot90(FLAT)).save(path, exif=exif)


def page_by_page(path):
    for page in DEEP:
        tifffile.imwrite(path, page.astype("u1"), append=True)


def vti(mask, on_cells=True, kind="u1"):
    counts = np.array([*mask.shape[::-1], 1][:3])
    origin = 0.5 * (not on_cells) * np.ones(3)
    grid = pyvista.ImageData(dimensions=counts + on_cells * (counts > 1), origin=origin)
    data = grid.cell_data if on_cells else grid.point_data
    data["label"] = mask[..., ::-1, :].astype(kind).ravel()
    return grid


def flipped(path):
    grid = vti(FLAT[::-1, ::-1])
    grid.direction_matrix, grid.origin = np.diag([-1.0, -1, 1]), (34, 26, 0)
    grid.save(path)


U1, COLOUR = FLAT.astype("u1"), {"phase": ("#0000ff",)}
HYPER = np.stack([np.stack([~DEEP, ~DEEP], 1), np.stack([~DEEP, DEEP], 1)]).astype("u2")
SAVED = {
    "bits.png": (pillow(FLAT), {}),
    "grey.PNG": (pillow(255 * U1), {}),
    "sixteen.png": (pillow(FLAT.astype("u2") + 40_000), {}),
    "labels.png": (
        pillow(np.where(FLAT, 3 + np.indices(FLAT.shape)[1] % 2, 7).astype("u1")),
        {"phase": (3, 4)},
    ),
    "rgb.png": (pillow(painted(FLAT)), COLOUR),
    "brighter.png": (pillow(painted(~FLAT)), {}),
    "rgba.png": (pillow(Image.fromarray(painted(FLAT)).convert("RGBA")), COLOUR),
    "opacity.png": (pillow(np.dstack([0 * U1, 255 * U1])), {}),
    "ink.png": (pillow(np.dstack([0 * U1, 255 * U1])), {"phase": ("#000000",)}),
    "clear.png": (pillow(np.dstack([painted(FLAT | ~FLAT[::-1]), 255 * U1])), COLOUR),
    "rgb16.png": (
        lambda p: p.write_bytes(imagecodecs.png_encode(np.dstack([FLAT.astype("u2")] * 3))),
        {},
    ),
    "palette.png": (pillow(paletted(FLAT, [*GREY, *BLUE])), COLOUR),
    "index.png": (pillow(paletted(FLAT, [*GREY, *BLUE])), {"phase": (1,)}),
    "white_first.png": (pillow(paletted(~FLAT, [255] * 3 + [0] * 3)), {}),
    "black.png": (pillow(paletted(FLAT, [255] * 3 + [0] * 3)), {"phase": ("#000000",)}),
    "white.png": (pillow(FLAT), {"phase": ("#ffffff",)}),
    "clear_white.png": (pillow(255 * (1 - U1), transparency=255), {}),
    "clear_grey.png": (pillow(painted(FLAT), transparency=(200, 200, 200)), {}),
    "exif.png": (sideways, {}),
    "a.bmp": (pillow(paletted(FLAT, [*GREY, *BLUE])), COLOUR),
    "a.jpg": (pillow(255 * U1, quality=90), {"threshold": 127}),
    "bits.tif": (tiff(FLAT), {}),
    "white.tif": (pillow(FLAT), {"phase": ("#ffffff",)}),
    "negative.tif": (tiff(255 * U1, photometric="miniswhite"), {"phase": ("#000000",)}),
    "negative_bits.tif": (tiff(~FLAT, photometric="miniswhite"), {"phase": ("#ffffff",)}),
    "rgb_floats.tif": (tiff(painted(~FLAT) / 255, photometric="rgb"), {"threshold": 0.5}),
    "samples.tif": (
        tiff(np.dstack([U1, 1 - U1, 0 * U1]), photometric="rgb", metadata={"axes": "YXC"}),
        {"field": "channel 1"},
    ),
    "fax.tif": (pillow(FLAT, compression="group4"), {}),
    "lzw.tiff": (pillow(painted(FLAT), compression="tiff_lzw"), COLOUR),
    "palette.tif": (pillow(paletted(FLAT, [*GREY, *BLUE]), compression="packbits"), COLOUR),
    "float.tif": (
        tiff(0.1 * FLAT.astype("f4"), compression="zlib", predictor=True),
        {"phase": (0.1,)},
    ),
    "big_endian.tif": (tiff(FLAT.astype("i2") - 5, byteorder=">"), {}),
    "tiles.tif": (tiff(U1, tile=(16, 16), bigtiff=True, compression="zstd"), {}),
    "planes.tif": (
        tiff(np.moveaxis(painted(FLAT), 2, 0), photometric="rgb", planarconfig="separate"),
        COLOUR,
    ),
    "turned.tif": (tiff(np.rot90(U1, -1), extratags=[(274, "H", 1, 8)]), {}),
    "a.npy": (lambda path: np.save(path, np.asfortranarray(FLAT)), {}),
    "rgb.npy": (lambda path: np.save(path, painted(FLAT)), COLOUR),
    "a.npz": (lambda path: np.savez_compressed(path, a=~FLAT, b=FLAT), {"field": "b"}),
    "cells.vti": (vti(FLAT).save, {}),
    "flipped.vti": (flipped, {"phase": (1,)}),
    "wide.vti": (vti(np.where(FLAT, 30_000, -30_000), kind="i2").save, {"spacing": (1,)}),
    "points.vtk": (vti(FLAT, False).save, {"phase": (1,)}),
    "text.vtk": (lambda path: vti(FLAT).save(path, binary=False), {}),
    "floats.vtk": (lambda path: vti(FLAT, kind="f8").save(path, binary=False), {}),
    "cells.vtu": (vti(FLAT).cast_to_unstructured_grid().save, {"phase": (1,)}),
    "3d.tif": (tiff(DEEP.astype("u1")), {}),
    "3d_lzw.tif": (tiff(DEEP.astype("f8"), compression="lzw", metadata=None), {"threshold": 0.2}),
    "3d_rgb.tif": (tiff(painted(DEEP), compression="zlib"), COLOUR),
    "3d_named.tif": (tiff(DEEP.astype("u1"), metadata={"axes": "XYZ"}), {}),
    "3d_named_rgb.tif": (tiff(painted(DEEP), metadata={"axes": "ZYXC"}), COLOUR),
    "3d_appended.tif": (page_by_page, {}),
    "3d_volume.tif": (tiff(DEEP.astype("u1"), volumetric=True, tile=(16, 16, 16)), {}),
    "3d_imagej.tif": (tiff(DEEP.astype("u1"), imagej=True, metadata={"axes": "ZYX"}), {}),
    "3d_one_header.tif": (
        tiff(DEEP.astype("u2"), imagej=True, truncate=True, metadata={"axes": "ZYX"}),
        {},
    ),
    "3d_hyper.tif": (tiff(HYPER, imagej=True, metadata={"axes": "TZCYX"}), {"field": "channel 2"}),
    "3d.ome.tif": (
        tiff(HYPER, compression="zlib", metadata={"axes": "TZCYX"}),
        {"field": "channel 2"},
    ),
    "3d.npy": (lambda path: np.save(path, DEEP.astype(">i4")), {}),
    "3d_points.vti": (vti(DEEP, False).save, {}),
    "3d_points.vtr": (vti(DEEP, False).cast_to_rectilinear_grid().save, {"threshold": 0.5}),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_pixels(tmp_path, name):
    save, keys = SAVED[name]
    save(tmp_path / name)
    mask, pixels = DEEP if name.startswith("3d") else FLAT, read(tmp_path / name, **keys)
    assert np.array_equal(as_shown(pixels), mask)
    assert pixels.box.tolist() == [[0] * mask.ndim, list(mask.shape[::-1])]


@pytest.mark.parametrize("name", ["3d.tif", "3d_lzw.tif", "3d_hyper.tif", "3d.npy"])
def test_a_crop_counts_columns_rows_and_pages(tmp_path, name):
    save, keys = SAVED[name]
    save(path := tmp_path / name)
    pixels = read(path, crop=((1, 2, 3), (30, 20, 12)), spacing=(1, 2, 4), **keys)
    assert np.array_equal(as_shown(pixels), DEEP[3:12, 2:20, 1:30])
    assert pixels.box.tolist() == [[0, 0, 0], [29, 36, 36]]
    assert np.array_equal(as_shown(read(path, crop=((0, 0, 7), (34, 26, 8)), **keys)), DEEP[7])


def test_a_series_goes_by_number_whatever_each_slice_is_saved_as(tmp_path):
    for k, page in enumerate(DEEP):
        image = Image.fromarray(page)
        image.convert(["1", "L", "RGB", "P"][k % 4]).save(tmp_path / f"scan2_z{k + 1}.png")
    (tmp_path / "notes.txt").touch()
    (tmp_path / "._scan2_z1.png").touch()
    for name in ("", "scan2_z*.png", "scan2_z%03d.png"):
        assert np.array_equal(as_shown(read(tmp_path / name)), DEEP)
    Image.fromarray(FLAT[1:]).save(tmp_path / "scan2_z9.png")
    with pytest.raises(InputError, match="scan2_z9.png has 34 × 25 pixels, and scan2_z1.png has"):
        read(tmp_path)
    (tmp_path / "scan2_z9.png").unlink()
    with pytest.raises(InputError, match="missing between scan2_z8.png and scan2_z10.png"):
        read(tmp_path)
    with pytest.raises(InputError, match="no file matches"):
        read(tmp_path / "other*.png")


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("labels.png", {}, r"values 7 \(7\d.*%\), [34] \(.*Add the phase"),
        ("labels.png", {"phase": (5,)}, "phase 5 does not occur"),
        ("rgb.png", {"phase": ("#ff0000",)}, r'does not occur.*"#c8c8c8" \(.*"#0000ff" \('),
        ("a.jpg", {}, "lossy.*threshold"),
        ("a.jpg", {"phase": (255,)}, "lossy.*threshold"),
        ("grey.PNG", {"threshold": 255}, "no place where"),
        ("grey.PNG", {"threshold": -1}, "fills it"),
        ("grey.PNG", {"crop": ((0, 0), (34, 27))}, "end at row 26 at most"),
        ("grey.PNG", {"crop": ((0, 20), (5, 26))}, "only the value 0"),
        ("grey.PNG", {"spacing": (1, 1, 1)}, "spacing needs one number or 2"),
        ("grey.PNG", {"field": "a"}, "leave out field"),
        ("3d.tif", {"crop": ((0, 0), (9, 9))}, "three numbers"),
        ("3d_hyper.tif", {}, '2 channels: set field to one of "channel 1"'),
        ("a.npz", {}, 'arrays, which are "a", "b"'),
    ],
)
def test_keys_that_do_not_suit_the_image(tmp_path, name, keys, message):
    SAVED[name][0](tmp_path / name)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name, **keys)


def test_what_is_lossy_pickled_or_unknown(tmp_path):
    Image.fromarray(255 * U1).save(tmp_path / "renamed.png", format="JPEG")
    tifffile.imwrite(tmp_path / "jpeg.tif", 255 * U1, compression="jpeg")
    np.save(tmp_path / "objects.npy", FLAT.astype(object))
    np.save(tmp_path / "nan.npy", np.where(FLAT, 1, np.nan))
    (tmp_path / "text.png").write_text("<html>")
    for name, message in [
        ("renamed.png", "lossy"),
        ("jpeg.tif", "lossy"),
        ("objects.npy", "never unpickled"),
        ("nan.npy", "NaN"),
        ("text.png", "does not begin like"),
        ("missing.tif", "does not exist"),
    ]:
        with pytest.raises(InputError, match=message):
            read(tmp_path / name)


@pytest.mark.parametrize(
    "name",
    [
        "rgb.png",
        "3d.tif",
        "3d_lzw.tif",
        "3d_imagej.tif",
        "3d_appended.tif",
        "3d_one_header.tif",
        "3d_rgb.tif",
        "3d.npy",
        "a.bmp",
        "a.jpg",
        "fax.tif",
        "text.vtk",
        "floats.vtk",
    ],
)
def test_a_file_that_was_cut_off_is_never_read_as_a_smaller_one(tmp_path, name):
    save, keys = SAVED[name]
    save(path := tmp_path / name)
    content = path.read_bytes()
    for share in (0.3, 0.55, 0.8):
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(InputError, match="damaged"):
            read(path, **keys)


def test_limits_are_met_from_the_header_alone(tmp_path, in_process, monkeypatch):
    monkeypatch.setattr(stack, "READ_LIMIT", 512**3)
    (tmp_path / "a.png").write_bytes(grey_png(100_000, 100_000, 8, (b"IDAT", b"no pixels")))
    with pytest.raises(InputError, match="100,000 × 100,000 pixels, and the limit.*crop"):
        read(tmp_path / "a.png")
    with pytest.raises(InputError, match="unpacked at once"):
        read(tmp_path / "a.png", crop=((0, 0), (9, 9)))
    (tmp_path / "a.vti").write_text('<VTKFile><ImageData WholeExtent="0 9999 0 9999 0 9999">')
    with pytest.raises(InputError, match="unpacked at once"):
        read(tmp_path / "a.vti")
    (tmp_path / "a.vti").write_text('<VTKFile><ImageData WholeExtent="0 900 0 800 0 700">')
    with pytest.raises(InputError, match="900 × 800 × 700 voxels, and the limit.*crop"):
        read(tmp_path / "a.vti")
    with pytest.raises(InputError, match="crop has 800 × 700 × 600 voxels, and the limit"):
        read(tmp_path / "a.vti", crop=((0, 0, 1), (800, 700, 601)))
    pyvista.RectilinearGrid(*[np.arange(2001.0)] * 3).save(tmp_path / "a.vtr")
    with pytest.raises(InputError, match="8,000,000,000 cells, and the limit"):
        read(tmp_path / "a.vtr")
    with (tmp_path / "a.npy").open("wb") as file:
        fields = {"descr": "|u1", "fortran_order": False, "shape": (5000,) * 3}
        np.lib.format.write_array_header_1_0(file, fields)
    with pytest.raises(InputError, match="even with a crop"):
        read(tmp_path / "a.npy", crop=((0, 0, 0), (9, 9, 9)))


def test_a_crop_of_a_stack_far_past_1024_cubed(tmp_path, in_process, monkeypatch):
    """Only the pages of the crop are sound, so no other is unpacked."""
    monkeypatch.setattr(stack, "READ_LIMIT", 512**3)
    page = np.zeros((2048, 2048), "u1")
    page[1000:1026, 500:534] = FLAT
    pages = (zlib.compress(page.tobytes(), 1) if 700 <= k < 703 else b"none" for k in range(1024))
    options = {"compression": "zlib", "rowsperstrip": 2048, "shape": (1024, 2048, 2048)}
    tifffile.imwrite(tmp_path / "a.tif", pages, dtype="u1", **options)
    pixels = read(tmp_path / "a.tif", crop=((500, 1000, 700), (534, 1026, 703)))
    assert np.array_equal(as_shown(pixels), [FLAT] * 3)
    with pytest.raises(InputError, match=f"limit is {stack.READ_LIMIT:,}.*crop"):
        read(tmp_path / "a.tif")


def test_equal_pixels_are_used_only_in_a_file_with_coordinates(tmp_path):
    Image.fromarray(FLAT).save(tmp_path / "a.png", dpi=(254, 254))
    assert "0.1 × 0.1 mm, which is not used" in read(tmp_path / "a.png").notes[-1]
    grid = vti(FLAT)
    grid.spacing, grid.origin = (0.5, 2, 1), (10, 20, 0)
    grid.save(tmp_path / "a.vti")
    pixels = read(tmp_path / "a.vti", crop=((2, 1), (34, 26)))
    assert "0.5 × 2, which is used" in pixels.notes[-1]
    assert pixels.box.tolist() == [[11, 22], [27, 72]]


IMAGEJ = {"imagej": True, "resolution": (4, 4)}
OME = {"axes": "ZYX", "PhysicalSizeZUnit": "mm"} | {f"PhysicalSize{a}": 2 for a in "XYZ"}


@pytest.mark.parametrize(
    ("mask", "options", "sides"),
    [
        (DEEP, IMAGEJ | {"metadata": {"axes": "ZYX", "unit": "um", "spacing": 2}}, [34, 26, 144]),
        (DEEP, {"imagej": True, "metadata": {"axes": "ZYX", "spacing": 3}}, [34, 26, 54]),
        (DEEP, {"description": "ImageJ=1.5\nimages=18\nspacing=3", "metadata": None}, [34, 26, 54]),
        (DEEP, {"ome": True, "metadata": OME}, [34, 26, 18_000]),
        (FLAT, {"resolution": (1, 2), "extratags": [(274, "H", 1, 8)]}, [26, 68]),
    ],
)
def test_unequal_pixels_set_the_proportions(tmp_path, mask, options, sides):
    tifffile.imwrite(path := tmp_path / "a.tif", mask.astype("u1"), **options)
    assert read(path).box[1] == pytest.approx(sides) and not read(path).warnings
    assert sorted(read(path, spacing=(1,) * mask.ndim).box[1]) == sorted(mask.shape)
    with pytest.raises(InputError, match=f"set spacing to a list of {mask.ndim}"):
        read(path, spacing=(1e-6,))


@pytest.mark.parametrize(
    "options", [IMAGEJ | {"metadata": {"axes": "ZYX", "unit": "um"}}, {"resolution": (1, 2)}]
)
def test_a_depth_in_doubt_is_asked_for(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", DEEP.astype("u1"), **options)
    with pytest.raises(InputError, match="set spacing to a list of 3"):
        read(tmp_path / "a.tif")
    assert read(tmp_path / "a.tif", spacing=(1, 1, 2)).box[1].tolist() == [34, 26, 36]


@pytest.mark.parametrize(("axes", "word"), [("TYX", "times"), ("CYX", "channels")])
def test_pages_that_are_called_times_or_channels_are_asked_about(tmp_path, axes, word):
    tiff(DEEP.astype("u1"), imagej=True, metadata={"axes": axes})(path := tmp_path / "a.tif")
    with pytest.raises(InputError, match=rf"pages {word}.*\[\[0, 0, 17\], .*\[\[0, 0, 0\], "):
        read(path)
    assert np.array_equal(as_shown(read(path, crop=((0, 0, 7), (34, 26, 8)))), DEEP[7])
    assert np.array_equal(as_shown(read(path, crop=((0, 0, 0), (34, 26, 18)))), DEEP)


def test_a_smooth_field_or_a_block_clear_of_the_edge_stays_a_shape(tmp_path):
    grid = vti(round_ := ball((20, 20), 9.7, 6), False)
    grid["phi"] = 6 - np.linalg.norm(grid.points[:, :2] - 10.2, axis=1)
    grid["block"] = 1 * (np.abs(grid.points[:, :2] - 10).max(axis=1) < 4)
    grid.save(tmp_path / "a.vti")
    assert read(tmp_path / "a.vti", field="phi", threshold=0) is None
    assert read(tmp_path / "a.vti", field="block") is None
    assert read(tmp_path / "a.vti", field="phi", threshold=-5) is not None
    assert np.array_equal(as_shown(read(tmp_path / "a.vti", field="label")), round_)


def test_an_uneven_grid_is_no_image(tmp_path):
    grid = vti(FLAT).cast_to_structured_grid().cast_to_unstructured_grid()
    points, (cells,) = np.array(grid.points), grid.cells_dict.values()
    points[points[:, 0] == 20, 0] += 0.3
    made = meshio.Mesh(points, [("quad", cells)], cell_data={"label": [grid["label"]]})
    made.write(tmp_path / "a.vtu")
    assert read(tmp_path / "a.vtu", phase=(1,)) is None
