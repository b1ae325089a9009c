"""Suggests delays at which a kernel may have a narrow peak.

Such a peak falls between the usual starting points. But the log-likelihood's slope by the kernel's
value at each lag is the cross-correlation of the residuals with the events, which shows it.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.likelihoods.protocol import Evaluation, Objective
from hawkesctl.inference.parameters.basis import BasisFunction

_MOST_PEAKS = 3
_LEAST_Z_SCORE = 2.5  # of a peak that is worth an evaluation of the likelihood

# The events are counted in a power of two of bins: this many for each event, up to the limit.
_BINS_PER_EVENT = 32
_MOST_BINS = 2**18
_LONGEST_DELAY_SHARE = 0.25  # of the record, beyond which too few pairs of events are left

# Peaks are looked for with these standard deviations, as shares of their delay.
_RELATIVE_WIDTHS = (0.03, 0.08, 0.2)
# A window that reaches this many standard deviations to either side best detects a normal peak.
_HALF_WINDOW = 1.4


class Peak(NamedTuple):
    """A peak of a kernel, by its mean and its standard deviation, and the evidence for it."""

    delay: float
    width: float
    z_score: float


def missing_peaks(objective: Objective, basis: BasisFunction, point: Evaluation) -> list[Peak]:
    """Returns the peaks that the kernel at `point` lacks most, where a basis function acts."""
    bins = min(2 ** (_BINS_PER_EVENT * objective.effective_events).bit_length(), _MOST_BINS)
    slopes = _slopes_by_lag(objective, basis, point, bins)
    if slopes is None:
        return []
    candidates = []
    for relative_width in _RELATIVE_WIDTHS:
        candidates += _significant_windows(slopes, relative_width, basis.span / bins)

    peaks: list[Peak] = []
    for peak in sorted(candidates, key=lambda peak: -peak.z_score):
        if not any(_overlap(peak, other) for other in peaks):
            peaks.append(peak)
    return peaks[:_MOST_PEAKS]


def _slopes_by_lag(
    objective: Objective, basis: BasisFunction, point: Evaluation, bins: int
) -> Floats | None:
    """Returns the slope at a lag of 0, 1, 2, … bins, scaled so that its noise has variance 1."""
    columns = [column for column in objective.space.design.columns if column.basis is basis]
    residuals = np.zeros(bins)
    for target in {column.target for column in columns}:
        of_target = objective.residuals(point, bins, target)
        if of_target is None:
            return None
        if np.ptp(of_target) > 0:
            residuals += of_target / of_target.std()
    counts = np.zeros(bins)
    for source in {column.source for column in columns if column.source is not None}:
        counts += objective.histogram(bins, source)
    counts -= counts.mean()

    noise = residuals.std() * np.linalg.norm(counts)
    if not noise > 0:
        return None
    spectrum = np.fft.rfft(residuals, 2 * bins) * np.fft.rfft(counts, 2 * bins).conj()
    return np.fft.irfft(spectrum)[: int(_LONGEST_DELAY_SHARE * bins)] / noise


def _significant_windows(slopes: Floats, relative_width: float, bin_width: float) -> list[Peak]:
    """Returns a peak for each window of lags, of one relative width, whose slopes stand out."""
    log_delays = np.arange(-math.log(relative_width), math.log(len(slopes)), relative_width / 2)
    delays = np.exp(log_delays)  # in bins, from where the width is one bin
    half_windows = _HALF_WINDOW * relative_width * delays
    starts = np.round(delays - half_windows).astype(int)
    stops = np.minimum(np.round(delays + half_windows).astype(int) + 1, len(slopes))
    cumulative = np.append(0.0, np.cumsum(slopes))
    z_scores = (cumulative[stops] - cumulative[starts]) / np.sqrt(stops - starts)

    peaks = []
    for index in np.flatnonzero(z_scores > _LEAST_Z_SCORE):
        delay = delays[index] * bin_width
        peaks.append(Peak(delay, relative_width * delay, z_scores[index]))
    return peaks


def _overlap(one: Peak, other: Peak) -> bool:
    return abs(one.delay - other.delay) < _HALF_WINDOW * (one.width + other.width)
