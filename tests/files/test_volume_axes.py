"""A volume lies where its header says, and only its axes of space are taken for space."""

import json

import h5py
import nibabel
import numpy as np
import pytest
import pyvista
import tifffile
import zarr
from vtkmodules.vtkIOImage import vtkMetaImageReader, vtkMRCReader, vtkNIFTIImageReader

from helpers.images import DEEP, FLAT, as_shown, read
from helpers.volumes import (
    BYTES,
    CLASSES,
    RAW,
    SIZE,
    U1,
    XYZ,
    by_h5py,
    by_mrcfile,
    by_nibabel,
    by_nrrd,
    metaimage,
)
from sekerka._errors import InputError

pytestmark = [
    pytest.mark.usefixtures("in_process"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning:nrrd.writer"),
]
MOVIE = np.stack([~FLAT] * 6 + [FLAT]).astype("u1")
LOCAL = "ElementDataFile = LOCAL"


def middles(pixels):
    """Of the pixels of the enclosed phase, sorted."""
    size = np.ptp(pixels.box, axis=0) / pixels.excess.shape
    return pixels.box[0] + size * (np.argwhere(pixels.excess > 0) + 0.5)


def left_handed(path):
    image = nibabel.Nifti1Image(XYZ, None)
    image.set_qform(np.diag([-0.5, 2, 3, 1]), code=1)
    image.to_filename(path)


SHOWN = {
    "a.mha": (metaimage(f"Offset = 10 20 30\n{BYTES}{LOCAL}", U1.tobytes()), vtkMetaImageReader),
    "lps.mha": (
        metaimage(f"TransformMatrix = -1 0 0 0 -1 0 0 0 1\n{BYTES}{LOCAL}", U1.tobytes()),
        vtkMetaImageReader,
    ),
    "a.mrc": (by_mrcfile(DEEP.astype("f4"), origin=(10, 20, 30)), vtkMRCReader),
    "a.nii": (by_nibabel(XYZ), vtkNIFTIImageReader),
    "left.nii": (left_handed, vtkNIFTIImageReader),
}


@pytest.mark.parametrize("name", SHOWN)
def test_a_volume_lies_where_vtk_shows_it(tmp_path, name):
    save, kind = SHOWN[name]
    save(path := tmp_path / name)
    (reader := kind()).SetFileName(str(path))
    reader.Update()
    grid = pyvista.wrap(reader.GetOutput())
    shown = np.unique(grid.points[grid.active_scalars > 0], axis=0)
    assert middles(read(path)) == pytest.approx(shown)
    assert middles(read(path, spacing=(1, 4, 6))) == pytest.approx(2 * shown)
    part = middles(read(path, crop=((1, 2, 3), (30, 20, 12))))
    assert len(part) == DEEP[3:12, 2:20, 1:30].sum()
    assert {*map(tuple, part.round(6))} < {*map(tuple, shown.round(6))}


def test_the_origin_and_unit_of_nrrd(tmp_path):
    header = {"space directions": np.diag(SIZE), "space origin": (10, 20, 30), "encoding": "raw"}
    by_nrrd(XYZ, **header, **{"space units": ["um"] * 3})(path := tmp_path / "a.nrrd")
    path.write_bytes(path.read_bytes().replace(b'"um"', '"µm"'.encode()))
    assert middles(pixels := read(path)) == pytest.approx(np.argwhere(XYZ) * SIZE + (10, 20, 30))
    assert "0.5 × 2 × 3 µm" in pixels.notes[-1]


@pytest.mark.parametrize("place", ["PointData", "CellData"])
def test_vtkhdf_lies_where_vtk_shows_it(tmp_path, place):
    extent = np.column_stack([[2, 0, 0], np.add(XYZ.shape, [1, -1, -1]) + (place == "CellData")])
    grid = {"Origin": (10.0, 20, 30), "Spacing": SIZE, "WholeExtent": extent.ravel()}
    grid |= {"Type": np.bytes_("ImageData"), "Version": (1, 0), "Direction": np.eye(3).ravel()}
    by_h5py({f"VTKHDF/{place}/a": U1}, {"VTKHDF": grid})(path := tmp_path / "a.vtkhdf")
    shown = pyvista.read(path)
    shown = shown.cell_centers() if place == "CellData" else shown
    assert middles(read(path)) == pytest.approx(np.unique(shown.points[shown["a"] > 0], axis=0))


TICKS = {"time": np.arange(7.0), "y": 51 - 2 * np.arange(26.0), "x": np.arange(34) + 0.5}


def with_scales(path, ticks=TICKS):
    by_h5py({"a": MOVIE, **ticks})(path)
    with h5py.File(path, "r+") as file:
        for name, dimension in zip(ticks, file["a"].dims, strict=True):
            file[name].make_scale(name)
            dimension.attach_scale(file[name])


def by_xarray(path):
    root = zarr.create_group(path)
    root.create_array("a", data=MOVIE, dimension_names=list(TICKS))
    for name, ticks in TICKS.items():
        root.create_array(name, data=ticks, dimension_names=[name])


PY_PDE = {"class": "CartesianGrid", "bounds": [[0, 34], [0, 52]], "shape": [34, 26]}
SERIES = {
    "labels.h5": (by_h5py({"a": MOVIE}, {"a": {"DIMENSION_LABELS": ["time", "y", "x"]}}), 26),
    "only_time.h5": (by_h5py({"a": MOVIE}, {"a": {"DIMENSION_LABELS": ["t", "", ""]}}), 26),
    "units.h5": (by_h5py({"a": MOVIE}, {"a": {"DIMENSION_LABELS": ["Time (s)", "y/nm", "x"]}}), 26),
    "rows.h5": (
        by_h5py({"a": MOVIE}, {"a": {"DIMENSION_LABELS": ["n_iter", "row", "col"]}}),
        26,
    ),
    "xarray.zarr": (by_xarray, 52),
    "letters.h5": (by_h5py({"a": MOVIE.T}, {"a": {"axes": "xyt"}}), 26),
    "scales.nc": (with_scales, 52),
    "a.nxs": (by_h5py({"a": MOVIE, **TICKS}, {"/": {"axes": list(TICKS)}}), 52),
    "py_pde.h5": (
        by_h5py(
            {"data": MOVIE[:, ::-1].transpose(0, 2, 1)},
            {"/": {"field_attributes": json.dumps({"grid": json.dumps(PY_PDE)})}},
        ),
        52,
    ),
}


@pytest.mark.parametrize("name", SERIES)
def test_of_an_axis_of_times_the_last_is_read(tmp_path, name):
    save, height = SERIES[name]
    save(tmp_path / name)
    assert np.array_equal(as_shown(pixels := read(tmp_path / name)), FLAT)
    assert pixels.box == pytest.approx(np.array([[0, 0], [34, height]]))


def test_axes_that_are_only_numbered_are_those_of_space(tmp_path):
    by_h5py({"a": U1}, {"a": {"DIMENSION_LABELS": ["x3", "x2", "x1"]}})(tmp_path / "a.h5")
    assert np.array_equal(as_shown(read(tmp_path / "a.h5")), DEEP)


def test_uneven_coordinates_packed_values_and_unwritten_chunks(tmp_path):
    with_scales(path := tmp_path / "a.nc", TICKS | {"x": np.arange(34.0) ** 1.1})
    with pytest.raises(InputError, match="uneven"):
        read(path)
    by_h5py({"a": 100 * U1}, {"a": {"scale_factor": 0.01, "add_offset": 5}})(path)
    assert np.array_equal(as_shown(read(path, threshold=5.5)), DEEP)
    with h5py.File(path, "w") as file:
        file.create_dataset("a", U1.shape, "u1", chunks=(1, 26, 34))[:9] = U1[:9]
    assert "9 of its 18 chunks were never written" in read(path).warnings[0]


@pytest.mark.parametrize("name", ["a.nc", "a.zarr", "3.zarr"])
def test_a_mark_for_missing_values_is_no_shade(tmp_path, name):
    def saved(values):
        if name.endswith("nc"):
            by_h5py({"a": values}, {"a": {"_FillValue": np.int16(-9999)}})(tmp_path / name)
        elif name == "3.zarr":  # as xarray writes -9999.0
            given = {"attributes": {"_FillValue": "AAAAAICHw8A="}, "overwrite": True}
            zarr.create_array(tmp_path / name, data=values.astype("f4"), **given)
        else:
            axes = {"_ARRAY_DIMENSIONS": ["z", "y", "x"]}
            given = {"fill_value": -9999, "attributes": axes, "zarr_format": 2, "overwrite": True}
            zarr.create_array(tmp_path / name, data=values, **given)
        return tmp_path / name

    values = U1.astype("i2")
    whole = read(saved(values)).excess > 0
    assert np.array_equal(read(saved(np.where(values, values, -9999))).excess > 0, whole)
    values[0, 0, :7] = -9999
    with pytest.raises(InputError, match="7 of its pixels are marked as missing"):
        read(saved(values))
    assert (read(saved(values), phase=(1,)).excess > 0).sum() == (values == 1).sum()


def test_classes_along_an_unnamed_axis_are_asked_for(tmp_path):
    content, flat = np.moveaxis(CLASSES, -1, 0).tobytes(), CLASSES[7].transpose(1, 0, 2)
    metaimage(f"ElementType = MET_FLOAT\n{LOCAL}", content, size="34 26 18 2")(tmp_path / "a.mha")
    by_nrrd(flat)(tmp_path / "a.nrrd")
    by_nibabel(flat)(tmp_path / "a.nii")
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match='"channel 1"'):
            read(path, threshold=0.5)
        found = read(path, threshold=0.5, field="channel 2").excess.T > 0
        assert np.array_equal(found, DEEP if path.suffix == ".mha" else DEEP[7])
        assert np.array_equal(read(path, threshold=0.5, field="channel 1").excess.T > 0, ~found)


def test_raw_voxels_in_the_other_order_of_bytes_are_asked_about(tmp_path):
    grey = 20_000 + 4_000 * DEEP + np.random.default_rng(0).integers(0, 900, DEEP.shape)
    grey.astype("<u2").tofile(path := tmp_path / "a.raw")
    assert np.array_equal(as_shown(read(path, threshold=22_000, **RAW)), DEEP)
    grey.astype(">u2").tofile(path)
    with pytest.raises(InputError, match='set dtype.*">u2"'):
        read(path, threshold=22_000, **RAW)
    assert np.array_equal(as_shown(read(path, threshold=22_000, dtype=">u2", **RAW)), DEEP)


def test_headers_of_what_must_be_named_itself(tmp_path):
    tifffile.imwrite(tmp_path / "rock.tif", U1)
    metaimage(f"{BYTES}ElementDataFile = rock.tif")(tmp_path / "a.mhd")
    (tmp_path / "a.dat").write_text("ObjectFileName: a.raw\nResolution: 34 26 18\nFormat: UCHAR\n")
    for name, other in (("a.mhd", "rock.tif"), ("a.dat", "a.raw")):
        with pytest.raises(InputError, match=f'set file = "{other}"'):
            read(tmp_path / name)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr(tmp_path, version):
    zarr.create_array(tmp_path / "a.zarr", data=U1, chunks=(9, 9, 9), zarr_format=version)
    assert np.array_equal(as_shown(read(tmp_path / "a.zarr")), DEEP)
    root = zarr.create_group(path := tmp_path / "a.ome.zarr", zarr_format=version)
    root["0"], root["1"] = np.stack([1 - U1, U1]), np.stack([U1, U1])[:, ::2, ::2, ::2]
    finest = {"path": "0", "coordinateTransformations": [{"scale": [9, *SIZE[::-1]]}]}
    axes = [{"name": name} for name in "tzyx"]
    told = {"multiscales": [{"axes": axes, "datasets": [finest, {"path": "1"}]}]}
    root.attrs.update({"ome": told} if version == 3 else told)
    assert np.array_equal(as_shown(read(path)), DEEP)
    assert read(path).box[1].tolist() == [34, 104, 108]
    chunk = max((path / "0").rglob("*0"), key=lambda file: len(file.parts))
    chunk.write_bytes(chunk.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged"):
        read(path)
