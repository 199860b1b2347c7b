"""The distributed DOLFINx mesh: refinement, the finite element space and its enrichment."""
