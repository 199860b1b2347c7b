"""What `make env` says on a machine that lacks something. Nothing is installed."""

import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="Make needs the wheel"
)


@pytest.fixture
def machine(tmp_path):
    """A checkout, and a PATH with a compiler and a pyenv shim that fails, but no Python."""
    (tmp_path / "scripts").mkdir()
    scripts = [f"scripts/{name}.sh" for name in ("make_env", "conda_venv", "install_pinned")]
    for name in (*scripts, "pyproject.toml", "constraints.txt", "environment.yml"):
        shutil.copy(CHECKOUT / name, tmp_path / name)
    (tmp_path / "bin").mkdir()
    for tool in ("cat", "cksum", "dirname", "grep", "rm", "sed", "sh", "uname", "xargs"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    write_program(tmp_path / "bin/gcc", "exit 0")
    write_program(tmp_path / "bin/python3.12", "echo 'pyenv: command not found' >&2; exit 127")
    return tmp_path


def write_program(path, line):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)


def make_env(machine, **variables):
    return subprocess.run(
        ["/bin/sh", machine / "scripts/make_env.sh"],
        env={"PATH": machine / "bin", "HOME": machine, **variables},
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({}, "pyenv install 3.12"),
        ({"PYTHON": "python3.12"}, "PYTHON=python3.12 does not run"),
        ({"CC": "no-such-cc -O2"}, "needs a C compiler"),
    ],
)
def test_one_message_says_what_is_missing(machine, variables, advice):
    done = make_env(machine, **variables)
    assert done.returncode == 1
    (message,) = done.stderr.splitlines()
    assert advice in message
    assert not (machine / ".venv").exists()


def test_a_python_that_hides_in_pyenv_is_found(machine):
    hidden = machine / ".pyenv/versions/3.13 with a space/bin/python3"
    # This is the real Python until it is asked to build the venv.
    write_program(hidden, f'[ "$1" = -c ] && exec "{sys.executable}" "$@"')
    said = make_env(machine).stdout
    assert f"Making .venv with {hidden}" in said
    assert "dolfinx-solver-real" in said and "not by the FEniCS project" in said


@pytest.mark.parametrize("manager", ["micromamba", "mamba", "conda"])
def test_a_conda_comes_first_and_its_failure_is_no_reason_to_take_the_wheel(machine, manager):
    write_program(machine / "bin" / manager, 'echo "asked for $*"; exit 1')
    done = make_env(machine)
    assert f"--override-channels --channel conda-forge --prefix {machine}/.venv/" in done.stdout
    assert " fenics-dolfinx=0.11" in done.stdout
    (message,) = done.stderr.splitlines()
    assert done.returncode == 1 and message.startswith(f"{manager} could not install")
    assert "PYTHON=python3.12 does not run" in make_env(machine, PYTHON="python3.12").stderr
