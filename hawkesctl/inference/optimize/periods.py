"""Suggests periods for a seasonal curve, from the periodogram of the events."""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.likelihoods.protocol import Objective

_MOST_PERIODS = 6

# The events are counted in a power of two of bins: this many for each event, within these limits.
_BINS_PER_EVENT = 4
_FEWEST_BINS = 2**8
_MOST_BINS = 2**20

# Zero padding makes the frequencies this much closer than one cycle in the record.
_PADDING = 4

# Clustering raises the power at all low frequencies, and a season at only one. So each power is
# divided by the median over this many neighbouring frequencies.
_MEDIAN_WIDTH = 61
_LEAST_POWER_PER_EVENT = 1e-12  # it keeps that median above 0 for evenly spaced events


def candidate_periods(objective: Objective, span: float) -> Floats:
    """Returns the periods that stand out most in the periodogram, and then `span` itself."""
    from scipy.ndimage import median_filter

    bins = 2 ** (_BINS_PER_EVENT * objective.event_count).bit_length()
    bins = min(max(bins, _FEWEST_BINS), _MOST_BINS)
    counts = objective.histogram(bins)
    power = np.abs(np.fft.rfft(counts - counts.mean(), _PADDING * bins)) ** 2
    background = median_filter(power[::_PADDING], _MEDIAN_WIDTH, mode="mirror")
    background = background.repeat(_PADDING)[: len(power)]
    power /= background + _LEAST_POWER_PER_EVENT * objective.event_count

    is_peak = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])
    peaks = 1 + np.flatnonzero(is_peak)
    highest = peaks[np.argsort(-power[peaks], kind="stable")[:_MOST_PERIODS]]
    return span * _PADDING / np.append(highest, _PADDING)
