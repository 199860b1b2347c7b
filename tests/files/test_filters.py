"""The filters for images against SciPy's, also on sides that are shorter than a filter's reach."""

import numpy as np
import pytest
from scipy import ndimage

from sekerka._files.images.filters import gaussian, maximum, slopes


@pytest.mark.parametrize("shape", [(70, 45), (2, 3), (5, 37, 33), (9, 2, 40), (4, 6, 1)])
def test_the_filters_are_scipys(shape):
    field = np.random.default_rng(0).normal(size=shape[::-1]).astype(np.float32).T
    for width in (1, 4):
        for mode, theirs in (("edge", "nearest"), ("symmetric", "reflect")):
            wanted = ndimage.gaussian_filter(field, width, mode=theirs)
            assert gaussian(field, width, mode) == pytest.approx(wanted, abs=1e-6)
        assert np.array_equal(maximum(field, width), ndimage.maximum_filter(field, 2 * width + 1))
    gradient = [ndimage.correlate1d(field, [-0.5, 0, 0.5], axis) for axis in range(field.ndim)]
    assert slopes(field) == pytest.approx(np.linalg.norm(gradient, axis=0), abs=2e-6)
