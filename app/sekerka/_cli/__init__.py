"""The `sekerka` command."""
