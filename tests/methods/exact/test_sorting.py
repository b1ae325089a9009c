"""The sort of event times, on inputs that are hard for a bucket sort."""

import numpy as np
import pytest

from hawkesctl.arrays import offsets_of
from hawkesctl.methods.exact.sorting import sort_ranges

TIMES = {
    "even": lambda rng, n: rng.random(n),
    "tied": lambda rng, n: rng.integers(0, 5, n) / 4,
    "all equal": lambda rng, n: np.ones(n),
    "a burst": lambda rng, n: np.where(
        rng.random(n) < 0.9, 7 + 1e-9 * rng.random(n), 9 * rng.random(n)
    ),
    "every scale": lambda rng, n: 10 ** rng.uniform(-305, 3, n),
    "before time 0": lambda rng, n: -rng.exponential(1e4, n),
}


@pytest.mark.parametrize("kind", TIMES)
def test_sorting_is_numpys_stable_sort(kind):
    # The sizes include those on either side of a crowded bucket, and of the switch to coarse ones.
    sizes = np.array([0, 1, 2, 3, 64, 65, 0, 700, 8_192, 8_193, 100_000])
    times = TIMES[kind](np.random.default_rng(1), sizes.sum())
    order = np.lexsort((times, np.repeat(np.arange(len(sizes)), sizes)))
    for tags in None, np.arange(len(times), dtype=np.int32):
        ordered = times.copy()
        sort_ranges(ordered, offsets_of(sizes), tags)
        assert np.array_equal(ordered, times[order])
        if tags is not None:
            assert np.array_equal(tags, order)
