"""Tests whether the events keep pace with the compensator all along the record.

A model can have the right gaps, and still expect too many events in one year and too few in the
next. Under the right model, the share of the events seen so far stays close to the share of Λ, and
their scaled difference is a Brownian bridge.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats


class Drift(NamedTuple):
    """The largest difference between the two shares, times √events, and its p-value."""

    drift_statistic: float
    drift_pvalue: float


def drift_of_events(transformed: Floats, compensator: float) -> Drift:
    """Tests that sorted transformed times are spread evenly between 0 and the compensator."""
    count = len(transformed)
    if not count or not compensator > 0:
        return Drift(0.0, 1.0)
    differences = np.linspace(1 / count, 1.0, count)
    differences -= transformed / compensator
    # Just before each event, the share of the events is lower by 1 / count.
    distance = max(differences.max(), 1 / count - differences.min())
    return _drift(float(distance), count)


def drift_of_counts(counts: Floats, compensators: Floats) -> Drift:
    """Makes the same test at the edges of bins, given each bin's count and its part of Λ."""
    count = counts.sum()
    compensator = compensators.sum()
    if not count or not compensator > 0:
        return Drift(0.0, 1.0)
    differences = np.cumsum(counts / count - compensators / compensator)
    return _drift(float(np.abs(differences).max()), count)


def drift_pvalue(statistic: float) -> float:
    """Returns the chance that a Brownian bridge gets further than this from 0."""
    from scipy.special import kolmogorov

    return float(kolmogorov(statistic))


def _drift(distance: float, count: float) -> Drift:
    statistic = distance * math.sqrt(count)
    return Drift(statistic, drift_pvalue(statistic))
