"""Sekerka: a parallel front tracking solver for the Mullins-Sekerka problem."""
