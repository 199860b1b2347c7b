"""Kernels in a package made for the purpose, which is imported afresh as a new process would."""

import errno
import importlib
import os
import sys
from pathlib import Path

import numba
import pytest
from numba.core.codegen import JITCPUCodegen

SOURCES = {
    "__init__": "",
    "numbers": """
from collections import namedtuple
import numpy as np

SHIFT = 10
TABLE = np.array([100])
KIND = np.int64
Given = namedtuple("Given", "x y")
Made = namedtuple("Made", "first second")
""",
    "helper": """
from sekerka_forms.kernel import inlined
from toy.numbers import SHIFT

@inlined
def height(x):
    return 2 * x + SHIFT
""",
    "loop": """
from sekerka_forms.kernel import kernel
from toy import numbers
from toy.helper import height

@kernel
def total(given):
    return height(given.x) + numbers.TABLE[0] + numbers.KIND(0.5) + numbers.Made(0, 1000).first
""",
}


class Toy:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "__pycache__"
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def call(self):
        """The kernel's value at 1, and whether its code came from the cache."""
        self.forget()
        total = importlib.import_module("toy.loop").total
        return total(sys.modules["toy.numbers"].Given(1, 2)), bool(total.stats.cache_hits)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python's own cache goes by the second
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    made = Toy(tmp_path / "toy")
    assert made.call() == (112, False)
    yield made
    made.forget()


@pytest.mark.parametrize(
    ("edit", "value"),
    [
        (("helper", "2 * x", "3 * x"), 113),
        (("numbers", "= 10\n", "= 20\n"), 122),
        (("numbers", "[100]", "[200]"), 212),
        (("numbers", "int64", "float64"), 112.5),
        (("numbers", "x y", "y x"), 114),
        (("numbers", "first second", "second first"), 1112),
    ],
    ids=["helper", "constant", "array", "type", "fields of an argument", "fields of a value"],
)
def test_a_change_in_another_file_is_compiled(toy, edit, value):
    toy.edit(*edit)
    assert toy.call() == (value, False)
    assert toy.call() == (value, True)


def test_an_edit_that_no_kernel_sees_compiles_nothing(toy):
    toy.edit("numbers", "SHIFT", "UNUSED = 1\nSHIFT")
    toy.edit("helper", "@inlined", "# A remark.\n@inlined")
    assert toy.call() == (112, True)
    assert numba.config.CACHE_DIR == ""


def test_a_read_only_installation_uses_its_kernels_and_keeps_new_ones_at_home(toy, monkeypatch):
    opened = Path.open

    def open_elsewhere(path, mode="r", **options):
        if "w" in mode and path.parent == toy.cache:
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(path, mode, **options)

    monkeypatch.setattr(Path, "open", open_elsewhere)
    assert toy.call() == (112, True)
    toy.edit("numbers", "[100]", "[200]")
    assert [toy.call(), toy.call()] == [(212, False), (212, True)]
    assert len(list(toy.cache.iterdir())) == 1


def test_each_processor_has_its_own_code(toy, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("x86_64", "another", ""))
        assert toy.call() == (112, False)
    assert toy.call() == (112, True)


def test_a_full_disk_neither_ends_a_run_nor_leaves_old_code_in_use(toy, monkeypatch):
    def fail(descriptor):
        os.ftruncate(descriptor, 100)
        raise OSError(errno.ENOSPC, "No space left on device")

    toy.edit("loop", "height(given.x) +", "height(given.x) -")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        assert toy.call() == (-88, False)
    assert not list(toy.cache.glob("*.partial"))
    assert toy.call() == (-88, False)


@pytest.mark.parametrize("lost", [slice(None), slice(-100, None), slice(2000, 2100)])
def test_a_damaged_file_is_compiled_again(toy, lost):
    (file,) = toy.cache.iterdir()
    data = bytearray(file.read_bytes())
    data[lost] = b"\xff" * len(data[lost])
    file.write_bytes(data)
    assert toy.call() == (112, False)
    assert toy.call() == (112, True)
