"""Marks drawn ahead of need, since the compiled loop cannot call the Python code of their law."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.model.marks import MarkLaw
from hawkesctl.sampling.streams import Stream

# Each refill interrupts the compiled loop, but marks that are left over at the end are wasted. The
# pools are sized for about this many refills in a block, within the limits that follow.
_REFILLS_PER_BLOCK = 4
_SMALLEST_POOL = 64
_LARGEST_POOL = 2**15
_MOST_MARKS_IN_ALL_POOLS = 2**20


class MarkPools(NamedTuple):
    """A pool of marks for each distinct law. All arrays are empty if the model has no marks.

    Attributes:
        pool_of_type: The pool from which each type takes its marks.
        remaining: The number of unused marks in each pool. A pool is used from its end, so the
            unused ones are its first.
        marks: The marks, with shape (pools, capacity).
        impacts: The impact of each of those marks.
    """

    pool_of_type: Integers
    remaining: Integers
    marks: Floats
    impacts: Floats


class MarkSupply:
    """The pools of marks of one block, which start empty, and the means to refill them.

    Args:
        laws: The law of each type's marks, or none. Types with the same object share a pool.
        stream: The block's random stream, whose state seeds the marks and is not advanced.
        expected_events: About how many marks the block will use.

    Attributes:
        pools: The pools, for the compiled loop.
    """

    def __init__(self, laws: Sequence[MarkLaw], stream: Stream, expected_events: float) -> None:
        self._laws = laws
        pool_of_law: dict[int, int] = {}
        for law in laws:
            pool_of_law.setdefault(id(law), len(pool_of_law))
        pool_count = len(pool_of_law)

        total_capacity = min(expected_events / _REFILLS_PER_BLOCK, _MOST_MARKS_IN_ALL_POOLS)
        equal_share = total_capacity / max(pool_count, 1)
        self._capacity = int(min(max(equal_share, _SMALLEST_POOL), _LARGEST_POOL))
        self.pools = MarkPools(
            pool_of_type=np.array([pool_of_law[id(law)] for law in laws], np.int64),
            remaining=np.zeros(pool_count, np.int64),
            marks=np.empty((pool_count, self._capacity)),
            impacts=np.empty((pool_count, self._capacity)),
        )
        if laws:
            # NumPy hashes its seed, so this generator is independent of the stream.
            self._generator = np.random.Generator(np.random.PCG64DXSM(stream[0]))

    def refill(self, type: int) -> None:
        """Fills the pool of this type with new marks."""
        law = self._laws[type]
        pool = self.pools.pool_of_type[type]
        marks = law.draw(self._generator, self._capacity)
        self.pools.marks[pool] = marks
        self.pools.impacts[pool] = law.impacts(marks)
        self.pools.remaining[pool] = self._capacity
