"""One volume in each format of tomograms, saved by that format's own library if it has one."""

import gzip
import json
import zlib

import h5py
import mrcfile
import nibabel
import nrrd
import numpy as np
import pyvista
import scipy.io
from vtkmodules.vtkIOImage import vtkMetaImageWriter

from helpers.images import DEEP, painted, tiff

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


def nrrd_header(lines, files):
    def save(path):
        head = "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 34 26 18\nspacings: 0.5 2 3\n"
        path.write_text(f"{head}{lines}\n")
        for name, data in files.items():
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


def avizo(kind, content, codec="", order="BINARY-LITTLE-ENDIAN"):
    packing = f"({codec},{len(content)})" * bool(codec)
    head = (
        f"# Avizo {order} 2.1\n\ndefine Lattice 34 26 18\n\nParameters {{\n"
        '    BoundingBox 0 16.5 0 50 0 51,\n    CoordType "uniform"\n}\n\n'
        f"Lattice {{ {kind} Labels }} @1{packing}\n\n# Data section follows\n@1\n"
    )
    return written(head.encode() + content + b"\n")


def run_lengths(row):
    return bytes([len(row), row[0]] if row.min() == row.max() else [128 + len(row), *row])


def by_scipy(variables, **options):
    return lambda path: scipy.io.savemat(path, variables, **options)


def text(values, **options):
    return lambda path: np.savetxt(path, values, **options)


def paged_text(path):
    pages = ("\n".join(" ".join(map(str, row)) for row in page) for page in U1)
    path.write_text("# shape: 18, 26, 34\n" + "\n# next slice\n".join(pages))


PAGES = {f"s{k + 1:02}.raw": page.tobytes() for k, page in enumerate(U1)}
BYTES, BIG = "ElementType = MET_UCHAR\n", (DEEP.astype("u2") + 255).astype(">u2").tobytes()
PACKED = {"a.raw.gz": gzip.compress(U1.tobytes())}
IMOD_SIGNED = (bytes(40) + b"IMOD\1").ljust(84, b"\0")
MATLAB = DEEP.transpose(1, 2, 0)
# These have coordinates.
PLACED = {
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
    "colon.mhd": (
        metaimage("ElementType: MET_UCHAR // bytes\nElementDataFile: a.raw", files={"a.raw": U1}),
        {},
    ),
    "pattern.mhd": (metaimage(f"{BYTES}ElementDataFile = s%02d.raw", files=PAGES), {}),
    "gz.mhd": (metaimage(f"{BYTES}ElementDataFile = a.raw.gz", files=PACKED), {}),
    "plain_name.mhd": (metaimage(f"{BYTES}ElementDataFile = a.raw", files=PACKED), {}),
    "list.nhdr": (nrrd_header("encoding: raw\ndata file: LIST\n" + "\n".join(PAGES), PAGES), {}),
    "skip.nhdr": (nrrd_header("encoding: gzip\nbyte skip: -1\ndata file: a.raw.gz", PACKED), {}),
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
    "old.mrc": (by_mrcfile((255 * U1).view("i1"), dmin=0, dmax=-1, nversion=0), {}),
    "imod.mrc": (by_mrcfile(U1.view("i1") - 127 - 1, extra2=IMOD_SIGNED), {"phase": (1,)}),
    "labels.nii": (
        by_nibabel(np.where(XYZ, 1.0, 2 * (XYZ[::-1] > 0)), dtype="u1"),
        {"phase": (1,)},
    ),
    "a.am": (avizo("ushort", BIG, order="BINARY"), {}),
    "zip.am": (avizo("byte", zlib.compress(U1.tobytes()), "HxZip"), {}),
    "rle.am": (avizo("byte", b"".join(map(run_lengths, U1.reshape(-1, 34))), "HxByteRLE"), {}),
    "a.nii": (by_nibabel(XYZ), {}),
    "a.nii.gz": (by_nibabel(XYZ, nibabel.Nifti2Image), {}),
    "scaled.nii": (by_nibabel(XYZ * 0.8 - 0.3, dtype="u1"), {"threshold": 0.4}),
    "classes.nii.gz": (by_nibabel(CLASSES.transpose(2, 1, 0, 3)), SECOND),
    "a.hdr": (by_nibabel(XYZ, nibabel.AnalyzeImage), {}),
    "a.img": (by_nibabel(XYZ, nibabel.Nifti1Pair), {}),
}
# These state a size too.
STATING = PLACED | {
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
