"""From a Case to a Problem: bodies, defaults, cautions, limits, and the report of `check`."""
