"""The term A V, free of the rounding that a large constant in V would bring.

In a long step V = τ U is large, and nearly constant wherever the conductivity is high. A ignores
such a constant, but its rounding would swamp the step. So constants are taken out first.
"""

import numpy as np

from sekerka._algebra import Product
from sekerka._bulk.enrichment import plain_part
from sekerka._bulk.space import Space
from sekerka._bulk.weighted import WeightedSpace
from sekerka._parallel import reduce, total
from sekerka._solver.layout import Layout
from sekerka_forms.kernel import Floats


class Diffusion:
    def __init__(self, space: Space, layout: Layout, *, is_insulated: bool) -> None:
        self._space, self._layout, self._is_insulated = space, layout, is_insulated
        self.product = Product(space.stiffness)

    def flow(self, potential: Floats, trace: Floats) -> tuple[Floats, float]:
        """A V, and this rank's part of V · A V. `trace` is I V."""
        space, layout = self._space, self._layout
        mean = total(layout.comm, trace.sum()) / layout.scalars[1] if self._is_insulated else 0.0
        if not isinstance(space, WeightedSpace):
            varying = potential.copy()
            varying[: plain_part(space).owned] -= mean
            product = self.product(varying)
            return product, float(np.einsum("i,i->", varying, product))
        levels = self._levels(space, trace)
        base = 0.0 if space.phases.contrast.is_one_sided else mean
        varying = potential - space.plateaus.times(np.append(levels, base), space.owned)
        raised = space.plateaus.times(np.append(levels - base, 0), space.owned)
        leak = space.leaks.times(levels - base, space.owned)
        product = self.product(varying) + leak
        work = np.einsum("i,i->", varying, product) + np.einsum("i,i->", varying + raised, leak)
        return product, float(work)

    def levelled(self, potential: Floats, trace: Floats) -> Floats:
        """The potential, made constant in each region of the good phase that is not held."""
        space = self._space
        assert isinstance(space, WeightedSpace)
        levels = np.append(self._levels(space, trace), 0)[space.plateau_of]
        return np.where(space.is_afloat, levels * space.one, potential)

    def _levels(self, space: WeightedSpace, trace: Floats) -> Floats:
        """The mean trace on each region of the good phase, or 0 for one that is held."""
        layout, regions, is_held = self._layout, space.phases.of_vertices, space.phases.is_held
        sums = np.bincount(regions[layout.owned], trace, len(is_held)).astype(float)
        return np.where(is_held, 0, reduce(layout.comm, sums) / np.bincount(regions))

    def destroy(self) -> None:
        self.product.destroy()
