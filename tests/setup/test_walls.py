"""What a case with a contact angle may say, and what is made of its bodies."""

import numpy as np
import pytest
import pyvista

from helpers.cases import CIRCLE, CUBE, SPHERE, SQUARE, problem
from helpers.surgery_shapes import write_obj
from sekerka import InputError
from sekerka._output.vtk import write_vtp
from sekerka._setup.report import describe

RIGHT = {"contact_angle": 90}
ON_FLOOR = CIRCLE | {"center": [0, -4]}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"boundary": {"contact_angle": 190}}, "between 0 and 180 degrees, not 190"),
        ({"boundary": {"contact_angle": 0}}, "spreads without end"),
        ({"boundary": {"contact_angle": float("nan")}}, "between 0 and 180"),
        ({"boundary": {"contact_angle": "60"}}, "must be an angle in degrees"),
        ({"boundary": {"contact_angle": {"ymin": -5}}}, r"contact_angle\.ymin must lie"),
        ({"boundary": {"contact_angle": {"zmin": 60}}}, 'a box in 2d has no side "zmin"'),
        ({"boundary": {}}, "value is required, or else boundary.contact_angle"),
        ({"boundary": RIGHT | {"on": "ymin"}}, "For angles by side"),
        ({"boundary": RIGHT | {"value": 1}}, "holds u on the whole wall"),
        ({"boundary": RIGHT | {"value": 1, "on": "ymin"}}, "touches a side where boundary.value"),
        ({"boundary": {"contact_angle": {"xmax": 9}, "value": 1, "on": "xmax"}}, "holds u there"),
        ({"domain": {"radius": 5}}, "needs a box, and the domain is a disc or ball"),
        ({"domain": {"mesh": "any.msh"}}, "needs a box, and the domain is a mesh"),
        ({"boundary": None}, "With boundary.contact_angle, it may meet"),
        ({"interface": CIRCLE | {"center": [9, 0]}}, "lies outside the domain"),
        ({"interface": CIRCLE | {"radius": 9}}, "holds the whole domain"),
        (
            {"boundary": {"contact_angle": 30}, "anisotropy": {"matrices": [np.eye(2) / 4]}},
            "cosine beyond the anisotropy's γ = 0.5",
        ),
    ],
)
def test_refusals(tables, message):
    with pytest.raises(InputError, match=message):
        problem(**{"interface": ON_FLOOR, "domain": SQUARE, "boundary": RIGHT} | tables)


def test_check_says_how_much_went():
    text = describe(problem(SPHERE | {"center": [4, 4, 0]}, domain=CUBE, boundary=RIGHT))
    assert "clipped to the box: 75.00% of its volume went" in text
    assert "1 (on the wall: 1)" in text and "a contact angle of 90 degrees" in text


def test_a_wedge_is_no_gap_and_an_untested_angle_is_warned_of():
    shallow = CIRCLE | {"radius": 6, "center": [0, -9]}
    assert not problem(shallow, domain=SQUARE, boundary={"contact_angle": 15}).warnings
    (warning,) = problem(shallow, domain=SQUARE, boundary={"contact_angle": 5}).warnings
    assert "thinner wedge than those tested" in warning
    (warning,) = problem(
        domain=SQUARE, boundary={"contact_angle": {"xmin": 30, "ymax": 140}}
    ).warnings
    assert "differs by over 90 degrees between ymax and xmin" in warning


def test_entries_in_one_that_holds_the_box_are_holes():
    entries = [CIRCLE | {"radius": 9}, CIRCLE, ON_FLOOR]
    front = problem(entries, domain=SQUARE, boundary=RIGHT).front
    np.testing.assert_allclose(front.volumes, [-np.pi, -np.pi / 2], rtol=5e-3)
    assert front.volume == pytest.approx(64 + front.volumes.sum())


def test_random_particles_keep_clear_of_a_body_on_the_wall():
    particles = {"shape": "random_particles", "count": 12, "fraction": 0.1}
    front = problem([ON_FLOOR | {"radius": 4}, particles], domain=SQUARE, boundary=RIGHT).front
    assert (front.volumes > 0).all() and front.on_wall.tolist() == [True] + [False] * 12


def test_an_open_file_must_end_on_the_box(tmp_path):
    cap = problem(SPHERE | {"center": [0, 0, -4]}, domain=CUBE, boundary=RIGHT).front
    write_obj(tmp_path / "cap.obj", cap)
    entry = {"file": tmp_path / "cap.obj", "remesh": False}
    assert problem(entry, domain=CUBE, boundary=RIGHT).front.volume == pytest.approx(cap.volume)
    with pytest.raises(InputError, match="does not end cleanly on a side of the box"):
        problem(entry | {"translate": [0, 0, 1]}, domain=CUBE, boundary=RIGHT)
    with pytest.raises(InputError, match=r"give the domain\.box on whose sides it ends"):
        problem(entry, boundary=RIGHT)


@pytest.mark.parametrize("axis", [0, 2])
def test_a_flat_open_mesh_in_a_3d_box_is_a_film(tmp_path, axis):
    corners = np.roll([[-3, -4, -4], [-3, 4, -4], [-3, 4, 4], [-3, -4, 4]], axis, axis=1)
    lines = [f"v {x} {y} {z}\n" for x, y, z in corners]
    (tmp_path / "film.obj").write_text("".join(lines) + "f 1 2 3 4\n")
    tables = {"domain": CUBE | {"fine": 8}, "boundary": {"contact_angle": 90}}
    front = problem({"file": tmp_path / "film.obj", "remesh": False}, **tables).front
    assert (front.area, front.volume) == pytest.approx((64, 64))


def test_random_particles_in_a_body_that_holds_the_box_are_holes():
    particles = {"shape": "random_particles", "count": 5, "fraction": 0.1}
    front = problem([CIRCLE | {"radius": 9}, particles], domain=SQUARE, boundary=RIGHT).front
    assert (front.volumes < 0).sum() == 5 and front.volume == pytest.approx(0.9 * 64)


def test_the_width_of_a_thin_box_is_no_gap():
    strip = {"box": [[-4, 0], [4, 0.05]], "fine": 32}
    warnings = problem(CIRCLE | {"radius": 2}, domain=strip, boundary=RIGHT).warnings
    assert not any("a gap to the wall" in warning for warning in warnings)


def saved(folder, entry):
    front = problem(entry, domain=SQUARE | {"fine": 32}, boundary=RIGHT).front
    fields = {"label": front.labels}
    write_vtp(folder / "final.vtp", front.points, front.cells, fields, 0.0, front.box)
    return {"file": folder / "final.vtp"}


@pytest.mark.parametrize("entry", [CIRCLE, ON_FLOOR])
def test_a_file_of_ours_gives_its_box_whether_or_not_it_meets_it(tmp_path, entry):
    domain = problem(saved(tmp_path, entry) | {"scale": 2}, boundary=RIGHT).domain
    assert domain.bounds.tolist() == [[-8, -8], [8, 8]]


def test_a_file_of_ours_gives_its_box_without_a_contact_angle(tmp_path, reference):
    files = [reference / "final.vtp", *(reference / "snapshots").glob("*.vtp")]
    for entry in (saved(tmp_path, CIRCLE), {"file": files[0]}, {"file": files[-1]}):
        assert problem(entry).domain.bounds.tolist() == SQUARE["box"]
    assert problem({"file": files[0]}, domain={"radius": 9}).case.domain.box is None


def test_a_file_of_ours_is_clipped_like_any_other(tmp_path):
    entry, half = saved(tmp_path, ON_FLOOR), {"box": [[-1e-3, -4], [4, 4]], "fine": 32}
    clipped = problem(entry, domain=half, boundary=RIGHT)
    assert "clipped to the box: 49.97% of its length went" in describe(clipped)
    assert clipped.front.measures.min() > 0.1
    with pytest.raises(InputError, match="threshold is for an image or a mesh"):
        problem(entry | {"threshold": 0.5}, boundary=RIGHT)


def test_a_drop_that_just_touches_the_wall_does_not_raise_the_default_mesh():
    def fine(gap, **boundary):
        drop = CIRCLE | {"radius": 2, "center": [0, gap - 2]}
        return problem(drop, domain={"box": [[-4, -4], [4, 4]]}, boundary=boundary).method.fine

    assert fine(1e-3, **RIGHT) == fine(1, **RIGHT) < fine(0.04, **RIGHT)
    assert fine(1e-3, **RIGHT, value=1, on="ymin") > fine(0.04, **RIGHT)


def test_a_file_that_cannot_be_remeshed_outside_the_box_is_clipped_first(tmp_path, monkeypatch):
    from sekerka._surgery import prepare

    def check(new, old, check=prepare._check_result):
        if new.points.min() < -4:
            raise InputError("the new mesh crosses itself")
        check(new, old)

    monkeypatch.setattr(prepare, "_check_result", check)
    (tmp_path / "slab.csv").write_text("-2,-9\n2,-9\n2,-3\n-2,-3\n")
    made = problem({"file": tmp_path / "slab.csv", "remesh": True}, domain=SQUARE, boundary=RIGHT)
    assert (made.front.volume, made.front.area) == pytest.approx((4, 6))
    assert len(made.front.points) > 20 and "83.33% of its area went" in describe(made)


@pytest.mark.parametrize("dim", [2, 3])
def test_clipping_keeps_the_corners_of_a_coarse_mesh(tmp_path, dim):
    """A slab of 4 × 4 that reaches 0.3 into the box, so that its flanks look like slivers."""
    if dim == 2:
        (path := tmp_path / "slab.csv").write_text("-2,-9\n2,-9\n2,-3.7\n-2,-3.7\n")
    else:
        pyvista.Box((-2, 2, -2, 2, -9, -3.7)).triangulate().save(path := tmp_path / "slab.stl")
    domain = (SQUARE if dim == 2 else CUBE) | {"fine": 64}
    front = problem({"file": path, "remesh": False}, domain=domain, boundary=RIGHT).front
    assert front.area == pytest.approx(4.6 if dim == 2 else 20.8)
