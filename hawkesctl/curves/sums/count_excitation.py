"""The intensity that a past of counts adds after time 0, as a curve.

The events of a bin are spread over it with a uniform density. So a bin adds its weight times the
kernel's mean over the lags that it covers. For exponentials, the sum over the bins is again a sum
of exponentials. Any other kernel is tabulated, and summed by `bin_tree`.
"""

import math

import numpy as np
from pydantic import SkipValidation

from hawkesctl import limits
from hawkesctl.arrays import Floats
from hawkesctl.curves.composite import sum_of_curves
from hawkesctl.curves.curve import Curve, IdentityCurve, tabulate
from hawkesctl.curves.exponential import Exponential
from hawkesctl.curves.pieces.approximation import approximate
from hawkesctl.curves.pieces.piecewise import TERMS, Piecewise, evaluate, features
from hawkesctl.curves.sums.bin_tree import BinTree, bin_tree, sums_over_bins
from hawkesctl.curves.sums.excitation import has_unlisted_features
from hawkesctl.errors import InputError, refusal

# Each pair of a bin's edge and a point of the kernel's table may make a breakpoint of the sum.
_MOST_BREAKPOINTS = 2 * limits.CURVE_PANELS
# Breakpoints that differ by less than this fraction of the longest lag differ by rounding.
_BREAKPOINT_ROUNDING = 1e-14
# Probes may use only part of the limit on panels, so that some are left for refining them.
_MOST_PROBES = limits.CURVE_PANELS // 4
# Tabulating the sum takes about as many panels as this, besides two for each probe.
_PANELS_WITHOUT_PROBES = 500


def curve_of_past_counts(kernel: Curve, weights: Floats, width: float, until: float) -> Curve:
    """Returns the curve of what the events in some past bins add to the intensity at t ≥ 0.

    Args:
        kernel: The effect of an event of weight 1.
        weights: The nonnegative total weight of the events in each bin, with the earliest first.
        width: The width of a bin.
        until: The time at which the last bin ends, which is at most 0.
    """
    latest_first = np.asarray(weights, dtype=float)[::-1]
    occupied = np.flatnonzero(latest_first)
    if len(occupied) == 0:
        return sum_of_curves([])
    latest_first = latest_first[: occupied[-1] + 1]

    curves: list[Curve] = []
    tree = None
    for part in kernel.parts():
        terms = part.exponentials()
        if terms is not None:
            for c, b in zip(terms.c.tolist(), terms.b.tolist(), strict=True):
                curves.append(_sum_of_exponential(c, b, latest_first, width, until))
            continue
        if tree is None:
            tree = bin_tree(latest_first)
        # The constructor would take the tree, a tuple of arrays, for a matrix of parameters.
        curve = CountExcitation.model_construct(kernel=part, tree=tree, width=width, until=until)
        curves.append(curve)
    return sum_of_curves(curves)


def _sum_of_exponential(
    c: float, b: float, latest_first: Floats, width: float, until: float
) -> Curve:
    """Returns the sum of the kernel c e^(−bt) over the bins, which decays at the same rate."""
    with np.errstate(all="ignore"):
        exponent = b * width
        mean_over_a_bin = 1.0 if exponent == 0 else -np.expm1(-exponent) / exponent
        lags_at_zero = width * np.arange(len(latest_first)) - until
        value_at_zero = c * mean_over_a_bin * np.sum(latest_first * np.exp(-b * lags_at_zero))
    if not np.isfinite(value_at_zero):
        cause = "the kernel grows, and overflows over so long a past"
        raise refusal("history", f"{cause}.\nUse a kernel that decays, or fewer bins.")
    return Exponential(c=float(value_at_zero), b=b)


class CountExcitation(IdentityCurve):
    """The sum of a kernel over events in past bins. Get one from `curve_of_past_counts`.

    Attributes:
        kernel: The effect of an event of weight 1. It is not a sum.
        tree: The weights of the bins.
        width: The width of a bin.
        until: The time at which the latest bin ends.
    """

    kernel: Curve
    tree: SkipValidation[BinTree]
    width: float
    until: float

    def _value(self, t: Floats) -> Floats:
        if len(t) > TERMS * _PANELS_WITHOUT_PROBES and t.max() > 0:
            probes = self.probes(float(t.max()))
            if len(t) > TERMS * (_PANELS_WITHOUT_PROBES + 2 * len(probes)):
                return self._interpolated_sums(t, probes)
        return self._sums(t)

    def _sums(self, t: Floats) -> Floats:
        table = self._kernel_table(float(t.max(initial=0.0)))
        return sums_over_bins(table, self.tree, self.width, t - self.until)

    def _interpolated_sums(self, t: Floats, probes: Floats) -> Floats:
        """Returns the sums from a table of them, which is quicker for very many times."""
        table = approximate(self._sums, float(t.max()), probes)
        values = evaluate(table, t)
        is_in_first_panel = t < table.edges[1]  # which has the right integral, but not the values
        values[is_in_first_panel] = self._sums(t[is_in_first_panel])
        return values

    def _longest_lag(self, end: float) -> float:
        return end - self.until + self.width * len(self.tree.weights)

    def _kernel_table(self, end: float) -> Piecewise:
        """Returns the kernel for times up to `end`. Its range is a power of 2, to be used again."""
        _, exponent = math.frexp(self._longest_lag(end))
        return tabulate(self.kernel, math.ldexp(1.0, exponent)).value

    def breakpoints(self, end: float) -> Floats:
        """Returns the times up to `end` at which a bin's edge reaches a knot of the kernel."""
        knots = self.kernel.breakpoints(self._longest_lag(end))
        if len(knots) == 0:
            return knots
        # Only the edges at which the density changes matter. These are their lags at time 0.
        changes = np.diff(self.tree.weights, prepend=0.0, append=0.0)
        edge_lags = self.width * np.flatnonzero(changes) - self.until
        firsts = np.searchsorted(edge_lags, knots - end)
        stops = np.searchsorted(edge_lags, knots)
        if (stops - firsts).sum() > _MOST_BREAKPOINTS:
            raise InputError(
                f"the bins of the history pass the {len(knots):,} points of the kernel's table "
                f"over {_MOST_BREAKPOINTS:,} times. Use wider bins, or a table with fewer points."
            )
        reached = zip(knots, firsts, stops, strict=True)
        times = np.sort(np.concatenate([knot - edge_lags[i:j] for knot, i, j in reached]))
        rounding = _BREAKPOINT_ROUNDING * min(knots[-1], self._longest_lag(end))
        return times[np.diff(times, prepend=0.0) > rounding]

    def probes(self, end: float) -> Floats:
        """Adds evenly spaced times to the breakpoints, for as long as bins pass a narrow peak.

        What a bin adds while it passes lasts as long as the bin or the peak, whichever is wider.
        """
        breakpoints = self.breakpoints(end)
        lags = self._lags_of_features(end)
        if len(lags) < 2:
            return breakpoints
        last_time = min(end, lags[-1] + self.until)
        spacing = max(self.width, np.diff(lags).min(), last_time / _MOST_PROBES)
        return np.append(breakpoints, np.arange(spacing, last_time + spacing, spacing))

    def _lags_of_features(self, end: float) -> Floats:
        """Returns sorted lags across the kernel's peaks and jumps that are not breakpoints."""
        if self.kernel.is_opaque():
            return features(self._kernel_table(end))
        if has_unlisted_features(self.kernel, self._longest_lag(end)):
            return np.unique(self.kernel.probes(self._longest_lag(end)))
        return np.empty(0)
