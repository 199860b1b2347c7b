"""Changes of topology on the wall, within real runs."""

import numpy as np
import pytest

import sekerka
from helpers import launch
from helpers.run_folders import assert_same_run, column, rows
from sekerka._geometry.validate import build_front
from sekerka._setup.resolve import resolve
from sekerka._surgery.pieces import qualities


def ball(dim, radius, *center):
    """`center` has x and then the last coordinate; in 3d, y is 1.5."""
    at = [center[0], *[1.5] * (dim - 2), center[1]]
    return {"shape": "circle" if dim == 2 else "sphere", "radius": radius, "center": at}


def case(dim, entries, angles, end, **tables):
    """In the box (0, 4) × (0, 3)[ × (0, 3)]. `angles` are for xmin and the floor."""
    floor = "ymin" if dim == 2 else "zmin"
    boundary = {"contact_angle": dict(zip(("xmin", floor), angles, strict=True))}
    return sekerka.Case(
        domain={"box": [[0] * dim, [4] + [3] * (dim - 1)], "fine": 32 if dim == 2 else 16},
        interface=entries,
        boundary=boundary,
        time={"end": end, "step": end / 12},
        **tables,
    )


def kinds_and_last(case):
    kinds = []
    for state in sekerka.states(case):
        kinds += [event.kind for event in state.events if event.kind != "remesh"]
        assert abs(state.volume_loss) < 1e-13
    front = state._front
    build_front(front.points, front.cells, box=front.box)
    assert front.dim == 2 or qualities(front).min() > 0.05
    return kinds, front


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("is_foreseen", [True, False])
def test_a_body_that_rounds_up_lands(dim, is_foreseen, monkeypatch):
    if not is_foreseen:  # as when a wedge folds over: only a failed step shows the contact
        monkeypatch.setattr("sekerka._surgery.wall_contact._landings", lambda *_: [])
    flat = {"shape": "ellipse" if dim == 2 else "ellipsoid", "size": [2.4] * (dim - 1) + [0.8]}
    flat["center"] = [2, *[1.5] * (dim - 2), 0.55]
    kinds, front = kinds_and_last(case(dim, flat, (90, 70), 0.15))
    assert kinds == ["land"] and front.covers[-2] > 0.5


@pytest.mark.parametrize("dim", [2, 3])
def test_a_shrinking_foot_leaves_the_wall(dim):
    tall = {"shape": "ellipse" if dim == 2 else "ellipsoid", "size": [1] * (dim - 1) + [2.6]}
    tall["center"] = [2, *[1.5] * (dim - 2), 1.2]
    kinds, front = kinds_and_last(case(dim, tall, (90, 160), 0.06))
    assert kinds == ["leave"] and not front.is_open


@pytest.mark.parametrize("dim", [2, 3])
def test_spreading_drops_merge(dim):
    drops = [ball(dim, 0.62, 1.24, 0), ball(dim, 0.6, 2.76, 0)]
    kinds, front = kinds_and_last(case(dim, drops, (90, 40), 0.03))
    assert kinds == ["merge"] and front.identities.tolist() == [0]


@pytest.mark.parametrize("dim", [2, 3])
def test_a_contact_passes_onto_the_next_side(dim):
    kinds, front = kinds_and_last(case(dim, ball(dim, 0.8, 1, 0), (60, 40), 0.06))
    assert kinds == ["land"] and front.covers[0] > 0


@pytest.mark.parametrize("dim", [2, 3])
def test_a_small_drop_vanishes_on_the_wall(dim):
    drops = [ball(dim, 1, 1.4, 0), ball(dim, 0.5, 3.2, 0)]
    kinds, front = kinds_and_last(case(dim, drops, (90, 100), 0.3))
    assert kinds == ["vanish"] and front.identities.tolist() == [0]


@pytest.mark.parametrize("dim", [2, 3])
def test_a_body_that_barely_dips_into_the_wall_is_not_cut_to_and_fro(dim):
    first = next(sekerka.states(case(dim, ball(dim, 1, 2, 0.999), (90, 60), 0.01)))
    assert not {"leave", "split"} & {event.kind for event in first.events}
    assert first._front.covers[-2] > 0.1


def test_a_drop_wets_a_whole_side_and_its_corners():
    wide = {"shape": "ellipsoid", "size": [3.6, 2.6, 2.2], "center": [2, 1.5, 0]}
    kinds, front = kinds_and_last(case(3, wide, (90, 25), 1.2))
    assert set(kinds) <= {"land", "leave"} and front.covers[4] == pytest.approx(12)


def test_a_thin_film_splits_on_the_wall():
    corners = [[-1, -1], [5, -1], [5, 1], [3, 1], [2.1, 0.03], [1.9, 0.03], [1, 1], [-1, 1]]
    kinds, front = kinds_and_last(
        case(2, {"shape": "polygon", "corners": corners}, (90, 140), 0.02)
    )
    assert kinds == ["split"] and (front.volumes > 0).all()


def test_ranks_resume_and_the_final_file(tmp_path):
    """Two voids merge on the wall of a full box."""
    voids = [ball(3, 20, 0, 0), ball(3, 0.62, 1.24, 0), ball(3, 0.6, 2.76, 0)]
    voids[0] |= {"vertices": 42}
    options = {"solver": {"preset": "schur"}, "output": {"every": 0.01}}
    whole = case(3, voids, (90, 140), 0.03, **options)
    sekerka.run(whole, tmp_path / "whole")
    assert "merge" in [row["kind"] for row in rows(tmp_path / "whole", "events.csv")]
    assert set(column(tmp_path / "whole", "on_wall", "particles.csv")) == {1}
    sekerka.run(whole, tmp_path / "parts", max_wall=1e-9)
    done = launch.sekerka("resume", tmp_path / "parts", ranks=2)
    assert done.returncode == 0, done.stderr
    assert_same_run(tmp_path / "parts", tmp_path / "whole", 1e-7)

    again = {"interface": {"file": tmp_path / "whole" / "final.vtp"}, "time": {"end": 1}}
    front = resolve(sekerka.Case(**again, boundary=whole.boundary)).front
    assert front.volume == pytest.approx(column(tmp_path / "whole", "volume")[-1], rel=1e-12)
    np.testing.assert_array_equal(front.box, whole.domain.box)
    with pytest.raises(sekerka.InputError, match=r"meets the wall: give boundary\.contact_angle"):
        resolve(sekerka.Case(**again))


def test_a_speck_that_cannot_vanish_rests_in_its_corner():
    bodies = [ball(2, 1, 2.5, 0), ball(2, 0.04, 0, 0) | {"vertices": 24}]
    material = {"conductivity_outside": 0}
    kinds, front = kinds_and_last(case(2, bodies, (120, 40), 1e-3, material=material))
    assert kinds == [] and front.identities.tolist() == [0, 1]


@pytest.mark.parametrize("dim", [2, 3])
def test_a_speck_goes_from_a_corner_that_it_wets(dim):
    """It is a meniscus at 30° to both sides, whose energy is negative."""
    speck = {"shape": "ellipse" if dim == 2 else "ellipsoid", "size": [0.12, 0.4, 0.12][:: 4 - dim]}
    speck["center"] = [-0.02, *[1.5] * (dim - 2), -0.02]
    first = next(sekerka.states(case(dim, [ball(dim, 1, 2.5, 1.5), speck], (30, 30), 1e-3)))
    assert [event.kind for event in first.events] == ["vanish"] and first.components == 1
    assert first.events[0].energy_change > 0
