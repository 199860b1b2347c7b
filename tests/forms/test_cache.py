"""Kernels in a package made for the purpose, which is imported afresh as a new process would."""

import errno
import importlib
import sys
from pathlib import Path

import pytest
from numba.core.codegen import JITCPUCodegen

from sekerka_forms import cache

SOURCES = {
    "__init__": "",
    "numbers": "import numpy as np\nSHIFT = 10\nTABLE = np.array([100])\n",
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
def total(x):
    return height(x) + numbers.TABLE[0]
""",
}


class Toy:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def forget(self):
        cache._kernel_sources.cache_clear()
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def call(self):
        """The kernel's value at 1, and whether its code came from the cache."""
        self.forget()
        total = importlib.import_module("toy.loop").total
        self.cache = Path(total.stats.cache_path)
        return total(1), bool(total.stats.cache_hits)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python's own cache goes by the second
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
    ],
    ids=["helper", "constant", "array"],
)
def test_a_change_in_another_file_is_compiled(toy, edit, value):
    toy.edit(*edit)
    assert toy.call() == (value, False)
    assert toy.call() == (value, True)


def test_only_kernel_sources_count_and_old_code_is_removed(toy):
    toy.edit("numbers", "SHIFT", "UNUSED = 1\nSHIFT")
    assert toy.call() == (112, True)
    toy.edit("helper", "@inlined", "# A remark.\n@inlined")
    assert toy.call() == (112, False)
    assert len(list(toy.cache.iterdir())) == 1


def test_each_processor_has_its_own_code(toy, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("x86_64", "another", ""))
        assert toy.call() == (112, False)
    assert toy.call() == (112, True)


def test_a_full_disk_neither_ends_a_run_nor_leaves_old_code_in_use(toy, monkeypatch):
    write = Path.write_bytes

    def write_half(path, data):
        write(path, data[: len(data) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    toy.edit("loop", "height(x) +", "height(x) -")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_half)
        assert toy.call() == (-88, False)
    assert not list(toy.cache.glob("*.partial"))
    assert toy.call() == (-88, False)


def test_a_damaged_file_is_compiled_again(toy):
    (file,) = toy.cache.iterdir()
    file.write_bytes(file.read_bytes()[:-100])
    assert toy.call() == (112, False)
    assert toy.call() == (112, True)
