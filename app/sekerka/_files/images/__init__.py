"""Micrographs and tomograms: from their pixels to a smooth interface."""
