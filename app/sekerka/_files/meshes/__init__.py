"""The formats of meshes, and the curve or surface that their cells describe."""
