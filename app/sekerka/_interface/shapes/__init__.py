"""The built-in shapes, as points and cells about the origin, wound in no particular way."""
