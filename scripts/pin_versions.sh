#!/bin/sh
# Write the versions that are in .venv to constraints.txt.
set -eu
cd "$(dirname "$0")/.."
if [ -d .venv/conda ]; then
    echo "This .venv lacks the wheel, which needs pins too: first run make env PYTHON=python3.12." >&2
    exit 1
fi
pins=$(.venv/bin/python -m pip freeze --exclude-editable)
{
    echo "# The tested versions, which Make and the Dockerfile install. Written by scripts/pin_versions.sh."
    printf '%s\n' "$pins" | grep -E '^[A-Za-z0-9_.-]+=='
} >constraints.txt
