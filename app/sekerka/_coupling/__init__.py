"""The matrix that ties the interface to the bulk mesh."""
