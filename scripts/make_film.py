"""Write demos/film.obj: the top of a film on the floor of (0, 12)², with holes in it."""

from pathlib import Path

import numpy as np

COUNT, SIDE, THICKNESS = 25, 12.0, 0.5
PITS = [(1.5, 2), (6, 1), (10.5, 2.5), (4, 6), (8.5, 6.5), (0.5, 9), (6, 11), (11, 10.5)]

x, y = (c.ravel() for c in np.meshgrid(*[np.linspace(0, SIDE, COUNT)] * 2))
nearest = np.linalg.norm(np.column_stack([x, y])[:, None] - PITS, axis=2).min(axis=1)
z = THICKNESS * (1 - 1.6 * np.exp(-((nearest / 0.9) ** 4)))
first = 1 + np.arange(COUNT**2).reshape(COUNT, COUNT)[:-1, :-1].ravel()
lines = ["# Made by scripts/make_film.py"]
lines += [f"v {a:g} {b:g} {c:.3g}" for a, b, c in zip(x, y, z, strict=True)]
lines += [f"f {k} {k + 1} {k + COUNT + 1} {k + COUNT}" for k in first]
(Path(__file__).parents[1] / "demos" / "film.obj").write_text("\n".join(lines) + "\n")
