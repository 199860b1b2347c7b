"""The formats of tomograms: the same voxels from each, a crop, a stated size, and none cut off."""

import gzip
import json
import zlib

import h5py
import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
import pyvista
import scipy.io
from vtkmodules.vtkIOImage import vtkMetaImageWriter

from helpers.images import DEEP, FLAT, as_shown, painted, read, tiff
from sekerka._errors import InputError
from sekerka._files.images.formats import stored

pytestmark = [
    pytest.mark.usefixtures("in_process"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning:nrrd.writer"),
]
U1, SIZE, XYZ = DEEP.astype("u1"), (0.5, 2, 3), DEEP.T.astype("i2")
CLASSES = np.stack([1 - U1, U1], axis=-1).astype("f4")
SECOND, RAW = {"field": "channel 2"}, {"voxels": (34, 26, 18)}


def written(content):
    return lambda path: path.write_bytes(content)


def by_vtk(*, is_compressed):
    def save(path):
        grid = pyvista.ImageData(dimensions=XYZ.shape, spacing=SIZE)
        grid["a"] = DEEP.astype("i2").ravel()
        writer = vtkMetaImageWriter()
        writer.SetInputData(grid)
        writer.SetFileName(str(path))
        writer.SetCompression(is_compressed)
        writer.Write()

    return save


def metaimage(lines, content=b"", files=None, size="34 26 18"):
    def save(path):
        head = f"NDims = {len(size.split())}\nDimSize = {size}\nElementSpacing = 0.5 2 3\n{lines}\n"
        path.write_bytes(head.replace("\n", "\r\n").encode() + content)
        for name, data in (files or {}).items():
            path.with_name(name).write_bytes(data)

    return save


def by_nrrd(values, **header):
    return lambda path: nrrd.write(str(path), values, header)


def by_mrcfile(values, compression=None, **header):
    def save(path):
        with mrcfile.new(path, values, compression) as file:
            file.set_extended_header(np.zeros(40, "V1"))
            file.header.mx, file.header.my, file.header.mz = XYZ.shape
            file.voxel_size = SIZE
            for key, value in header.items():
                file.header[key] = value

    return save


def by_nibabel(values, kind=nibabel.Nifti1Image, **options):
    return lambda path: kind(values, np.diag([*SIZE, 1]), **options).to_filename(path)


def by_h5py(datasets, attributes=None, **options):
    def save(path):
        with h5py.File(path, "w", **options) as file:
            for name, values in datasets.items():
                file.create_dataset(name, data=values, compression="gzip")
            for name, own in (attributes or {}).items():
                file[name].attrs.update(own)

    return save


def ilastik(values, axes):
    sizes = dict(zip("xyz", SIZE, strict=True))
    tags = json.dumps({"axes": [{"key": axis, "resolution": sizes.get(axis, 0)} for axis in axes]})
    return by_h5py({"exported_data": values}, {"exported_data": {"axistags": tags}})


def dream3d(grid, others, attributes):
    datasets = {f"{grid}/CellData/Phases": 1 + U1[..., None], f"{grid}/CellData/Ids": CLASSES}
    tuples = {name: {"TupleDimensions": XYZ.shape} for name in datasets}
    others = {f"{grid}/CellFeatureData/Phases": np.ones((9, 1)), **others}
    return by_h5py(datasets | others, tuples | attributes)


def matlab_73(path):
    values = {"M": U1.transpose(0, 2, 1), "#refs#/a": U1, "title": np.ones((5, 5), "u2")}
    kinds = {"M": {"MATLAB_class": np.bytes_("logical")}, "title": {"MATLAB_class": b"char"}}
    by_h5py(values, kinds, userblock_size=512)(path)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def by_scipy(variables, **options):
    return lambda path: scipy.io.savemat(path, variables, **options)


def text(values, **options):
    return lambda path: np.savetxt(path, values, **options)


def paged_text(path):
    pages = ("\n".join(" ".join(map(str, row)) for row in page) for page in U1)
    path.write_text("# shape: 18, 26, 34\n" + "\n# next slice\n".join(pages))


PAGES = {f"s{k + 1:02}.raw": page.tobytes() for k, page in enumerate(U1)}
BYTES, BIG = "ElementType = MET_UCHAR\n", (DEEP.astype("u2") + 255).astype(">u2").tobytes()
MATLAB = DEEP.transpose(1, 2, 0)
STATING = {
    "a.mhd": (by_vtk(is_compressed=False), {}),
    "packed.mhd": (by_vtk(is_compressed=True), {}),
    "a.mha": (metaimage(f"{BYTES}ElementDataFile = LOCAL", U1.tobytes()), {}),
    "packed.mha": (
        metaimage(
            f"{BYTES}CompressedData = True\nElementDataFile = LOCAL", zlib.compress(U1.tobytes())
        ),
        {},
    ),
    "end.mhd": (
        metaimage(
            "ElementType = MET_USHORT\nElementByteOrderMSB = True\nHeaderSize = -1\n"
            "ElementDataFile = my scan.vol",
            files={"my scan.vol": b"a header" * 9 + BIG},
        ),
        {},
    ),
    "numbered.mhd": (metaimage(f"{BYTES}ElementDataFile = s%02d.raw 1 18 1", files=PAGES), {}),
    "list.mhd": (metaimage("\n".join([f"{BYTES}ElementDataFile = LIST", *PAGES]), files=PAGES), {}),
    "classes.mha": (
        metaimage(
            "ElementType = MET_FLOAT\nElementNumberOfChannels = 2\nElementDataFile = LOCAL",
            CLASSES.tobytes(),
        ),
        SECOND,
    ),
    "a.nrrd": (by_nrrd(XYZ.astype(">i4"), encoding="raw", spacings=SIZE), {}),
    "a.nhdr": (by_nrrd(XYZ, encoding="bzip2", spacings=SIZE), {}),
    "text.nrrd": (by_nrrd(XYZ, encoding="ascii", spacings=SIZE), {}),
    "layers.seg.nrrd": (
        by_nrrd(CLASSES.T, **{"space directions": [[np.nan] * 3, *-np.diag(SIZE)[:, ::-1]]}),
        SECOND,
    ),
    "a.mrc": (by_mrcfile(DEEP.astype("f4")), {}),
    "a.map.gz": (by_mrcfile(XYZ.copy(), "gzip", mapc=3, mapr=2, maps=1), {}),
    "unsigned.rec": (by_mrcfile((255 * U1).view("i1"), dmax=255, map=b""), {}),
    "signed.rec": (by_mrcfile((255 * ~DEEP).astype("u1").view("i1")), {}),
    "a.nii": (by_nibabel(XYZ), {}),
    "a.nii.gz": (by_nibabel(XYZ, nibabel.Nifti2Image), {}),
    "scaled.nii": (by_nibabel(XYZ * 0.8 - 0.3, dtype="u1"), {"threshold": 0.4}),
    "classes.nii.gz": (by_nibabel(CLASSES.transpose(2, 1, 0, 3)), SECOND),
    "a.hdr": (by_nibabel(XYZ, nibabel.AnalyzeImage), {}),
    "a.img": (by_nibabel(XYZ, nibabel.Nifti1Pair), {}),
    "fiji.h5": (by_h5py({"t0/c0": DEEP}, {"t0/c0": {"element_size_um": SIZE[::-1]}}), {}),
    "ilastik.h5": (ilastik(CLASSES.T[None], "tcxyz"), SECOND),
    "6.dream3d": (
        dream3d("DataContainers/V", {"DataContainers/V/_SIMPL_GEOMETRY/SPACING": SIZE}, {}),
        {"field": "Phases", "phase": (2,)},
    ),
    "7.dream3d": (
        dream3d("DataStructure/V", {}, {"DataStructure/V": {"_SPACING": SIZE}}),
        {"field": "/DataStructure/V/CellData/Ids, channel 2"},
    ),
}
SAVED = STATING | {
    "a.raw": (written(U1.tobytes()), RAW),
    "wide.bin": (written((DEEP.astype("<u2") + 255).tobytes()), RAW),
    "big.dat": (written(BIG), RAW | {"dtype": ">u2"}),
    "no_suffix": (written((0.5 - ~DEEP).astype("f4").tobytes()), RAW | {"dtype": "float32"}),
    "a.raw.gz": (written(gzip.compress(U1.tobytes())), RAW),
    "a.h5": (by_h5py({"data/mask": U1[..., None], "angles": np.ones(9)}), {}),
    "a.mat": (by_scipy({"M": MATLAB, "voxel": 0.5, "title": "a scan"}), {}),
    "packed.mat": (by_scipy({"M": 1.0 * MATLAB, "N": MATLAB}, do_compression=True), {"field": "M"}),
    "rgb.mat": (by_scipy({"M": painted(DEEP).transpose(1, 2, 3, 0)}), {"phase": ("#0000ff",)}),
    "73.mat": (matlab_73, {}),
    "a.npz": (lambda path: np.savez_compressed(path, a=np.asfortranarray(CLASSES)), SECOND),
    "a.ome.tif": (tiff(U1, metadata={"axes": "ZYX"}), {}),
    "lzw.tif": (tiff(U1, compression="lzw"), {}),
    "column.txt": (text(U1.ravel(), fmt="%d"), RAW),
    "pages.txt": (paged_text, {}),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_format_gives_the_same_voxels_and_the_same_crop(tmp_path, monkeypatch, name):
    save, keys = SAVED[name]
    save(path := tmp_path / name)
    pixels = read(path, **keys)
    assert np.array_equal(as_shown(pixels), DEEP)
    assert pixels.box.tolist() == [[0, 0, 0], [34, 26, 18]]
    assert len(pixels.warnings) == (name in (*STATING, "pages.txt"))
    assert name not in STATING or "without spacing = [0.5, 2, 3]" in pixels.warnings[0]
    monkeypatch.setattr(stored, "_BLOCK", 300)
    part = read(path, crop=((1, 2, 3), (30, 20, 12)), **keys)
    assert np.array_equal(as_shown(part), DEEP[3:12, 2:20, 1:30])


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
        assert np.array_equal(as_shown(read(path)), FLAT)
    assert "spacing = [0.5, 3]" in read(tmp_path / "a.nii").warnings[0]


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
    assert 'floats, set dtype = "<f4"' in read(path, **RAW).warnings[0]
    assert "seem to be 34 voxels long" in read(path, voxels=DEEP.shape, dtype="f4").warnings[0]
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
    (tmp_path / "upper.h5").unlink()
    with pytest.raises(InputError, match="upper.h5, which is missing"):
        read(tmp_path / "a.h5")


def xdmf_grid(data, centre="Cell", geometry=None):
    counts = np.array(DEEP.shape) + (centre == "Cell")
    arrays = geometry or ("30 20 10", "3 2 0.5")
    items = "".join(f"<DataItem>{array}</DataItem>" for array in arrays)
    topology, kind = ("3DRectMesh", "VXVYVZ") if geometry else ("3DCoRectMesh", "ORIGIN_DXDYDZ")
    return (
        f'<Grid><Topology TopologyType="{topology}" Dimensions="{" ".join(map(str, counts))}"/>'
        f'<Geometry Type="{kind}">{items}</Geometry>'
        f'<Attribute Name="Phases" Center="{centre}"><DataItem {data}</DataItem></Attribute></Grid>'
    )


def test_xdmfs_regular_grids_keep_their_place(tmp_path):
    def opened(grids, **keys):
        (tmp_path / "a.xdmf").write_text(f"<Xdmf><Domain>{grids}</Domain></Xdmf>")
        return read(tmp_path / "a.xdmf", **keys)

    by_h5py({"a": U1[..., None], "b": 1 - U1, "c": CLASSES, "turned": XYZ})(tmp_path / "a.h5")
    (tmp_path / "a.bin").write_bytes(b"skip" + BIG)
    hdf = 'Format="HDF">a.h5:/'
    binary = 'Format="Binary" NumberType="UInt" Precision="2" Endian="Big" Seek="4" '
    ticks = [
        " ".join(map(str, a + h * np.arange(n + 1)))
        for a, h, n in zip((10, 20, 30), SIZE, XYZ.shape, strict=True)
    ]
    both = xdmf_grid(f"{hdf}b") + xdmf_grid(f"{hdf}a")
    for grids, keys in [
        (xdmf_grid(f"{hdf}a"), {"field": "Phases", "phase": (1,)}),
        (xdmf_grid(f"{hdf}c"), {"field": "Phases:1"}),
        (xdmf_grid(f'{binary} Dimensions="18 26 34">a.bin', geometry=ticks), {}),
        (xdmf_grid(">" + " ".join(map(str, U1.ravel()))), {}),
        (f'<Grid GridType="Collection" CollectionType="Temporal">{both}</Grid>', {}),
    ]:
        pixels = opened(grids, **keys)
        assert np.array_equal(pixels.excess.T, DEEP)
        assert pixels.box.tolist() == [[10, 20, 30], [27, 72, 84]]
    part = opened(xdmf_grid(f"{hdf}a", "Node"), crop=((2, 0, 0), (34, 26, 9)))
    assert part.box.tolist() == [[10.75, 19, 28.5], [26.75, 71, 55.5]]
    for grids, message in [
        (both, "on 2 grids"),
        (xdmf_grid(f"{hdf}turned"), r"has the shape \[34, 26, 18\]"),
        (xdmf_grid(f"{hdf}none"), "no dataset /none"),
        (xdmf_grid(f"{hdf}a", geometry=[ticks[0].replace("10.5", "10.7"), *ticks[1:]]), "uneven"),
    ]:
        with pytest.raises(InputError, match=message):
            opened(grids)


ROWS = [[str(value) for value in row] for row in FLAT.astype(int)]
NUMBERS = [str(k) for k in range(34)]
NUMBERED = [[str(k), *row] for k, row in enumerate(ROWS)]


@pytest.mark.parametrize(
    ("rows", "separator"),
    [
        (ROWS, "\t"),
        (ROWS, ","),
        ([[f"{0.25 + int(value):.18e}" for value in row] for row in ROWS], " "),
        ([[f"{value},5" for value in row] for row in ROWS], ";"),
        ([[str(value) for value in row] for row in FLAT], ","),
        ([["My mask"], [], *ROWS], ","),
        ([NUMBERS, *ROWS], ","),
        ([["", *NUMBERS], *NUMBERED], ","),
        ([['""', *(f'"V{k}"' for k in NUMBERS)], *NUMBERED], ","),
        ([[" ", *(f"X{k}" for k in NUMBERS)], *([f"Y{k}", *row] for k, *row in NUMBERED)], "\t"),
    ],
)
def test_pixels_as_text_lose_their_headers_and_nothing_else(tmp_path, rows, separator):
    (tmp_path / "a.csv").write_text("".join(separator.join(row) + "\n" for row in rows))
    assert np.array_equal(as_shown(read(tmp_path / "a.csv")), FLAT)


def test_a_wide_table_of_points_is_no_image(tmp_path):
    angles = np.linspace(0, 6, 20)
    waves = np.cos(np.outer(angles, np.arange(1, 11)))
    np.savetxt(tmp_path / "a.csv", waves, delimiter=",", header="a,b,c,x,y,d,e,f,g,h", comments="")
    assert read(tmp_path / "a.csv") is None
    np.savetxt(tmp_path / "a.csv", np.pad(waves[:, :2], [(0, 0), (0, 8)]), delimiter=",")
    assert read(tmp_path / "a.csv") is None
