"""A rank's patch of the interface, with its halo and its matrices."""
