"""The equations of one time step, and their solution."""
