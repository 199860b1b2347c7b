"""XDMF's regular grids, as DREAM.3D and finite difference codes write them."""

import re

import numpy as np
import pytest

from helpers.images import DEEP, read
from helpers.volumes import BIG, CLASSES, SIZE, U1, XYZ, by_h5py
from sekerka._errors import InputError

pytestmark = pytest.mark.usefixtures("in_process")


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
    unsorted = "".join(
        xdmf_grid(hdf + name).replace("<Grid>", f'<Grid><Time Value="{time}"/>')
        for name, time in (("a", 10), ("b", 9))
    )
    for grids, keys in [
        (xdmf_grid(f"{hdf}a"), {"field": "Phases", "phase": (1,)}),
        (xdmf_grid(f"{hdf}c"), {"field": "Phases:1"}),
        (xdmf_grid(f'{binary} Dimensions="18 26 34">a.bin', geometry=ticks), {}),
        (xdmf_grid(">" + " ".join(map(str, U1.ravel()))), {}),
        (f'<Grid GridType="Collection" CollectionType="Temporal">{both}</Grid>', {}),
        (f'<Grid GridType="Collection" CollectionType="Temporal">{unsorted}</Grid>', {}),
        (re.sub("<Attribute.*</Attribute>", r"\g<0>\g<0>", xdmf_grid(f"{hdf}a")), {}),
    ]:
        pixels = opened(grids, **keys)
        assert np.array_equal(pixels.excess.T, DEEP)
        assert pixels.box.tolist() == [[10, 20, 30], [27, 72, 84]]
    part = opened(xdmf_grid(f"{hdf}a", "Node"), crop=((2, 0, 0), (34, 26, 9)))
    assert part.box.tolist() == [[10.75, 19, 28.5], [26.75, 71, 55.5]]
    plane = xdmf_grid(">" + " ".join(map(str, U1[7].ravel()))).replace('"19 27', '"27')
    assert opened(plane.replace("3DCo", "2DCo")).box.tolist() == [[20, 30], [88, 108]]
    for grids, message in [
        (both, "on 2 grids"),
        (xdmf_grid(f"{hdf}turned"), r"has the shape \[34, 26, 18\]"),
        (xdmf_grid(f"{hdf}none"), "no dataset /none"),
        (xdmf_grid(f"{hdf}a", geometry=[ticks[0].replace("10.5", "10.7"), *ticks[1:]]), "uneven"),
    ]:
        with pytest.raises(InputError, match=message):
            opened(grids)
