import numpy as np
import pytest

from sekerka._interface import prepare_surfaces
from sekerka._interface.readers import child


@pytest.fixture
def in_process(monkeypatch):
    """Call the libraries directly, which saves starting a child for each of many sound files."""

    def call(function, *arguments, seconds):
        try:
            return function(*map(np.asarray, arguments))
        except Exception as error:
            raise child.ChildFailure(child.describe(error)) from error

    monkeypatch.setattr(child, "call_in_child", call)
    monkeypatch.setattr(prepare_surfaces, "call_in_child", call)
