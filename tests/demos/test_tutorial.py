"""The tutorial's commands work, and print what it says that they print."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()
QUICKER = ["--set", "domain.fine=48", "--set", "output.bulk=false"]


def blocks(language):
    return [
        text for kind, text in re.findall(r"```(\w*)\n(.*?)```", PAGE, re.S) if kind == language
    ]


def rates(text):
    return [float(rate) for rate in re.findall(r"at the rate (\S+),", text)]


@pytest.mark.usefixtures("in_process")
def test_the_tutorial(command):
    printed = ""
    for line in "".join(blocks("sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        status, output, errors = command(*arguments, *QUICKER * (arguments[0] == "run"))
        assert (program, status) == ("sekerka", 0), errors
        printed += output
    assert tomllib.loads(blocks("toml")[0]) == tomllib.loads(Path("micrograph.toml").read_text())
    checked, fitted = blocks("")
    assert set(checked.splitlines()) <= set(printed.splitlines())
    assert rates(printed) == pytest.approx(rates(fitted), rel=0.15, abs=0)
    before = (np.asarray(Image.open("micrograph.png")) == [0, 0, 255]).all(axis=2)
    assert np.mean(np.asarray(Image.open("aged.png")) > 0) == pytest.approx(before.mean(), rel=0.01)
