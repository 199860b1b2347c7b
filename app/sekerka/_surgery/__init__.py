"""Changes to the interface that are no time step: all remeshing, vanishing, and contacts.

All of it is deterministic, however `_team` shares it out. So every rank has the same front.
"""
