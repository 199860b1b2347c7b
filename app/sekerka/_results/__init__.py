"""A run's folder, read back. Needs no MPI and no DOLFINx."""
