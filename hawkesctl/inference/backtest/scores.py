"""Compares the count that came with a forecast of it."""

import math
from fractions import Fraction

import numpy as np

from hawkesctl.arrays import Integers


class CountForecast:
    """The simulated counts of one window.

    Args:
        counts: The count of each path.
        max_events: The count at which a path was stopped, or None.

    Attributes:
        share_stopped: The share of the paths that reached `max_events`.
    """

    def __init__(self, counts: Integers, max_events: int | None) -> None:
        self._counts = np.sort(counts)
        self._limit = math.inf if max_events is None else max_events
        self.share_stopped = float(np.mean(counts >= self._limit))

    def quantile(self, level: float) -> int:
        """Returns the least count that at least that share of the paths do not exceed."""
        rank = math.ceil(Fraction(str(level)) * len(self._counts))  # in doubles it may round up
        return int(self._counts[rank - 1])

    def is_bound(self, level: float) -> bool:
        """Returns whether a quantile is that of a stopped path, and so only a lower bound."""
        return self.quantile(level) >= self._limit

    def covers(self, actual: int, low_level: float, high_level: float) -> bool:
        """Returns whether a count lies between two quantiles. A lower bound excludes nothing."""
        return self.quantile(low_level) <= min(actual, self._limit) <= self.quantile(high_level)

    def rank(self, actual: int, uniform: float) -> float:
        """Returns the share of the paths below a count, with its ties broken by `uniform`.

        The count joins the paths as one more of them, so the result is exactly uniform on (0, 1) if
        it has their law. A count from `max_events` on ties with the stopped paths.
        """
        value = min(actual, self._limit)
        below = np.searchsorted(self._counts, value, side="left")
        tied = np.searchsorted(self._counts, value, side="right") - below
        return float((below + uniform * (tied + 1)) / (len(self._counts) + 1))

    def crps(self, actual: int) -> float:
        """Returns the continuous ranked probability score, ∫ (F(x) − [x ≥ actual])² dx.

        It equals E|X − actual| − E|X − X'| / 2 for independent X and X' of the law F. If paths were
        stopped it is a lower bound, since F is then known only below `max_events`.
        """
        size = len(self._counts)
        value = min(actual, self._limit)
        half_mean_difference = self._counts @ (2.0 * np.arange(size) + 1 - size) / size**2
        below_limit = np.abs(self._counts - value).mean() - half_mean_difference
        return float(below_limit + (1 - self.share_stopped) ** 2 * (actual - value))


def poisson_crps(mean: float, actual: int) -> float:
    """Returns the continuous ranked probability score of a Poisson law."""
    from scipy.special import i0e, i1e
    from scipy.stats import poisson

    mean_error = (actual - mean) * (2 * poisson.cdf(actual, mean) - 1)
    mean_error += 2 * mean * poisson.pmf(actual, mean)
    half_mean_difference = mean * (i0e(2 * mean) + i1e(2 * mean))
    return float(mean_error - half_mean_difference)
