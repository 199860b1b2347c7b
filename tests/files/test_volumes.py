"""The formats of tomograms: the same voxels from each, a crop, a stated size, and none cut off."""

import gzip

import h5py
import numpy as np
import pytest

from helpers.images import DEEP, FLAT, as_shown, read
from helpers.volumes import (
    BYTES,
    PLACED,
    RAW,
    SAVED,
    SIZE,
    STATING,
    U1,
    by_h5py,
    by_nibabel,
    by_nrrd,
    by_scipy,
    metaimage,
)
from sekerka._errors import InputError
from sekerka._files.images.formats import stored

pytestmark = [
    pytest.mark.usefixtures("in_process"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning:nrrd.writer"),
]


@pytest.mark.parametrize("name", SAVED)
def test_every_format_gives_the_same_voxels_and_the_same_crop(tmp_path, monkeypatch, name):
    save, keys = SAVED[name]
    save(path := tmp_path / name)
    pixels = read(path, **keys)
    rows = -1 if name in PLACED else 1  # with coordinates, the first row is the lowest
    assert np.array_equal(as_shown(pixels)[:, ::rows], DEEP)
    size = np.array(SIZE) if name in PLACED else np.array(SIZE) / 0.5 if name in STATING else 1
    corner = -size / 2 if name in PLACED else np.zeros(3)
    assert pixels.box == pytest.approx(np.array([corner, corner + size * np.array([34, 26, 18])]))
    assert len(pixels.warnings) == (name == "pages.txt")
    monkeypatch.setattr(stored, "_BLOCK", 300)
    part = read(path, crop=((1, 2, 3), (30, 20, 12)), **keys)
    assert np.array_equal(as_shown(part)[:, ::rows], DEEP[3:12, 2:20, 1:30])


@pytest.mark.parametrize("name", SAVED)
def test_no_format_is_read_when_cut_off_even_with_a_crop_of_its_start(tmp_path, name):
    save, keys = SAVED[name]
    save(path := tmp_path / name)
    data = max(set(tmp_path.iterdir()), key=lambda file: (file != path, file.stat().st_size))
    data = path if name == "a.img" else data
    content = data.read_bytes()
    for end in (int(0.6 * len(content)), len(content) - 80):
        data.write_bytes(content[:end])
        with pytest.raises(InputError, match="cut off|damaged|but voxels =|lacks a value"):
            read(path, crop=((0, 0, 0), (34, 26, 2)), **keys)


def test_a_plane_is_2d_in_any_direction(tmp_path):
    by_nibabel(FLAT.T.astype("u1")[:, None])(tmp_path / "a.nii")
    by_scipy({"M": FLAT})(tmp_path / "a.mat")
    by_nrrd(FLAT.T.astype("u1"))(tmp_path / "a.nrrd")
    lines = f"TransformMatrix = 1 0 0 1\n{BYTES}ElementDataFile = LOCAL"
    metaimage(lines, FLAT.tobytes(), size="34 26")(tmp_path / "a.mha")
    for path in tmp_path.iterdir():
        assert np.array_equal(as_shown(read(path)), FLAT if path.suffix == ".mat" else FLAT[::-1])
    assert np.ptp(read(tmp_path / "a.nii").box, axis=0).tolist() == [17, 78]


def test_limits_are_met_from_the_header_and_a_crop_costs_its_own_size(tmp_path):
    with (tmp_path / "a.raw").open("wb") as file:
        file.truncate(2000**3)
        file.write(b"\1" * 5)
    metaimage(f"{BYTES}ElementDataFile = a.raw", size="2000 2000 2000")(tmp_path / "a.mhd")
    header = "type: uchar\ndimension: 3\nsizes: 2000 2000 2000\nencoding: raw\ndata file: a.raw\n"
    (tmp_path / "a.nhdr").write_text(f"NRRD0004\n{header}")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", (2000,) * 3, "u1", chunks=(9, 9, 9))[0, 0, :5] = 1
    for name in ("a.raw", "a.mhd", "a.nhdr", "a.h5"):
        keys = {"voxels": (2000,) * 3} if name == "a.raw" else {}
        with pytest.raises(InputError, match="2,000 × 2,000 × 2,000 voxels, and the limit"):
            read(tmp_path / name, **keys)
        assert read(tmp_path / name, crop=((0, 0, 0), (9, 9, 9)), **keys).excess.sum() == 5


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("a.raw", {}, r"15,912 bytes and no header, so give voxels.*would fit: \["),
        ("a.raw", {"voxels": (34, 26, 20)}, r"would fit: \[34, 26, 18\] of 1 byte,"),
        ("a.raw", RAW | {"dtype": "u2"}, r"2 bytes each.*\[34, 26, 18\] of 1 byte, \[34, 26, 9\]"),
        ("a.raw", {"voxels": (30, 26, 20)}, "If the other 312 are a header"),
        ("a.nrrd", RAW, "voxels is for a file without a header"),
        ("a.nii", {"field": "a"}, "leave out field"),
        ("packed.mat", {}, 'variables, which are "M", "N"'),
        ("6.dream3d", {}, 'datasets, which are ".*/CellData/Ids", ".*/CellData/Phases"$'),
        ("6.dream3d", {"field": "Ids"}, 'one of "Ids, channel 1", "Ids, channel 2"'),
        ("ilastik.h5", {"threshold": 0.5}, 'one of "channel 1", "channel 2"'),
    ],
)
def test_keys_that_do_not_suit_the_volume(tmp_path, name, keys, message):
    SAVED[name][0](tmp_path / name)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name, **keys)


def test_sizes_and_types_that_fit_a_file_by_chance_get_a_warning(tmp_path):
    (path := tmp_path / "a.raw").write_bytes(DEEP.astype("f4").tobytes())
    with pytest.raises(InputError, match='set dtype.*"<f4"'):
        read(path, **RAW)
    assert "seem to be 34 voxels long" in read(path, voxels=DEEP.shape, dtype="f4").warnings[0]
    (packed := tmp_path / "a.raw.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert "seem to be 34 voxels long" in read(packed, voxels=DEEP.shape, dtype="f4").warnings[0]
    metaimage(f"{BYTES}ElementDataFile = a.raw")(tmp_path / "a.mhd")
    assert "63,648 bytes of voxels" in read(tmp_path / "a.mhd", threshold=0).warnings[0]


def test_hdf5_data_that_are_missing_from_other_files_are_not_zeros(tmp_path):
    layout = h5py.VirtualLayout(U1.shape, "u1")
    for k, name in enumerate(("lower.h5", "upper.h5")):
        by_h5py({"a": U1[9 * k : 9 * k + 9]})(tmp_path / name)
        layout[9 * k : 9 * k + 9] = h5py.VirtualSource(name, "a", (9, 26, 34))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_virtual_dataset("a", layout)
    assert np.array_equal(as_shown(read(tmp_path / "a.h5")), DEEP)
    by_h5py({"renamed": U1[9:]})(tmp_path / "upper.h5")
    with pytest.raises(InputError, match="upper.h5, which has no dataset a"):
        read(tmp_path / "a.h5")
    (tmp_path / "upper.h5").unlink()
    with pytest.raises(InputError, match="upper.h5, which is missing"):
        read(tmp_path / "a.h5")


def test_a_virtual_dataset_may_be_made_of_others_in_its_own_file(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        layout = h5py.VirtualLayout(U1.shape, "u1")
        layout[:] = h5py.VirtualSource(file.create_dataset("part", data=U1))
        file.create_virtual_dataset("whole", layout)
    assert np.array_equal(as_shown(read(tmp_path / "a.h5", field="whole")), DEEP)


def test_hdf5_data_in_a_raw_file_are_those_beside_it_in_any_working_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "scan").mkdir()
    U1.tofile(folder / "a.raw")
    U1[::-1].tofile(tmp_path / "a.raw")
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("a", U1.shape, "u1", external=[("a.raw", 0, h5py.h5f.UNLIMITED)])
    monkeypatch.chdir(tmp_path)
    assert np.array_equal(as_shown(read(folder / "a.h5")), DEEP)
    U1[:-1].tofile(folder / "a.raw")
    with pytest.raises(InputError, match="a.raw, which is missing or cut off"):
        read(folder / "a.h5")


def test_an_hdf5_link_to_another_file_does_not_give_a_namesake_in_this_one(tmp_path):
    by_h5py({"data": U1})(tmp_path / "later.h5")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["data"], file["later"] = U1[::-1], h5py.ExternalLink("later.h5", "data")
    assert np.array_equal(as_shown(read(tmp_path / "a.h5", field="later")), DEEP)
