"""Ogata's thinning for any bounded kernel, which needs a sum over past events at each candidate.

The kernel's *ceiling* at a lag is its greatest value at that lag or any later one. The sum of the
ceilings over past events bounds the excitation until the next event, and is the rate at which
candidates are drawn. A candidate gets a uniform height under that bound, and is accepted if the
excitation is above it. Three tests decide that, from the cheapest to the dearest:

1. The latest event's own upper bound, plus the last known ceiling of all older events, rejects
   without a sum. That settles the many candidates just after an event of a steep kernel.
2. A sum of tabulated lower and upper bounds accepts or rejects most of the others.
3. The kernel itself is summed only if the height lies between those bounds.

Time is measured from the latest event, and each past event is kept as its *age* at that event. A
nearly singular kernel acts on lags far too short to show in the difference of two absolute times.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.pieces.piecewise import Piecewise, bin_of, bin_starts, bounds, value_at
from hawkesctl.jit import compiled, inlined
from hawkesctl.methods.exact.chunks import CHUNK_EVENTS, Chunk, EventGenerator
from hawkesctl.methods.exact.cohorts import CohortWindows, window_index
from hawkesctl.methods.exact.envelope import NEVER, draw_next_point
from hawkesctl.sampling.streams import Stream, new_pool, next_uniform

# A batch of cohorts is expected to fill half a chunk, so that it seldom overflows.
_EVENTS_PER_BATCH = CHUNK_EVENTS / 2
# A batch that overflows is drawn again from the start, with this many times the room.
_CAPACITY_GROWTH = 4
# What the loop returns, in place of a number of events, if they do not fit.
_OVERFLOW = -1
# An immigrant's height is below any excitation, so that it passes every test.
_IMMIGRANT_HEIGHT = -1.0

# The columns of `BoundedKernel.bins`.
_CEILING = 0
_UPPER = 1
_LOWER = 2


class BoundedKernel(NamedTuple):
    """A kernel with bounds for each bin of lags.

    Attributes:
        curve: The kernel.
        bins: The ceiling, an upper bound and a lower bound in each bin, with shape (bins, 3). The
            bins are those of `piecewise.bin_of`, which finds a lag's bin from its leading bits.
        ceiling_mass: The integral of the ceiling: about the number of candidates for each event.
    """

    curve: Piecewise
    bins: Floats
    ceiling_mass: float


class _ExcitationBounds(NamedTuple):
    """Bounds on the excitation by some events: from now on, and above and below at this moment."""

    ceiling: float
    upper: float
    lower: float


class _ThinningBuffers(NamedTuple):
    """Room for a batch's events: their times, their cohorts, and scratch space for their ages."""

    times: Floats
    owners: Integers
    ages: Floats


def bound_kernel(curve: Piecewise) -> BoundedKernel:
    """Returns the kernel with its table of bounds."""
    end = curve.edges[-1]
    inner_edges = bin_starts(curve.edges[1] / 2, end)[1:]
    edges = np.concatenate([[0.0], inner_edges[inner_edges < end], [end]])
    lower, upper = bounds(curve, edges)
    ceiling = np.maximum.accumulate(upper[::-1])[::-1]
    bins = np.stack([ceiling, upper, lower], axis=1)
    return BoundedKernel(curve, bins, float(np.sum(ceiling * np.diff(edges))))


def thinning_generator(kernel: BoundedKernel, windows: CohortWindows) -> EventGenerator:
    """Returns a generator of events, which yields a chunk for each batch of cohorts."""
    batch_size = max(int(_EVENTS_PER_BATCH / (windows.mean_events + 1)), 1)

    def generate_events(stream: Stream, cohort_count: int) -> Iterator[Chunk]:
        for first in range(0, cohort_count, batch_size):
            stop = min(first + batch_size, cohort_count)
            yield _draw_batch(stream, kernel, windows, first, stop)

    return generate_events


def _draw_batch(
    stream: Stream, kernel: BoundedKernel, windows: CohortWindows, first: int, stop: int
) -> Chunk:
    """Draws the cohorts from `first` up to `stop`.

    If their events do not fit, the same random numbers are replayed with more room. Drawing new
    ones would favour small families.
    """
    initial_stream = stream.copy()
    capacity = CHUNK_EVENTS
    while True:
        buffers = _ThinningBuffers(
            times=np.empty(capacity), owners=np.empty(capacity, np.uint32), ages=np.empty(capacity)
        )
        count = _thin_cohorts(stream, new_pool(), kernel, windows, first, stop, buffers)
        if count != _OVERFLOW:
            return Chunk(buffers.times[:count], buffers.owners[:count])
        stream[:] = initial_stream
        capacity *= _CAPACITY_GROWTH


@compiled
def _thin_cohorts(
    stream: Stream,
    pool: Floats,
    kernel: BoundedKernel,
    windows: CohortWindows,
    first: int,
    stop: int,
    buffers: _ThinningBuffers,
) -> int:
    """Writes the events of the cohorts from `first` up to `stop`, one cohort after another.

    Returns:
        The number of events, or `_OVERFLOW` if they do not fit.
    """
    end = windows.edges[-1]
    count = 0
    for cohort in range(first, stop):
        window = window_index(windows, cohort)
        window_end = windows.edges[window + 1]
        next_immigrant, mass_passed = draw_next_point(
            stream, pool, windows.baseline, windows.masses[window], window_end
        )
        oldest = count  # the events from this one up to `count` can still excite
        latest_time = 0.0
        elapsed = 0.0  # from the latest event to the candidate
        bound = 0.0  # on the excitation from now on
        older_bound = 0.0  # the same, without the latest event

        while True:
            # The next candidate comes at the rate of the bound, unless an immigrant comes first.
            if bound:
                elapsed += -math.log(next_uniform(stream, pool)) / bound
            else:
                elapsed += NEVER
            is_immigrant = elapsed >= next_immigrant - latest_time
            if is_immigrant:
                elapsed = max(next_immigrant - latest_time, 0.0)
            if latest_time + elapsed > end:
                break
            height = _IMMIGRANT_HEIGHT if is_immigrant else bound * next_uniform(stream, pool)

            # The three tests. Each of the first two also lowers the bound for the next candidate.
            latest = _bounds_at(kernel, elapsed)
            bound = older_bound + latest.ceiling
            if height > older_bound + latest.upper:
                continue
            ages = buffers.ages[oldest:count]
            older = _sum_bounds(kernel, ages[:-1], elapsed)
            older_bound = older.ceiling
            bound = older_bound + latest.ceiling if len(ages) else 0.0
            if height >= older.upper + latest.upper:
                continue
            is_undecided = height >= older.lower + latest.lower
            if is_undecided and height >= _sum_kernel(kernel, ages, elapsed):
                continue

            # The candidate is accepted, and becomes the latest event.
            if count == len(buffers.times):
                return _OVERFLOW
            for i in range(len(ages)):
                ages[i] += elapsed
            latest_time += elapsed
            elapsed = 0.0
            buffers.times[count] = latest_time
            buffers.owners[count] = cohort
            buffers.ages[count] = 0.0
            count += 1
            older_bound = bound
            bound += kernel.bins[0, _CEILING]
            while oldest < count and _bounds_at(kernel, buffers.ages[oldest]).ceiling == 0.0:
                oldest += 1
            if is_immigrant:
                next_immigrant, mass_passed = draw_next_point(
                    stream, pool, windows.baseline, mass_passed, window_end
                )
    return count


@inlined
def _bounds_at(kernel: BoundedKernel, lag: float) -> _ExcitationBounds:
    """Returns the bounds on the excitation by one event, this long after it."""
    row = kernel.bins[np.uint64(bin_of(lag, kernel.curve.first_bin, len(kernel.bins)))]
    return _ExcitationBounds(row[_CEILING], row[_UPPER], row[_LOWER])


@inlined
def _sum_bounds(kernel: BoundedKernel, ages: Floats, elapsed: float) -> _ExcitationBounds:
    """Returns the bounds on the excitation by events that had these ages, `elapsed` earlier."""
    ceiling = upper = lower = 0.0
    for age in ages:
        event = _bounds_at(kernel, age + elapsed)
        ceiling += event.ceiling
        upper += event.upper
        lower += event.lower
    return _ExcitationBounds(ceiling, upper, lower)


@inlined
def _sum_kernel(kernel: BoundedKernel, ages: Floats, elapsed: float) -> float:
    """Returns the excitation by events that had these ages, `elapsed` earlier."""
    total = 0.0
    for age in ages:
        total += value_at(kernel.curve, age + elapsed)
    return total
