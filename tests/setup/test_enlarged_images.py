"""An image that was enlarged by repeating pixels starts as its original does, and no other does."""

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

from helpers.cases import problem
from helpers.images import DEEP, FLAT, ball
from sekerka._files.images.enlargement import original
from sekerka._files.images.pixels import Pixels

pytestmark = pytest.mark.usefixtures("in_process")
LABYRINTH = gaussian_filter(np.random.default_rng(1).normal(size=(48, 60)), 3) > 0


def undone(mask):
    box = np.array([[0.0] * mask.ndim, mask.shape])
    return original(Pixels(mask, box, [], []), box)


@pytest.mark.parametrize("factors", [(4, 4), (1, 3), (2.5, 3.25)])
def test_an_enlarged_picture_has_the_interface_of_its_original(factors):
    size = (int(60 * factors[0]), int(48 * factors[1]))
    large = np.array(Image.fromarray(LABYRINTH).resize(size, Image.Resampling.NEAREST))
    made = problem({"file": large, "spacing": [1 / factor for factor in factors]})
    assert made.front.points == pytest.approx(problem(LABYRINTH).front.points, abs=1e-9)
    assert made.image["pixels"] == list(size)  # for export


def test_repeated_slices_are_thick_ones():
    tables = {"remesh": False}
    made = problem({"file": np.repeat(DEEP[::2], 2, axis=0), **tables})
    thick = problem({"file": DEEP[::2], "spacing": [1, 1, 2], **tables})
    assert made.front.points == pytest.approx(thick.front.points)
    assert any("repeated 1 × 1 × 2 times" in note for note in made.notes)


def test_a_crop_may_cut_through_the_originals_pixels():
    large = np.kron(LABYRINTH, np.ones((4, 4), bool))
    made = problem({"file": large, "crop": [[3, 2], [233, 191]]})
    whole = problem(LABYRINTH, domain={"box": [[0.75, 0.25], [58.25, 47.5]]})
    assert made.domain.bounds.tolist() == [[0, 0], [230, 189]]
    assert made.front.volume == pytest.approx(large[2:191, 3:233].sum())
    assert made.front.areas[:5] == pytest.approx(4 * whole.front.areas[:5], rel=0.005)
    free = problem({"file": large, "crop": [[3, 2], [233, 191]]}, domain={"radius": 400})
    assert free.front.volume == pytest.approx(made.front.volume)
    assert free.front.points.min() > -0.5


def test_greys_that_were_repeated_place_the_outline_as_before():
    depth = 9.3 - np.hypot(*(np.indices((24, 24)) - 11.7))
    made = problem({"file": np.kron(depth, np.ones((3, 3))), "threshold": 0})
    assert made.front.volume == pytest.approx(9 * np.pi * 9.3**2, rel=0.002)


def test_blocks_stripes_and_gentle_slopes_are_no_enlargement():
    rows, columns = np.indices((120, 120))
    cross = np.kron(np.tile(np.pad([[0, 1, 0], [1, 1, 1], [0, 1, 0]], 1), (4, 4)), np.ones((6, 6)))
    for mask in (
        (rows // 10 + columns // 10) % 2,
        columns // 10 % 2,
        (rows % 40 < 30) & (columns % 40 < 30),
        cross,
        rows > 10.3 + columns / 5,
        rows > 10.3 + columns / np.pi,
        ball((120, 120), 60, 50),
        FLAT,
        DEEP,
        LABYRINTH,
    ):
        assert undone(mask > 0).excess.shape == mask.shape
