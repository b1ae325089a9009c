"""Whether a catalogue of earthquakes is complete, judged by the stability of its b-value.

Above the magnitude from which a catalogue is complete, the b-value does not depend on the cut-off.
Below it, small earthquakes are missing, and the b-value changes as the cut-off is raised.

The magnitudes are counted in bins, over which the Gutenberg–Richter law is a geometric law that
ends at the largest magnitude. A cut-off is *stable* unless the b-value above some higher cut-off
differs from its own, both significantly and by enough to matter.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers

_NARROWEST_BIN = 0.1  # which is the precision to which a cut-off is usually stated
_EDGE_TOLERANCE = 1e-4  # of a bin; it allows for magnitudes stored in single precision
_MOST_BINS = 200  # marks that span more are not magnitudes

# With fewer events or bins above a cut-off, its b-value is too vague to be compared.
_FEWEST_EVENTS = 50
_FEWEST_BINS = 3

_LARGEST_B = 20.0  # the search for a b-value covers this range, in either sign

# If the magnitudes were cut before they were rounded, the lowest bin is half as wide as the next.
# Its count is then below the next one's, and above half of that but for so many standard errors.
_HALF_BIN_ERRORS = 3


class _Criterion(NamedTuple):
    """Two b-values differ if they do by both this many standard errors and this share."""

    standard_errors: float
    share: float


# A dozen or more cut-offs are compared, so the warning needs a large difference. The cut-off that
# it advises meets a stricter criterion, and so cannot get the warning in its turn.
_FOR_WARNING = _Criterion(standard_errors=3.5, share=0.1)
_FOR_ADVICE = _Criterion(standard_errors=3.0, share=0.07)


class Cutoff(NamedTuple):
    """A magnitude, and the b-value and the number of the events from there up."""

    magnitude: float
    b: float
    events: int


class Incompleteness(NamedTuple):
    """The evidence that a catalogue is incomplete.

    Attributes:
        lowest: The cut-off that was used.
        stable: The lowest stable cut-off, or None if none with enough events is.
    """

    lowest: Cutoff
    stable: Cutoff | None


def find_incompleteness(magnitudes: Floats, least: float, step: float) -> Incompleteness | None:
    """Returns the evidence that a catalogue is not complete from `least` up, if there is any.

    Args:
        magnitudes: Those of its events, none of which is below `least`.
        least: The law's `min`.
        step: The step to which they were rounded, or 0.
    """
    width = max(step, _NARROWEST_BIN)
    first_bin = math.ceil(least / width - _EDGE_TOLERANCE)
    bins = np.floor(magnitudes / width + _EDGE_TOLERANCE) - first_bin
    if not _FEWEST_BINS <= bins.max() <= _MOST_BINS:
        return None
    # The law may end anywhere within the highest bin, so that one is left out.
    counts = np.bincount(bins[bins >= 0].astype(int))[:-1]
    if step == width and _is_half_bin(counts[0], counts[1]):
        first_bin += 1
        counts = counts[1:]

    histogram = _Histogram(counts, width)
    if histogram.is_stable(0, _FOR_WARNING):
        return None

    def cutoff(index: int) -> Cutoff:
        events = int(np.count_nonzero(magnitudes / width + _EDGE_TOLERANCE >= first_bin + index))
        return Cutoff((first_bin + index) * width, histogram.b_values[index], events)

    # The highest cut-off has none to be compared with, so nothing shows that it is stable.
    for index in range(1, len(histogram.b_values) - 1):
        if histogram.is_stable(index, _FOR_ADVICE):
            return Incompleteness(cutoff(0), cutoff(index))
    return Incompleteness(cutoff(0), None)


def _is_half_bin(count: int, next_count: int) -> bool:
    margin = _HALF_BIN_ERRORS * math.sqrt(count + next_count / 2)
    return next_count / 2 - margin < count < next_count


class _Histogram:
    """The number of events in each bin of magnitude.

    Attributes:
        b_values: The maximum-likelihood b-value from each bin up, while enough events remain.
    """

    def __init__(self, counts: Integers, width: float) -> None:
        self._counts = counts
        self._width = width
        self.b_values = [
            self._estimate_b(counts[index:])
            for index in range(len(counts) - _FEWEST_BINS + 1)
            if counts[index:].sum() >= _FEWEST_EVENTS
        ]

    def is_stable(self, index: int, criterion: _Criterion) -> bool:
        """Returns whether no higher cut-off has a b-value that differs from this bin's."""
        for higher in range(index + 1, len(self.b_values)):
            b = self.b_values[index]
            matters = abs(self.b_values[higher] - b) > criterion.share * abs(b)
            if matters and self._differs(index, higher, criterion.standard_errors):
                return False
        return True

    def _differs(self, index: int, higher: int, standard_errors: float) -> bool:
        """Makes a score test that the b-value from `index` up also holds from `higher` up."""
        counts = self._counts[index:]
        expected = counts.sum() * self._probabilities(self.b_values[index], len(counts))
        skipped = higher - index
        _, whole_information = _score_and_information(counts, expected)
        score, information = _score_and_information(counts[skipped:], expected[skipped:])
        # The b-value was fitted to these events too, which takes away part of the variance.
        variance = information * (1 - information / whole_information)
        return score**2 > standard_errors**2 * variance

    def _estimate_b(self, counts: Integers) -> float:
        from scipy.optimize import brentq

        bins = np.arange(len(counts))
        observed_mean = np.average(bins, weights=counts)

        def excess_mean(b: float) -> float:
            return float(bins @ self._probabilities(b, len(counts)) - observed_mean)

        if excess_mean(_LARGEST_B) >= 0:
            return _LARGEST_B
        if excess_mean(-_LARGEST_B) <= 0:
            return -_LARGEST_B
        return float(brentq(excess_mean, -_LARGEST_B, _LARGEST_B))

    def _probabilities(self, b: float, bin_count: int) -> Floats:
        exponents = -b * self._width * np.arange(bin_count)
        weights = 10.0 ** (exponents - exponents.max())
        return weights / weights.sum()


def _score_and_information(counts: Integers, expected: Floats) -> tuple[float, float]:
    """Returns the score of a geometric law's slope over some bins, and its expected information."""
    if not expected.any():
        return math.inf, 0.0
    bins = np.arange(len(counts))
    deviations = bins - np.average(bins, weights=expected)
    return float(counts @ deviations), float(expected @ deviations**2)
