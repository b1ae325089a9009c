"""Matches a smooth curve by a sum of exponentials, whose rates depend only on the range of lags.

Exponentials whose rates are evenly spaced in their logarithm form a *basis* that spans every
completely monotone curve, and many others. Least squares finds the coefficients from the curve's
values alone, and its residual says whether they can be trusted. The coefficients may be negative.
They are linear in the values, so a derivative of the curve by a parameter is matched in the same
solve, as one more row.

The curve is sampled at Gauss–Legendre nodes on panels of the logarithm of the lag. The same samples
therefore give its integrals too.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve, Exponentials
from hawkesctl.jit import compiled

# The largest log(longest lag / shortest lag). Past it, a mixture has too many rates to pay.
WIDEST_LOG_RANGE = 60.0
# The relative error that a mixture may have, unless the caller says otherwise.
_TOLERANCE = 1e-11

# Panels of the logarithm of the lag. Those that cover the range of lags have a width of 1.
_NODES_PER_PANEL = 14
_FEWEST_PANELS = 2
# Rounding must not add a panel to a range that is a whole number of them.
_PANEL_COUNT_SLACK = 1e-9
# Panels below the range serve only for integrals. They widen towards 0, where little mass is left.
_LOWER_PANEL_WIDTHS = (16.0, 8.0, 8.0, 4.0, 4.0, 2.0, 2.0, 1.0, 1.0)

_NODES, _NODE_WEIGHTS = legendre.leggauss(_NODES_PER_PANEL)
_VALUES_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, _NODES_PER_PANEL - 1))
# From a function's values at the nodes to its integrals from −1 up to each node.
_VALUES_TO_INTEGRALS = legendre.legval(_NODES, legendre.legint(_VALUES_TO_LEGENDRE, lbnd=-1))
_VALUES_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))

# Below 1 / (longest lag), an exponential is close to a polynomial in its rate at every lag. So a
# few rates at Chebyshev points stand in for all of those. They are in units of 1 / (longest lag).
_SLOW_RATES = 1 - np.cos(np.pi * np.arange(8) / 14)
# The rates go up to e^3.4, or 30, over the shortest lag. A faster term has died out by that lag.
_LOG_FASTEST_RATE = 3.4
# An exponential counts as 0 past this exponent, so that products of two do not underflow.
_LARGEST_EXPONENT = 200.0

# With a spacing h of the log-rates, a power law is matched to about 10 exp(−8.2 / h). That gives
# the first spacing to try. If it fails, the next two are finer.
_ERROR_FACTOR = 10
_ERROR_EXPONENT = 8.2
_SPACING_FRACTIONS = (1.0, 0.7, 0.5)

# A ridge penalty of the tolerance over this keeps the coefficients small, and with them the
# rounding of sums. A larger penalty would spoil the match.
_TOLERANCE_PER_RIDGE = 300
_QR_BLOCK_SIZE = 16  # For LAPACK's blocked QR factorisation. It matters only for speed.


class ExponentialBasis(NamedTuple):
    """A basis of exponentials for a range of lags, and the lags at which to sample a curve for it.

    Get one from `exponential_basis`.

    Attributes:
        rates: The exponentials' rates, which increase from 0.
        lags: The increasing lags at which to sample, `_NODES_PER_PANEL` on each panel. The first
            of them are below the range, and serve only for integrals.
        panel_widths: The width of each panel, in the logarithm of the lag.
        design: Each exponential at each of the lags in the range, with shape (those lags, rates).
    """

    rates: Floats
    lags: Floats
    panel_widths: Floats
    design: Floats

    def match(self, values: Floats, scale: Floats, tolerance: float) -> Floats | None:
        """Returns the coefficients of the exponentials that best match each row of values.

        Args:
            values: Functions sampled at `lags`, with shape (functions, lags).
            scale: The size against which the error is measured, at each of `lags`.
            tolerance: The largest error of the first function, as a fraction of `scale`.

        Returns:
            An array of shape (functions, rates), or None if the first function is not matched to
            the tolerance at every lag in the range. The other functions are not checked.
        """
        lag_count = len(self.design)
        with np.errstate(all="ignore"):
            scaled_values = values[:, -lag_count:] / scale[-lag_count:]
            design = self.design / scale[-lag_count:, None]
            column_norms = design.max(axis=0)
            design /= column_norms
        if not (np.isfinite(scaled_values).all() and np.isfinite(design).all()):
            return None
        coefficients = _ridge_regression(design, scaled_values, tolerance / _TOLERANCE_PER_RIDGE)
        error = np.abs(design @ coefficients[0] - scaled_values[0]).max()
        if error <= tolerance:
            return coefficients / column_norms
        return None

    def integrals(self, values: Floats) -> Floats:
        """Returns the integrals from 0 to each of `lags`, for each row of values at those lags."""
        # Since dt = t d(log t), this is the integrand in each panel's own variable on [−1, 1].
        by_panel = (values * self.lags).reshape(len(values), -1, _NODES_PER_PANEL)
        integrand = by_panel * self.panel_widths[:, None] / 2
        panel_integrals = integrand @ _NODE_WEIGHTS
        below_panels = self._integrals_below_panels(values, integrand)
        up_to_panel = below_panels[:, None] + np.cumsum(panel_integrals, axis=1) - panel_integrals
        within_panel = integrand @ _VALUES_TO_INTEGRALS
        return (up_to_panel[..., None] + within_panel).reshape(values.shape)

    def _integrals_below_panels(self, values: Floats, integrand: Floats) -> Floats:
        """Returns each function's integral from 0 to the first panel.

        There t f(t) is taken to be the power t^p that passes through the first two samples, so
        that the integral is t f(t) / p. A function that no such p > 0 fits gets 0.
        """
        first = integrand[:, 0, 0]
        second = integrand[:, 0, 1]
        with np.errstate(all="ignore"):
            power = np.log(second / first) / math.log(self.lags[1] / self.lags[0])
            at_edge = values[:, 0] * self.lags[0] * np.exp(-power * self._first_lag_inset())
            integrals = at_edge / power
        return np.where((first > 0) & (power > 0), integrals, 0.0)

    def _first_lag_inset(self) -> float:
        """Returns how far the logarithm of the first lag is from the first panel's left edge."""
        return self.panel_widths[0] * (1 + _NODES[0]) / 2

    def quadrature_weights(self, lags: Floats, weights: Floats) -> Floats:
        """Returns quadrature weights that turn a sum over any lags into one over `self.lags`.

        They are the q for which Σ weight × f(lag) = q · f(self.lags), for every f that is smooth in
        the logarithm of the lag and vanishes at 0. A kernel's integral is such an f. So once q is
        known, the cost of a compensator does not depend on the number of events.

        Args:
            lags: Lags up to the longest of the range. Sorted ones are quickest.
            weights: Rows of weights for them, with shape (rows, lags).

        Returns:
            An array of shape (rows, len(self.lags)).
        """
        log_edges = np.append(0.0, np.cumsum(self.panel_widths))
        log_edges += math.log(self.lags[0]) - self._first_lag_inset()
        moments = np.zeros((len(weights), len(self.panel_widths), _NODES_PER_PANEL))
        with np.errstate(divide="ignore", invalid="ignore"):
            _add_panel_moments(np.log(lags), weights, log_edges, moments)
        return (moments @ _VALUES_TO_POWERS).reshape(len(weights), -1)


def _ridge_regression(design: Floats, targets: Floats, ridge: float) -> Floats:
    """Returns, for each row y of `targets`, the x that minimises |design x − y|² + |ridge x|²."""
    from scipy.linalg import lapack

    # The QR factorisation of [[design, y], [ridge × I, 0]] has both R and Qᵀy in its first rows.
    rows, columns = design.shape
    system = np.zeros((rows + columns, columns + len(targets)), order="F")
    system[:rows, :columns] = design
    system[:rows, columns:] = targets.T
    np.fill_diagonal(system[rows:, :columns], ridge)
    factored = lapack.dgeqrt(_QR_BLOCK_SIZE, system, overwrite_a=True)[0]
    solutions = lapack.dtrtrs(factored[:columns, :columns], factored[:columns, columns:])[0]
    return solutions.T


@compiled
def _add_panel_moments(
    log_lags: Floats, weights: Floats, log_edges: Floats, moments: Floats
) -> None:
    """Adds Σ weights[row] × x^k over each panel's lags to moments[row, panel, k].

    Here x runs from −1 to 1 across the panel. Lags below the first panel are left out.
    """
    panel = 0
    for i in range(len(log_lags)):
        log_lag = log_lags[i]
        if not log_lag > log_edges[0]:  # The logarithm of a negative lag is NaN.
            continue
        # The search starts from the panel of the previous lag.
        while log_lag < log_edges[panel]:
            panel -= 1
        while panel + 2 < len(log_edges) and log_lag > log_edges[panel + 1]:
            panel += 1
        x = 2.0 * (log_lag - log_edges[panel]) / (log_edges[panel + 1] - log_edges[panel]) - 1.0
        for row in range(len(weights)):
            term = weights[row, i]
            for k in range(_NODES_PER_PANEL):
                moments[row, panel, k] += term
                term *= x


@lru_cache(maxsize=16)
def exponential_basis(shortest: float, longest: float, spacing: float) -> ExponentialBasis:
    """Returns the basis of exponentials for lags from `shortest` to `longest`.

    `spacing` is that of the logarithms of the rates. The sampled lags do not depend on it, so one
    set of samples serves for every spacing.
    """
    log_range = math.log(longest / shortest)
    panels_in_range = max(math.ceil(log_range - _PANEL_COUNT_SLACK), _FEWEST_PANELS)
    widths = np.append(_LOWER_PANEL_WIDTHS, np.ones(panels_in_range))
    left_edges = np.cumsum(widths) - widths - widths.sum()  # in log(lag / longest)
    lags = longest * np.exp(left_edges[:, None] + widths[:, None] * (1 + _NODES) / 2).ravel()

    log_rates = np.arange(spacing, panels_in_range + _LOG_FASTEST_RATE, spacing)
    rates = np.append(_SLOW_RATES, np.exp(log_rates)) / longest

    lags_in_range = lags[len(_LOWER_PANEL_WIDTHS) * _NODES_PER_PANEL :]
    exponents = np.outer(lags_in_range, rates)
    design = np.exp(-np.minimum(exponents, _LARGEST_EXPONENT))
    design[exponents >= _LARGEST_EXPONENT] = 0.0
    return ExponentialBasis(rates, lags, widths, design)


def is_smooth(curve: Curve, longest: float) -> bool:
    """Returns whether the curve has no jump or narrow peak that a basis's samples could miss."""
    return not curve.is_opaque() and len(curve.probes(longest)) == 0


def envelope(values: Floats) -> Floats:
    """Returns, at each index, the largest of the values from that index on."""
    return np.maximum.accumulate(values[::-1])[::-1]


def as_exponentials(
    curve: Curve, shortest: float, longest: float, tolerance: float = _TOLERANCE, floor: float = 0.0
) -> Exponentials | None:
    """Returns a sum of exponentials that matches the curve, or None if none is found.

    Args:
        shortest: The shortest lag at which it must match.
        longest: The longest such lag.
        tolerance: The error allowed at t, as a fraction of the curve's largest value from t on.
        floor: The multiple of the curve's mean over [0, t] that is added to that value. A curve
            that dies out exponentially cannot be matched without a floor, such as 0.01.
    """
    exact = curve.exponentials()
    if exact is not None:
        return exact
    for basis in _bases_to_try(curve, shortest, longest, tolerance):
        values = curve(basis.lags)[None]
        scale = envelope(values[0]) + floor * basis.integrals(values)[0] / basis.lags
        coefficients = basis.match(values, scale, tolerance)
        if coefficients is not None:
            return Exponentials(coefficients[0], basis.rates)
    return None


def match_with_integral(
    curve: Curve, shortest: float, longest: float
) -> tuple[Floats, Floats] | None:
    """Matches both the curve and its integral from 0 with one set of exponentials.

    Returns:
        The rates, and the coefficients with shape (2, rates), of which the curve's come first.
        It is None if either function cannot be matched for lags from `shortest` to `longest`.
    """
    for basis in _bases_to_try(curve, shortest, longest, _TOLERANCE):
        values = curve(basis.lags)[None]
        value_coefficients = basis.match(values, envelope(values[0]), _TOLERANCE)
        if value_coefficients is None:
            continue
        integrals = basis.integrals(values)
        # Near 0 the integral is a difference of large terms, so its error is measured against its
        # final value too.
        scale = integrals[0] + integrals[0, -1]
        integral_coefficients = basis.match(integrals, scale, _TOLERANCE)
        if integral_coefficients is not None:
            return basis.rates, np.vstack([value_coefficients, integral_coefficients])
    return None


def _bases_to_try(
    curve: Curve, shortest: float, longest: float, tolerance: float
) -> Iterator[ExponentialBasis]:
    """Yields ever finer bases, or none if the curve is not smooth or the range is too wide."""
    if not is_smooth(curve, longest) or shortest <= longest * math.exp(-WIDEST_LOG_RANGE):
        return
    coarsest_spacing = _ERROR_EXPONENT / -math.log(tolerance / _ERROR_FACTOR)
    for fraction in _SPACING_FRACTIONS:
        yield exponential_basis(shortest, longest, fraction * coarsest_spacing)
