#!/bin/sh
# Install the checkout around this script into a Debian or Ubuntu image, and warm its caches.
# The Dockerfile and the Apptainer definition both call it, with the caches' variables set.
set -eu
cd "$(dirname "$0")/.."

# DOLFINx compiles forms with gcc. Mesa's EGL lets PyVista render with no display. passwd has useradd.
packages="gcc libc6-dev libegl1 libgl1-mesa-dri libopengl0 passwd"
case $(command -v python3 || true) in
"" | /usr/bin/python3 | /bin/python3) packages="$packages python3-dev python3-venv" ;;
esac
apt-get update
# shellcheck disable=SC2086
DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends $packages
rm -rf /var/lib/apt/lists/*

if python3 -c 'import importlib.util, sys; sys.exit(not importlib.util.find_spec("dolfinx"))'; then
    # The base has its own DOLFINx, MPI and NumPy, which must stay as they are.
    python=python3
    if python3 -c 'import sys; sys.exit(sys.prefix != sys.base_prefix)'; then
        # Pip may not write to Debian's own Python. A base that has a venv keeps it, as one venv
        # cannot see another's packages.
        python3 -m venv --system-site-packages /opt/sekerka
        python=/opt/sekerka/bin/python
    fi
    "$python" -m pip install --no-cache-dir .
else
    python3 -m venv /opt/sekerka
    python=/opt/sekerka/bin/python
    "$python" -m pip install --no-cache-dir --constraint constraints.txt '.[binary]'
fi

"$python" scripts/warm_caches.py

# The caches stay read-only. Runs read them, whoever the user is.
chmod -R a+rX "$XDG_CACHE_HOME"
