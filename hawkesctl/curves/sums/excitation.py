"""What known events add to the intensity and to the compensator, at any times.

For a kernel K with integral K̄, these are Σ weight × K(t − τ) and Σ weight × K̄(t − τ) over the
events τ < t. Each part of the kernel is summed in the first of these ways that applies:

1. Exponentials follow a recursion.
2. A sinusoid on a long record is a constant plus a complex exponential.
3. If there are many pairs, a smooth kernel is replaced by a mixture of exponentials.
4. Otherwise the kernel is tabulated. A long record goes through a tree of boxes, and a short one is
   summed directly.
"""

from collections.abc import Iterator

import numpy as np

from hawkesctl.arrays import Complexes, Floats, Integers
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import Curve, tabulate
from hawkesctl.curves.pieces.piecewise import Piecewise
from hawkesctl.curves.sinusoid import Sinusoid
from hawkesctl.curves.sums.box_tree import add_pair, pair_sums
from hawkesctl.curves.sums.mixture import match_with_integral
from hawkesctl.curves.sums.records import RecordTimes, as_loop_array, shortest_lag
from hawkesctl.curves.sums.recursions import add_exponential, mixture_sums
from hawkesctl.jit import compiled

# A record with more pairs of an event and a time than this is long, and the tree is quicker for it.
_MOST_DIRECT_PAIRS = 100_000
# A mixture of exponentials costs about as much at each time as this many pairs do.
_MIXTURE_COST_IN_PAIRS = 20


def excitation(
    kernel: Curve, events: Floats, times: Floats, weights: Floats | None = None
) -> Floats:
    """Returns the sums of the kernel and of its integral over the events of one record.

    Args:
        events: The sorted times τ of the events.
        times: The sorted times t at which to sum.
        weights: A nonnegative weight for each event. The default is 1.

    Returns:
        An array of shape (2, times), with the kernel's sums in its first row.
    """
    if len(events) == 0 or len(times) == 0 or times[-1] <= events[0]:
        return np.zeros((2, len(times)))
    weights = np.ones(len(events)) if weights is None else as_loop_array(weights)
    longest = float(times[-1] - events[0])
    return record_sums(
        kernel, RecordTimes.single(events), weights, RecordTimes.single(times), longest
    )


def record_sums(
    kernel: Curve, events: RecordTimes, weights: Floats, at: RecordTimes, longest: float
) -> Floats:
    """Returns the sums of the kernel and of its integral, within each of several records.

    Args:
        events: The times τ of the events.
        weights: A nonnegative weight for each event.
        at: The times t at which to sum, in the same number of records.
        longest: A bound on every lag t − τ.

    Returns:
        An array of shape (2, len(at.times)), with the kernel's sums in its first row.
    """
    sums = np.zeros((2, len(at.times)))
    pairs_by_record = np.diff(events.offsets) * np.diff(at.offsets).astype(float)
    if not pairs_by_record.any():
        return sums
    is_long = pairs_by_record > _MOST_DIRECT_PAIRS
    mixture_cost = _MOST_DIRECT_PAIRS + _MIXTURE_COST_IN_PAIRS * len(at.times)
    mixture_pays = pairs_by_record.sum() > mixture_cost

    for part in kernel.parts():
        terms = part.exponentials()
        if terms is not None:
            for c, b in zip(terms.c, terms.b, strict=True):
                add_exponential(events, weights, at, c, b, sums)
            continue

        if isinstance(part, Sinusoid) and is_long.any():
            sums += record_sums(Constant(value=part.mean), events, weights, at, longest)
            for sources, targets in _record_slices(events, at, pairs_by_record > 0):
                sums[:, targets] += _oscillation_sums(
                    part, events.times[sources], weights[sources], at.times[targets]
                )
            continue

        if mixture_pays:
            shortest = min(shortest_lag(events, at), longest)
            mixture = match_with_integral(part, shortest, longest)
            if mixture is not None:
                rates, coefficients = mixture
                sums += mixture_sums(events, weights[None], at, rates, [coefficients])
                continue

        _add_tabulated(part, events, weights, at, longest, is_long, sums)
    return np.maximum(sums, 0.0, out=sums)


def _record_slices(
    events: RecordTimes, at: RecordTimes, mask: np.ndarray
) -> Iterator[tuple[slice, slice]]:
    """Yields the slice of the events and the slice of the times, for each record in the mask."""
    for record in np.flatnonzero(mask):
        sources = slice(events.offsets[record], events.offsets[record + 1])
        targets = slice(at.offsets[record], at.offsets[record + 1])
        yield sources, targets


def _oscillation_sums(wave: Sinusoid, events: Floats, weights: Floats, times: Floats) -> Floats:
    """Returns the two rows of sums for a sinusoid less its mean, in one record.

    The tree would be slow, since a sine is no smoother at long lags than at short ones. But it is
    the imaginary part of e^(iω(t − τ)) = e^(iωt) e^(−iωτ), whose sum over τ is a cumulative sum.
    """

    def phasor(t: Floats) -> Complexes:
        return np.exp(2j * np.pi * np.fmod(t, wave.period) / wave.period)

    earlier_count = np.searchsorted(events, times)
    earlier_phasors = np.append(0.0, np.cumsum(weights * phasor(-events)))[earlier_count]
    earlier_weights = np.append(0.0, np.cumsum(weights))[earlier_count]
    values = phasor(times) * earlier_phasors
    integrals = (values - earlier_weights) * wave.period / (2j * np.pi)
    complex_amplitude = wave.amplitude * np.exp(1j * wave.phase)
    return np.imag(complex_amplitude * np.stack([values, integrals]))


def _add_tabulated(
    kernel: Curve,
    events: RecordTimes,
    weights: Floats,
    at: RecordTimes,
    longest: float,
    is_long: np.ndarray,
    sums: Floats,
) -> None:
    """Adds the kernel's sums to `sums`: by the tree where a record `is_long`, or else directly."""
    table = tabulate(kernel, longest)
    if has_unlisted_features(kernel, longest):
        kinks = table.value.edges  # It may have one at the edge of any panel.
    else:
        kinks = kernel.breakpoints(longest)
    for sources, targets in _record_slices(events, at, is_long):
        sums[:, targets] += pair_sums(
            table, kinks, events.times[sources], weights[sources], at.times[targets]
        )
    short_records = np.flatnonzero(~is_long)
    if len(short_records):
        _add_direct_sums(table.value, table.integral, events, weights, at, short_records, sums)


def has_unlisted_features(curve: Curve, end: float) -> bool:
    """Returns whether the curve may have jumps or peaks up to `end` that are not breakpoints."""
    return len(curve.probes(end)) > len(curve.breakpoints(end))


@compiled
def _add_direct_sums(
    value: Piecewise,
    integral: Piecewise,
    events: RecordTimes,
    weights: Floats,
    at: RecordTimes,
    records: Integers,
    sums: Floats,
) -> None:
    """Adds a term to `sums` for every pair of an event and a later time, in the given records."""
    for record in records:
        for i in range(at.offsets[record], at.offsets[record + 1]):
            for event in range(events.offsets[record], events.offsets[record + 1]):
                if events.times[event] >= at.times[i]:
                    break
                lag = at.times[i] - events.times[event]
                add_pair(value, integral, lag, weights[event], sums, i)
