"""The built-in shapes, as points and cells about the origin, and the mesh of a round domain."""
