"""The enclosed phase of a mesh that holds both, by its fields and groups."""
