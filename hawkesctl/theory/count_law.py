"""The distribution of a count, as a table of its cdf."""

from dataclasses import dataclass

import numpy as np

from hawkesctl.arrays import Floats, Integers


@dataclass(frozen=True)
class CountLaw:
    """The cdf of a count N, which is interpolated linearly between the values that are listed.

    Attributes:
        n: Increasing values of N. They go up in ones, unless the law is very wide.
        cdf: P(N ≤ n) at each of them.
        error: The inversion's estimate of its own error in the cdf. It leaves out the error of
            the transform that was inverted.
    """

    n: Integers
    cdf: Floats
    error: float = 0.0

    def at(self, n: Integers) -> Floats:
        """Returns P(N ≤ n) at any n. It is 0 below the table, and constant above it."""
        table_n = np.append(self.n[0] - 1, self.n)
        table_cdf = np.append(0.0, self.cdf)
        return np.interp(n, table_n, table_cdf)

    def quantile(self, level: float) -> int:
        """Returns the least n with P(N ≤ n) ≥ level."""
        above = min(int(np.searchsorted(self.cdf, level)), len(self.n) - 1)
        if above == 0:
            return int(self.n[0])
        below = above - 1
        bracket = slice(below, above + 1)
        interpolated = np.interp(level, self.cdf[bracket], self.n[bracket])
        return int(max(np.ceil(interpolated), self.n[below] + 1))

    def distance(self, other: "CountLaw") -> float:
        """Returns the Kolmogorov distance, which is the greatest difference of the two cdfs."""
        n = np.concatenate([self.n, other.n])
        return float(np.abs(self.at(n) - other.at(n)).max())
