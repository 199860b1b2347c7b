# DOLFINx as its makers build it, with PETSc, MPI and a C compiler, for Make and the containers.
# Sekerka's other dependencies are in pyproject.toml, and their versions in constraints.txt.
channels:
  - conda-forge
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11.0
  - petsc=3.25.4=real_*
  - petsc4py=3.25.4
  - mpi4py=4.1.2
  - mpich=5.0.1
  - numpy=2.5.4
  - libblas=*=*openblas
  - pip
