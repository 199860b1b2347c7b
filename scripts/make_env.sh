#!/bin/sh
# Build .venv, with DOLFINx and the test tools, unless it is up to date. `make env` calls this.
# PYTHON chooses the interpreter. CC, as for DOLFINx itself, chooses the C compiler.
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

stamp=.venv/built-from
wanted=$(cat pyproject.toml constraints.txt | cksum)
if venv_is_usable && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
    exit 0
fi

[ "$(uname -sm)" = "Linux x86_64" ] || fail "The DOLFINx wheel exists only for Linux on x86-64," \
    "and this is $(uname -sm). Get DOLFINx 0.11 from conda-forge or a container: see docs/install.md."
compiler=${CC:-gcc}
command -v "${compiler%% *}" >/dev/null || fail "DOLFINx needs a C compiler, and $compiler was not" \
    "found. Install one (Debian, Ubuntu: apt install gcc libc6-dev), or name yours with CC=..."

if ! venv_is_usable; then
    python=$(find_python)
    echo "Making .venv with $python"
    "$python" -m venv --clear "$(pwd -P)/.venv"
fi
echo "Installing Sekerka, DOLFINx and the test tools into .venv; this takes a few minutes at first"
rm -f "$stamp"
.venv/bin/python -m pip install --quiet --disable-pip-version-check \
    --constraint constraints.txt --editable '.[binary,test]'
printf '%s\n' "$wanted" >"$stamp"
