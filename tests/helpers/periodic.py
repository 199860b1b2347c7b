"""Periodic samples, and whole runs of them."""

import numpy as np
from scipy.ndimage import gaussian_filter

import sekerka


def noise(shape, width, seed=0):
    return gaussian_filter(np.random.default_rng(seed).normal(size=shape), width, mode="wrap") > 0


def image(folder, mask, periodic=True, **tables):
    np.save(path := folder / f"image_{len(list(folder.glob('*.npy')))}.npy", mask)
    return {"domain": {"periodic": periodic}, "interface": {"file": str(path)}, **tables}


def states(tables, *overrides):
    """All of them, with both theorems checked."""
    found = list(sekerka.states(sekerka.Case.from_dict(tables, overrides)))
    energies = np.array([(state.free_energy, state.surgery_energy) for state in found])
    assert (np.diff(energies[:, 0]) - energies[1:, 1] < 1e-12 * abs(energies[0, 0])).all()
    assert max(abs(state.enthalpy / found[0].enthalpy - 1) for state in found) < 1e-12
    return found
