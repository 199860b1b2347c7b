"""Users' files in, plain arrays out: text, tables and meshes."""
