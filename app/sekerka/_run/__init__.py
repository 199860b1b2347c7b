"""Everything around the time loop: starting, stopping, resuming and reporting."""
