#!/bin/sh
# Install the checkout around this script into a Debian or Ubuntu image that has micromamba, mamba or
# conda, and warm its caches. The Dockerfile and the Apptainer definition both call it, with the
# caches' variables set.
set -eu
cd "$(dirname "$0")/.."

manager=$(command -v micromamba || command -v mamba || command -v conda) || {
    echo "The base image has no micromamba, mamba or conda." >&2
    exit 1
}

# Mesa's EGL lets PyVista render with no display. passwd has useradd.
apt-get update
DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
    libegl1 libgl1-mesa-dri libopengl0 passwd
rm -rf /var/lib/apt/lists/*

downloads=$(mktemp -d)
CONDA_PKGS_DIRS=$downloads sh scripts/conda_venv.sh "$manager" environment.yml /opt/sekerka
rm -rf "$downloads"
sh scripts/install_pinned.sh /opt/sekerka --no-cache-dir .

/opt/sekerka/bin/python scripts/warm_caches.py

# The caches stay read-only. Runs read them, whoever the user is.
chmod -R a+rX "$XDG_CACHE_HOME"
