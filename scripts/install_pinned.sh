#!/bin/sh
# Install with pip, into the virtual environment FOLDER, at the versions of constraints.txt.
#
#   install_pinned.sh FOLDER ARGUMENTS OF PIP INSTALL
#
# A package that conda has put under FOLDER is pinned where it is, so that pip cannot replace it.
set -eu
folder=$1
shift

{
    [ ! -d "$folder/conda" ] || "$folder/conda/bin/python" -I -m pip list --format=freeze \
        --exclude=pip --disable-pip-version-check
    cat "$(dirname "$0")/../constraints.txt"
} | awk -F== '!seen[tolower($1)]++' >"$folder/constraints.txt"
"$folder/bin/python" -m pip install --quiet --disable-pip-version-check \
    --constraint "$folder/constraints.txt" "$@"
