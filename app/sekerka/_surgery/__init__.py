"""Changes to the interface that are no time step: all remeshing, vanishing, and contacts.

All of it is serial and deterministic, so every rank arrives at the same front without a message.
"""
