"""The polyhedral front: geometry, shapes, readers, remeshing and topology."""
