"""A scaffold: exact drops, the box's own side, and what must be kept."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import sekerka
from sekerka._setup.resolve import resolve
from sekerka._verification.drops import Drop, resting_tables, spread, spreading_tables
from sekerka._verification.mullins import ALONG_SURFACE

FLOOR = {"shape": "box", "size": [40, 4], "center": [0, -2], "contact_angle": 120}


def states(tables, *settings):
    found = list(sekerka.states(sekerka.Case.from_dict(tables, settings)))
    assert max(abs(state.volume_loss) for state in found) < 1e-6
    if tables.get("scaffold"):
        for before, after in zip(found, found[1:], strict=False):
            assert after.free_energy - after.surgery_energy <= before.free_energy * (1 + 1e-12)
    return found


@pytest.mark.parametrize(("dim", "angle", "fine"), [(2, 45, 48), (2, 140, 96), (3, 110, 28)])
def test_a_drop_comes_to_rest_at_youngs_angle(dim, angle, fine):
    box = [[-2, -2, -2][:dim], [2, 3, 2][:dim]]
    tables = resting_tables(dim, angle) | {"domain": {"box": box, "fine": fine}}
    found = states(tables, "time.tolerance=0.01", 'time.measure="typical"', "time.end=20")
    drop = Drop.measured(found[-1])
    exact = Drop.at_rest(dim, angle, drop.volume)
    assert drop.angle == pytest.approx(angle, abs=1.5)
    assert drop[2:] == pytest.approx(exact[2:], rel=0.02 if dim == 2 else 0.03)
    energy = drop.area - np.cos(np.radians(angle)) * drop.wetted_area
    assert found[-1].free_energy == pytest.approx(energy, rel=2e-3)


@pytest.mark.parametrize(
    ("angle", "material"),
    [
        (60, {}),
        (120, ALONG_SURFACE),
        (60, {"conductivity_inside": 0}),
        (120, {"surface_diffusion": 1}),
    ],
)
def test_a_drop_spreads_as_on_the_side_of_the_box(angle, material):
    settings = "domain.fine=64", "time.tolerance=0.002", 'time.measure="typical"'
    cases = (spreading_tables(2, angle, on_wall=x) | {"material": material} for x in (False, True))
    ours, walls = (spread(found[0], found[-1]) for found in (states(c, *settings) for c in cases))
    assert ours == pytest.approx(walls, rel=0.03)


def test_a_film_that_is_given_on_the_scaffold_wets_it_and_retreats():
    film = {"shape": "polygon", "corners": [[-3, 0], [3, 0], [3, 0.5], [-3, 0.5]]}
    tables = {
        "domain": {"box": [[-4, -1], [4, 3]], "fine": 64},
        "interface": film,
        "scaffold": FLOOR,
    }
    first, *_, last = states(tables | {"time": {"end": 0.05}}, "time.tolerance=0.02")
    assert (first.volume, first.wetted_area, first.area) == pytest.approx((3, 6, 7), rel=1e-3)
    assert last.contact_line == 2 and last.wetted_area < 5.7
    assert last.points[:, 1].min() > -1e-3


def two_drops(material, shift=0.0, **domain):
    """They share the part within the scaffold."""
    corners = [[-3, -0.7], [3, -0.7], [3, 1.5], [1, 1.5], [1, -0.3], [-2, -0.3], [-2, 1], [-3, 1]]
    return {
        "domain": {"box": [[-4, -1], [4, 3]], "fine": 64, **domain},
        "interface": {"shape": "polygon", "corners": corners, "translate": [shift, 0]},
        "scaffold": FLOOR,
        "material": material,
        "time": {"end": 30, "tolerance": 0.01, "measure": "typical"},
    }


def test_without_a_bulk_each_body_keeps_its_volume_also_across_a_seam():
    plain = states(two_drops(ALONG_SURFACE))
    moved = states(two_drops(ALONG_SURFACE, 2, periodic=["x"]))
    for found in plain, moved:
        assert {state.components for state in found} == {2}
        assert sorted(found[-1]._volumes) == pytest.approx([1, 3], rel=1e-3)
        assert found[-1]._volumes == pytest.approx(found[0]._volumes, rel=1e-5)
    assert moved[-1].wetted_area == pytest.approx(plain[-1].wetted_area, rel=2e-3)


def test_through_the_bulk_the_smaller_body_vanishes_and_the_other_keeps_its_label():
    first, *later = states(two_drops({}))
    (event,) = (e for state in later for e in state.events if e.kind != "remesh")
    smaller, larger = np.argsort(first._volumes)
    assert (event.kind, event.before) == ("vanish", (smaller,))
    assert event.place[0] == pytest.approx(-2.5, abs=0.3)
    assert set(later[-1].labels) == {larger}


def test_a_wall_of_scaffold_lets_nothing_through():
    drops = [{"shape": "circle", "radius": r, "center": [x, 0]} for r, x in ((0.5, -2), (1, 2))]
    tables = {
        "domain": {"box": [[-4, -2], [4, 2]], "fine": 64},
        "interface": drops,
        "time": {"end": 3},
    }
    assert states(tables)[-1].components == 1
    first, *_, last = states(tables | {"scaffold": {"shape": "box", "size": [0.5, 9]}})
    assert last._volumes == pytest.approx(first._volumes, rel=1e-3)


def test_each_scaffold_has_its_own_angle():
    """A bridge between two plates, whose surfaces are arcs of one radius."""
    plates = [FLOOR, FLOOR | {"center": [0, 3], "contact_angle": 45}]
    bridge = {"shape": "polygon", "corners": [[-1, -1], [1, -1], [1, 2], [-1, 2]]}
    tables = {
        "domain": {"box": [[-3, -2], [3, 3]], "fine": 96},
        "interface": bridge,
        "scaffold": plates,
    }
    last = states(tables | {"time": {"end": 5}}, "time.tolerance=0.01")[-1]
    x, y = last.points[last.points[:, 0] > 0].T
    turn = np.radians([120, 45])
    assert last.components == 1 and last.contact_line == 4
    offset = np.diff(np.sin(turn))[0] / np.cos(turn).sum()
    assert x[y.argmax()] - x[y.argmin()] == pytest.approx(-offset, rel=0.05)


def three_phases(shape, seed=1):
    a, b = gaussian_filter(
        np.random.default_rng(seed).normal(size=(2, *shape)),
        3,
        axes=range(1, 1 + len(shape)),
        mode="wrap",
    )
    return np.where(a < np.quantile(a, 0.35), 7, 3 * (b < 0)).astype(np.uint8)


def test_a_periodic_image_goes_on_within_the_scaffold_alike_wherever_its_edges_lie():
    def whole_area(shift):
        case = sekerka.Case(
            domain={"periodic": True, "fine": 64},
            interface={"file": np.roll(three_phases((48, 48)), shift, (0, 1)), "phase": 3},
            scaffold={"phase": 7},
            time={"end": 1},
        )
        return resolve(case).front.area

    assert [whole_area(16), whole_area(32)] == pytest.approx([whole_area(0)] * 2, rel=0.005)


@pytest.mark.parametrize(
    ("shape", "periodic", "end"), [((48, 48), False, 30), ((20, 20, 20), True, 1)]
)
def test_an_image_keeps_its_labels_and_its_count(tmp_path, shape, periodic, end):
    labels = three_phases(shape)
    case = sekerka.Case(
        domain={"periodic": periodic},
        interface={"file": labels, "phase": 3},
        scaffold={"phase": 7, "contact_angle": 120},
        material=ALONG_SURFACE,
        time={"end": end},
    )
    sekerka.run(case, out=tmp_path)
    run = sekerka.load(tmp_path)
    mask, history = run.at(end).mask(), run.history
    assert np.array_equal(mask == 7, labels == 7) and set(np.unique(mask)) == {0, 3, 7}
    assert np.count_nonzero(mask == 3) == pytest.approx(np.count_nonzero(labels == 3), rel=0.02)
    assert history["volume"] == pytest.approx(np.count_nonzero(labels == 3), rel=1e-6)
    assert history["wetted_area"][-1] < 0.97 * history["wetted_area"][0]
