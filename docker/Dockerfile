# From the top of the checkout:
#   docker build -f docker/Dockerfile -t sekerka .
#   docker run --rm --init --user "$(id -u):$(id -g)" -v "$PWD:/work" sekerka \
#       mpiexec -n 2 sekerka run case.toml --out results
#
# DOLFINx comes from conda-forge. BASE is a Debian or Ubuntu image with micromamba, mamba or conda.
ARG BASE=condaforge/miniforge3
FROM ${BASE}
USER root

# Loops compiled for a generic processor stay valid on the machine that runs the image.
# Within a Slurm job, MPICH's mpiexec would otherwise call an srun that the image lacks.
ENV PATH=/opt/sekerka/bin:$PATH \
    XDG_CACHE_HOME=/var/cache/sekerka \
    NUMBA_CPU_NAME=generic \
    HYDRA_LAUNCHER=fork \
    MPLCONFIGDIR=/tmp/matplotlib \
    VTK_DEFAULT_OPENGL_WINDOW=vtkEGLRenderWindow

COPY . /usr/local/src/sekerka
# The home is readable because FFCx looks for its settings there, also under another --user.
RUN sh /usr/local/src/sekerka/docker/install.sh \
    && useradd --create-home sekerka \
    && chmod 755 /home/sekerka \
    && install -d -o sekerka -g sekerka /work

USER sekerka
ENV HOME=/home/sekerka
WORKDIR /work
CMD ["sekerka", "--help"]
