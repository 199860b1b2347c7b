"""The folder of a run: history, VTK files, checkpoints and pictures."""
