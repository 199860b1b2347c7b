"""The distributed DOLFINx mesh: domain, refinement and enrichment."""
