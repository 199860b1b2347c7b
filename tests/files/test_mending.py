"""Flaws with only one reading are mended and named. Those with several are refused or warned of."""

from itertools import islice

import numpy as np
import pytest

import sekerka
from helpers.cases import case, problem
from sekerka._errors import InputError
from sekerka._files.interface import read_interface
from sekerka._geometry.validate import build_front
from sekerka._setup.report import describe

pytestmark = pytest.mark.usefixtures("in_process")
CUBE = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
QUADS = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
SQUARE = np.array([[0, 0], [2, 0], [2, 2], [0, 2]])
ELL = [[0, 0], [2, 0], [2, 2], [-2, 2], [-2, -2], [0, -2]]


def mended(path):
    points, cells, notes = read_interface(path)
    return build_front(points, cells), " ".join(notes)


def surface(tmp_path, triangles):
    corners = np.reshape(triangles, (-1, 3)).tolist()
    lines = [f"v {x} {y} {z}" for x, y, z in corners]
    lines += [f"f {k + 1} {k + 2} {k + 3}" for k in range(0, len(corners), 3)]
    (tmp_path / "a.obj").write_text("\n".join(lines))
    return tmp_path / "a.obj"


def cubes(places, turns=None):
    """All 12 triangles of each cube. A face is divided along the diagonal that `turns` picks."""
    quads = (CUBE + np.array(places)[:, None])[:, QUADS].reshape(-1, 4, 3)
    if turns is not None:
        quads = np.where(turns[:, None, None], np.roll(quads, 1, axis=1), quads)
    return np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])


def table(tmp_path, *loops, header="loop,x,y\n"):
    rows = [
        f"{k}," * header.startswith("loop") + f"{x},{y}\n"
        for k, loop in enumerate(loops)
        for x, y in np.asarray(loop).tolist()
    ]
    (tmp_path / "a.csv").write_text(header + "".join(rows))
    return tmp_path / "a.csv"


def ring(radius=1.0, centre=(0, 0), count=40):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)]) + centre


def closed(loop):
    return np.vstack([loop, loop[:1]])


RING_AREA = 20 * np.sin(np.pi / 20)


@pytest.mark.parametrize(
    ("other", "area", "note"),
    [([1, 0, 0], 10, "doubled"), ([1, 1, 0], 12, "parted"), ([1, 1, 1], 12, "parted")],
)
def test_two_cubes_that_share_a_face_an_edge_or_a_vertex(tmp_path, other, area, note):
    front, notes = mended(surface(tmp_path, cubes([[0, 0, 0], other])))
    assert (front.volume, front.area) == pytest.approx((2, area), rel=2e-4) and note in notes


@pytest.mark.parametrize("seed", range(8))
def test_random_voxels_each_written_as_a_solid(tmp_path, seed):
    rng = np.random.default_rng(seed)
    places = np.argwhere(rng.random((4, 4, 4)) < 0.2 + 0.09 * seed)
    triangles = cubes(places, rng.random(6 * len(places)) < 0.5) * [1, 2, 3]
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0] if seed % 2 else np.eye(3)
    front, _ = mended(surface(tmp_path, triangles @ turn))
    assert front.volume == pytest.approx(6 * len(places), rel=2e-4)


def test_a_contact_along_an_edge_leaves_no_tunnel(tmp_path):
    """Two notches in a block, which meet in its middle."""
    places = [p for p in np.ndindex(2, 2, 3) if p not in ((0, 0, 1), (1, 1, 1))]
    front, _ = mended(surface(tmp_path, cubes(places)))
    assert len(front.points) - len(front.cells) // 2 == 2


def test_a_fin_goes_and_a_face_that_was_written_twice_stays(tmp_path):
    cube, fin = cubes([[0, 0, 0]]), np.array([[[1, 1, 0], [1, 1, 1], [2, 2, 0]]])
    front, notes = mended(surface(tmp_path, np.vstack([cube, fin, fin[:, ::-1], cube[2:3]])))
    assert (front.volume, front.area) == pytest.approx((1, 6))
    assert "1 repeated" in notes and "1 doubled" in notes
    assert mended(surface(tmp_path, np.vstack([cube, cube])))[0].volume == pytest.approx(1)


@pytest.mark.parametrize("shift", [[1, 0, 0], [1, 1, 0], [1, 1, 1]])
def test_solids_that_overlap_on_a_lattice_are_refused(tmp_path, shift):
    block = cubes(list(np.ndindex(2, 2, 2)))
    skin = block[((np.ptp(block, axis=1) == 0) & (block[:, 0] != 1)).any(axis=1)]
    with pytest.raises(InputError, match="overlap"):
        mended(surface(tmp_path, np.vstack([skin, skin + shift])))


@pytest.mark.parametrize(
    ("loops", "area", "count", "note"),
    [
        ([[[0, 0], [2, 0], [3, 0], [4, 1], [3, 0], [2, 0], [2, 2], [0, 2]]], 4, 1, "whiskers"),
        ([[[5, 0], [2, 0], [2, 2], [0, 2], [0, 0]]], 4, 1, "whiskers"),
        ([SQUARE, [[5, 5], [6, 5], [7, 5], [6, 5]]], 4, 1, "whiskers"),
        ([SQUARE, SQUARE], 4, 1, "repeated"),
        ([SQUARE, SQUARE + [2, 0]], 8, 1, "doubled"),
        ([SQUARE, SQUARE[::-1] + 2], 8, 2, "parted"),
        ([np.vstack([SQUARE, -SQUARE])], 8, 2, "parted"),
        ([np.vstack([closed(SQUARE), closed(-SQUARE - 1)])], 8, 2, ""),
        (
            [[*SQUARE[1:], [0, 0], [1, 0.5], [1, 1], [1.5, 1], [1, 0.5], [0, 0]]],
            3.875,
            2,
            "doubled",
        ),
        ([SQUARE, [[0, 0], [1, 0.5], [0.5, 1]]], 3.625, 1, "parted"),
        ([ELL, [[0, 0], [1, -2], [2, -2]]], 13, 2, "parted"),
    ],
)
def test_whiskers_shared_sides_and_lobes(tmp_path, loops, area, count, note):
    front, notes = mended(table(tmp_path, *loops))
    assert front.volume == pytest.approx(area, rel=5e-4) and len(front.identities) == count
    assert note in notes


def test_loops_that_overlap_on_a_lattice_are_refused(tmp_path):
    loop = np.array([[0, 0], [1, 0], [2, 0], [2, 1], [2, 2], [1, 2], [0, 2], [0, 1]])
    for shift in ([1, 0], [1, 1]):
        with pytest.raises(InputError, match="crosses or touches"):
            mended(table(tmp_path, loop, loop + shift))


def test_points_out_of_order_are_not_called_a_crossing(tmp_path):
    points = np.unique(ring(9, count=200).round(), axis=0)
    for rows, sign in [
        (points, "sorted by x"),
        (points[:, ::-1], "sorted by y"),
        (np.random.default_rng(0).permutation(ring()), "jump"),
    ]:
        with pytest.raises(InputError, match=f"not in order along the outline.*{sign}"):
            mended(table(tmp_path, rows))
    x, y = ring(count=42).T
    with pytest.raises(InputError, match="crosses"):
        mended(table(tmp_path, np.column_stack([x, x * y])))  # a figure of eight, in good order


def test_an_open_loop_is_named_in_a_warning(tmp_path):
    def warnings(*loops, **options):
        return problem({"file": table(tmp_path, *loops, **options)}).warnings

    (found,) = warnings(closed(ring()), ring(centre=(4, 0))[:-1], closed(ring(centre=(0, 4))))
    assert "loop 1, from line 43, is open" in found
    (found,) = warnings(ring()[:30], header="")
    assert "loop that starts in line 1 is open" in found
    assert f"warning: {found}" in describe(problem({"file": tmp_path / "a.csv"}))
    assert warnings(ring(), ring(centre=(4, 0)), SQUARE + 3) == ()
    assert warnings(closed(ring()[:30])) == ()


@pytest.mark.parametrize("open_one", [0, 1, 2])
def test_an_open_loop_among_closed_ones_without_numbers(tmp_path, open_one):
    loops = [closed(ring(centre=(0, 5 * k))) for k in range(3)]
    loops[open_one] = loops[open_one][:30]
    with pytest.raises(InputError, match="leave a loop open. Add a column named loop"):
        mended(table(tmp_path, *loops, header=""))


def contour_matrix(loops, levels):
    pairs = zip(loops, levels, strict=True)
    return np.vstack([np.vstack([[level, len(loop)], loop]) for loop, level in pairs])


def test_contour_matrices(tmp_path):
    loops = [closed(ring(3)), closed(ring(1))]
    matrix = contour_matrix(loops, [0.5, 0.5])
    for rows in (matrix, matrix.T):
        np.savetxt(tmp_path / "a.csv", rows, delimiter=",")
        front, notes = mended(tmp_path / "a.csv")
        assert front.volume == pytest.approx(8 * RING_AREA) and "contour matrix" in notes
    with pytest.raises(InputError, match="levels 0.2, 0.5"):
        mended(table(tmp_path, contour_matrix(loops, [0.2, 0.5]), header=""))
    cut = table(tmp_path, contour_matrix([ring()[:30]], [0]), header="")
    assert "is open" in problem({"file": cut}).warnings[0]


def test_a_first_point_that_happens_to_count_the_others_is_a_point(tmp_path):
    loop = ring(centre=(0, 39))
    assert mended(table(tmp_path, loop, header=""))[0].volume == pytest.approx(RING_AREA)


def test_napari_shapes(tmp_path):
    turned = np.array([[0, 0], [4, 3], [-2, 11], [-6, 8]])  # 5 by 10
    shapes = [("polygon", SQUARE[:3] + 20), ("ellipse", turned), ("polygon", SQUARE + 30)]
    rows = [
        f"{k},{kind},{i},7,{a},{b}\n"
        for k, (kind, corners) in enumerate(shapes)
        for i, (a, b) in enumerate(corners)
    ]
    header = "index,shape-type,vertex-index,axis-0,axis-1,axis-2\n"
    (tmp_path / "a.csv").write_text(header + "".join(rows))
    front, notes = mended(tmp_path / "a.csv")
    assert front.volumes == pytest.approx([2, np.pi * 2.5 * 5, 4]) and "ellipse" in notes
    (tmp_path / "a.csv").write_text(header + "".join(rows).replace("ellipse", "Oval"))
    with pytest.raises(InputError, match="loop 1.* both a rectangle and an ellipse"):
        mended(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "text",
    [
        '"X\n(µm)","Y\r\n(µm)"\n0,0\n4,0\n4,3\n',
        'x,y,note\n0,0,"see\n\n""B"", and\n7,8"\n4,0,\n4,3,"a\nb"\n',
        'note;x;y\n"first\npoint";0;0\n;4;0\n;4;3\n',
        'x,y,note\n0,0,edge\n4,0,"\n4,3,"\n',
        '# a 3" wafer, "etched\n0,0\n4,0\n4,3\n# end"\n',
    ],
)
def test_line_breaks_within_quotes(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert read_interface(tmp_path / "a.csv")[0].tolist() == [[0, 0], [4, 0], [4, 3]]


def test_stray_quotes_swallow_no_points(tmp_path):
    (tmp_path / "a.csv").write_text('x,y,note\n0,0,"a\n4,0,\n4,3,b"\n2,5,\n0,3,\n')
    with pytest.raises(InputError, match="quote opens in line 2 and closes in line 4"):
        read_interface(tmp_path / "a.csv")


def test_specks_do_not_set_the_default_mesh(tmp_path):
    pixel = ring(0.004, count=4)
    specks = [pixel + [1.1, y] for y in np.linspace(-0.9, 0.9, 30)]
    made = problem({"file": table(tmp_path, ring(count=400), *specks, ring(0.005, (0, 1.01)))})
    assert made.case.domain.fine == 8 * 128 and len(made.front.identities) == 32
    assert any("disregards 31 specks" in note for note in made.notes)
    # A small particle that the file resolves is no speck, and the notes name it.
    made = problem({"file": table(tmp_path, ring(), ring(0.03, (1.5, 0)))})
    assert made.cell_size < 0.06 / 1.5 and "disregards" not in " ".join(made.notes)


def test_a_mended_outline_runs_and_the_log_says_what_was_done(tmp_path, caplog):
    path = table(tmp_path, closed(SQUARE), [*SQUARE + 2, [2, 3], [1, 3], [2, 3]])
    with caplog.at_level("INFO", "sekerka"):
        states = list(islice(sekerka.states(case({"file": path}, domain={"fine": 32})), 3))
    assert [state.volume for state in states] == pytest.approx([8] * 3, rel=2e-4)
    assert all(word in caplog.text for word in ("whiskers", "parted", "is open"))


def test_the_raggedness_that_comes_with_specks_does_not_set_the_mesh(tmp_path):
    import contourpy
    from scipy.ndimage import gaussian_filter

    noise = np.random.default_rng(0).normal(size=(2, 200, 200))
    smooth = gaussian_filter(noise[0], 7)
    mask = np.pad(smooth / smooth.std() + 0.08 * noise[1] > 0.7, 1)
    made = problem({"file": table(tmp_path, *contourpy.contour_generator(z=mask).lines(0.5))})
    assert made.case.domain.fine <= 8 * 256
    assert made.front.volume == pytest.approx(mask.sum(), rel=0.01)
