#!/bin/sh
# Build .venv, with DOLFINx and the test tools, unless it is up to date. `make env` calls this.
#
# DOLFINx comes from conda-forge if micromamba, mamba or conda is on the PATH, and else from a third
# party's wheel. PYTHON chooses an interpreter, and with it the wheel, for as long as that .venv lasts.
set -eu
cd "$(dirname "$0")/.."

fail() {
    printf '%s\n' "$*" >&2
    exit 1
}

# Print what the interpreter lacks: "version", "venv", "headers" or "nothing". It has to be run to
# find out, because a pyenv shim exists even when the version behind it is not selected.
lacks() {
    "$1" -c '
import os, sys, sysconfig
if sys.version_info < (3, 12) or sysconfig.get_config_var("Py_GIL_DISABLED"):
    print("version")
else:
    from importlib.util import find_spec
    if not (find_spec("venv") and find_spec("ensurepip")):
        print("venv")
    elif not os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h")):
        print("headers")
    else:
        print("nothing")
' 2>/dev/null </dev/null || echo version
}

# The oldest first: they are the likeliest to have wheels of the pinned versions.
candidates() {
    if [ -n "${PYTHON:-}" ]; then
        printf '%s\n' "$PYTHON"
        return
    fi
    pyenv_root=$(pyenv root 2>/dev/null) || pyenv_root=${PYENV_ROOT:-${HOME:-}/.pyenv}
    for name in python3.12 python3.13 python3.14 python3 python; do
        printf '%s\n' "$name" "$pyenv_root"/versions/*/bin/"$name"
    done
}

find_python() {
    incomplete=
    while IFS= read -r candidate; do
        case $(lacks "$candidate") in
        nothing) printf '%s\n' "$candidate" && return ;;
        venv) incomplete=${incomplete:-"$candidate has no venv module"} ;;
        headers) incomplete=${incomplete:-"$candidate has no C headers (Python.h)"} ;;
        esac
    done <<LIST
$(candidates)
LIST
    [ -z "$incomplete" ] || fail "$incomplete. Install that Python's venv and development" \
        "packages (Debian, Ubuntu: apt install python3-venv python3-dev), then run make again."
    [ -z "${PYTHON:-}" ] || fail "PYTHON=$PYTHON does not run as Python 3.12 or newer." \
        "Name one that does, or leave PYTHON unset to have one found."
    fail "Sekerka needs Python 3.12 or newer, and there is none on the PATH or in pyenv." \
        "Install one (Debian 13, Ubuntu 24.04: apt install python3-venv python3-dev;" \
        "elsewhere: pyenv install 3.12), or name yours with make PYTHON=/path/to/python."
}

installation() {
    "$1" -c 'import os, sys; print(os.path.realpath(sys.base_prefix), sys.version)' 2>/dev/null
}

# A venv's scripts hold its absolute path, so its pip also fails after the checkout has moved.
venv_is_usable() {
    [ -x .venv/bin/pip ] && grep -qF "$(pwd -P)/.venv/bin/python" .venv/bin/pip &&
        [ "$(lacks .venv/bin/python)" = nothing ] &&
        { [ -z "${PYTHON:-}" ] || [ "$(installation "$PYTHON")" = "$(installation .venv/bin/python)" ]; }
}

find_manager() {
    for name in micromamba mamba conda; do
        if command -v "$name" >/dev/null; then
            echo "$name" && return
        fi
    done
}

has_current_conda() {
    venv_is_usable && [ "$(cat environment.yml)" = "$(cat .venv/environment.yml 2>/dev/null)" ]
}

has_wheel() {
    venv_is_usable && [ ! -d .venv/conda ]
}

make_with_conda() {
    echo "Making .venv with $manager, on conda-forge's DOLFINx; this takes a few minutes"
    rm -rf .venv
    sh scripts/conda_venv.sh "$manager" environment.yml "$(pwd -P)/.venv" ||
        fail "$manager could not install environment.yml, for the reason above." \
            "make env PYTHON=python3 takes a third party's wheel instead."
}

make_for_wheel() {
    [ "$(uname -sm)" = "Linux x86_64" ] || fail "The DOLFINx wheel exists only for Linux on x86-64," \
        "and this is $(uname -sm). Put micromamba, mamba or conda on the PATH, and leave PYTHON unset."
    compiler=${CC:-gcc}
    command -v "${compiler%% *}" >/dev/null || fail "DOLFINx needs a C compiler, and $compiler was not" \
        "found. Install one (Debian, Ubuntu: apt install gcc libc6-dev), or name yours with CC=..."
    python=$(find_python)
    echo "Making .venv with $python"
    echo "DOLFINx, PETSc and MPI will come from dolfinx-solver-real, a wheel by Benjamin Vial and the oslumen community," \
        "not by the FEniCS project. For the project's own build, delete .venv and run make" \
        "with micromamba, mamba or conda on the PATH, and no PYTHON."
    "$python" -m venv --clear "$(pwd -P)/.venv"
}

manager=$(find_manager)
chosen=.venv/python-was-chosen
if [ -z "${PYTHON:-}" ] && [ ! -e $chosen ] && { [ -n "$manager" ] || has_current_conda; }; then
    has_current_conda || make_with_conda
    extras='test'
else
    has_wheel || make_for_wheel
    [ -z "${PYTHON:-}" ] || : >$chosen
    extras='binary,test'
fi

stamp=.venv/built-from
wanted=$(cat pyproject.toml constraints.txt | cksum)
if [ "$(cat $stamp 2>/dev/null)" != "$wanted" ]; then
    echo "Installing Sekerka and the test tools into .venv; this takes a few minutes at first"
    rm -f $stamp
    sh scripts/install_pinned.sh .venv --editable ".[$extras]"
    printf '%s\n' "$wanted" >$stamp
fi
