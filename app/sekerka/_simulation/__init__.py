"""The time loop: state in, state out."""
