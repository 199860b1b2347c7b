#!/bin/sh
# Make FOLDER a new virtual environment on top of conda-forge's DOLFINx, which goes to FOLDER/conda.
#
#   conda_venv.sh micromamba|mamba|conda environment.yml /path/to/FOLDER
#
# Activating it needs no conda, and puts none of conda's programs on the PATH but MPI's launcher.
set -eu
manager=$1 packages=$2 folder=$3

# `conda env create` would add the channels of the user's own settings.
sed -n '/^dependencies:/,$s/^ *- //p' "$packages" |
    xargs "$manager" create --quiet --yes --override-channels --channel conda-forge --prefix "$folder/conda"
"$folder/conda/bin/python" -m venv "$folder"
# --system-site-packages would put the user's ~/.local, and any MPI in it, ahead of conda's.
site='import sysconfig; print(sysconfig.get_path("platlib"))'
"$folder/conda/bin/python" -c "$site" >"$("$folder/bin/python" -c "$site")/conda.pth"
# Not links, since a launcher looks for its helpers beside the path by which it was called.
for name in mpiexec mpirun; do
    printf '#!/bin/sh\nexec "%s" "$@"\n' "$folder/conda/bin/$name" >"$folder/bin/$name"
    chmod +x "$folder/bin/$name"
done
cp "$packages" "$folder/environment.yml"
