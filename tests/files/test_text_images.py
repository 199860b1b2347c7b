"""Pixels as text, and the tables that only look like them."""

import numpy as np
import pytest

from helpers.cases import problem
from helpers.images import FLAT, as_shown, read
from sekerka._errors import InputError

pytestmark = pytest.mark.usefixtures("in_process")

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
        ([NUMBERS, *NUMBERED], " "),
        ([['""', *(f'"V{k}"' for k in NUMBERS)], *NUMBERED], ","),
        ([[" ", *(f"X{k}" for k in NUMBERS)], *([f"Y{k}", *row] for k, *row in NUMBERED)], "\t"),
    ],
)
def test_pixels_as_text_lose_their_headers_and_nothing_else(tmp_path, rows, separator):
    (tmp_path / "a.csv").write_text("".join(separator.join(row) + "\n" for row in rows))
    assert np.array_equal(as_shown(read(tmp_path / "a.csv")), FLAT)


def test_pixels_that_have_no_value_are_refused(tmp_path):
    for place in (np.s_[:, 0], np.s_[0], np.s_[-1], np.s_[0, 0]):
        values = 1.0 * FLAT
        values[place] = np.nan
        np.savetxt(tmp_path / "a.txt", values)
        with pytest.raises(InputError, match="line \\d+.*'nan"):
            problem({"file": tmp_path / "a.txt"})


def test_stripes_along_the_columns_are_an_image(tmp_path):
    np.savetxt(tmp_path / "a.txt", stripes := np.tile(FLAT[5], (9, 1)))
    assert np.array_equal(as_shown(read(tmp_path / "a.txt")), stripes)


def test_a_wide_table_of_points_is_no_image(tmp_path):
    angles = np.linspace(0, 6, 20)
    waves = np.cos(np.outer(angles, np.arange(1, 11)))
    np.savetxt(tmp_path / "a.csv", waves, delimiter=",", header="a,b,c,x,y,d,e,f,g,h", comments="")
    assert read(tmp_path / "a.csv") is None
    np.savetxt(tmp_path / "a.csv", np.pad(waves[:, :2], [(0, 0), (0, 8)]), delimiter=",")
    assert read(tmp_path / "a.csv") is None
