import numpy as np
import pytest

from helpers.cases import CIRCLE, SQUARE, case, problem
from sekerka import Case, InputError
from sekerka._setup.report import describe
from sekerka._setup.resolve import resolve

DISC = CIRCLE | {"center": [0, -1.4]}
LABELS = np.repeat(np.array([[0, 0, 5], [9, 5, 5], [9, 9, 4]], dtype=np.uint8), 12, 0).repeat(12, 1)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"anisotropy": {"preset": "cubic"}}, "scaffold cannot go with anisotropy"),
        ({"scheme": {"order": 2}}, "cannot go with scheme.order = 2"),
        ({"material": {"heat_capacity": 1}, "initial": {"value": 0}}, "material.heat_capacity"),
        ({"boundary": {"value": 0}}, "cannot go with boundary.value"),
        ({"boundary": {"contact_angle": {"ymin": 60}}}, "boundary.contact_angle other than 90"),
        ({"scaffold": DISC | {"contact_angle": 180}}, "scaffold.0.contact_angle must lie"),
        ({"scaffold": DISC | {"angle": 80}}, 'scaffold.0.angle is an unknown key.*"?contact_angle'),
        ({"scaffold": {"contact_angle": 80}}, "scaffold.0 needs a phase"),
        ({"scaffold": {"phse": 2}}, "scaffold.0.phse is an unknown key.*phase"),
        (
            {"interface": {"file": LABELS, "threshold": 2}, "scaffold": {"threshold": 7}},
            "two thresholds of one image",
        ),
        (
            {"interface": {"file": LABELS == 5, "spacing": 2}, "scaffold": {"file": LABELS == 9}},
            "another size or place",
        ),
        ({"scaffold": {"phase": 2}}, "no interface is an image"),
        ({"scaffold": {"shape": "sphere", "radius": 1}}, "scaffold.0.shape is for 3d"),
        ({"scaffold": CIRCLE | {"radius": 2}}, "lies wholly within the scaffold"),
        ({"scaffold": CIRCLE | {"radius": 9}}, "scaffold.0 .circle. fills the whole domain"),
        ({"scaffold": CIRCLE | {"center": [9, 9]}}, "scaffold.0 .circle. lies outside the domain"),
        (
            {"interface": {"file": LABELS, "phase": 5}, "scaffold": {"phase": 5}},
            "leaves nothing of the enclosed",
        ),
        (
            {"interface": {"file": LABELS, "phase": 5}, "scaffold": {"phase": 6}},
            "scaffold.0.file.*phase 6 does not occur",
        ),
    ],
)
def test_a_refusal_names_its_cause(tables, words):
    domain = {} if "interface" in tables else SQUARE | {"fine": 32}
    with pytest.raises(InputError, match=words):
        problem(**{"domain": domain, "scaffold": DISC} | tables)


def test_the_summary_says_which_labels_are_the_other_phase():
    image = {"file": LABELS, "phase": 5}
    assert "other phase is where it is 9, 0, 4. To keep" in describe(problem(image))
    said = describe(problem(image, scaffold={"phase": [9, 4], "contact_angle": 60}))
    assert "the other phase is where it is 0\n" in said and "44.4% of the box" in said


def test_a_resolved_case_resolves_alike_and_takes_settings():
    first = problem(scaffold=DISC | {"outside": False}, domain=SQUARE)
    again = resolve(Case.from_dict(first.case.to_dict(), ["scaffold.contact_angle=60"]))
    assert np.array_equal(again.scaffold.boundary.room.points, first.scaffold.boundary.room.points)
    assert again.scaffold.boundary.cosines == pytest.approx(0.5)
    assert "scaffold" not in case().to_dict()


def test_all_outside_a_shape_is_scaffold_and_particles_keep_out_of_it():
    particles = {"shape": "random_particles", "count": 12, "fraction": 0.05}
    found = problem(particles, scaffold=CIRCLE | {"radius": 3, "outside": True}, domain=SQUARE)
    assert found.scaffold.boundary.room.volume == pytest.approx(9 * np.pi, rel=1e-3)
    assert np.linalg.norm(found.front.points, axis=1).max() < 3


def test_a_thin_wall_sets_the_mesh_or_is_warned_of():
    walls = [
        {"shape": "box", "size": size, "center": [x, 0]}
        for size, x in (([3, 9], -3), ([0.1, 9], 2))
    ]
    assert problem(scaffold=walls, domain=SQUARE).cell_size < 0.05
    warnings = problem(scaffold=walls, domain=SQUARE | {"fine": 96}).warnings
    assert any("diffusion passes through" in warning for warning in warnings)
