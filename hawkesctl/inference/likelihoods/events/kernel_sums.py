"""Sums a kernel's basis function and its derivatives over past events.

There are three ways, and `kernel_sums` picks the quickest that is accurate:

- An exponential has an exact recursion.
- Most other smooth curves are written as mixtures of exponentials with fixed rates
  (`curves/sums/mixture.py`). A derivative by a parameter is then just another set of weights.
- Anything else is summed once for each point of the stencil, and the sums are differenced.

Each returns derivative rows (see `differences.py`) by the basis function's own coordinates. If the
impact's alpha is free, rows for it follow: the derivative by alpha, those by alpha and each own
coordinate, and that by alpha twice.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.curve import Curve, tabulate
from hawkesctl.curves.sums import mixture
from hawkesctl.curves.sums.excitation import record_sums
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.curves.sums.recursions import mixture_sums, moment_states, moment_sums
from hawkesctl.inference.differences import stencil
from hawkesctl.inference.likelihoods.events.sources import SourceEvents
from hawkesctl.inference.parameters.basis import BasisFunction, StencilCurves

# The spacing of a mixture's log rates and the relative error allowed with it, in the order tried.
# Closer rates cost more, and their larger weights round worse.
_MIXTURE_ATTEMPTS = ((0.33, 1e-9), (0.22, 1e-8), (0.15, 1e-7))

# A baseline hides errors in a kernel's far tail. With one, a mixture's error at a lag is measured
# against the kernel there plus this share of its mean up to there.
_TAIL_FLOOR = 0.1

# The quadrature of the compensator follows an exponential that grows by up to this many powers of
# e over the longest lag.
_FASTEST_GROWTH = 6.5

_VANISHING_EXPONENT = 200.0  # e to minus this is as good as 0, and far from a slow denormal


class LagRange(NamedTuple):
    """The lags at which a kernel is needed.

    Attributes:
        shortest: The shortest lag from an event to a later one.
        longest: The longest lag from an event to the end of the window.
        has_baselines: Whether every type has a baseline. Without one, even the smallest values of
            a kernel must be accurate.
    """

    shortest: float
    longest: float
    has_baselines: bool


class DerivativeRows(NamedTuple):
    """The row of each first derivative (n,) and each second derivative (n, n) of a column."""

    first: Integers
    second: Integers


@cache
def derivative_rows(own_coordinates: int, has_alpha: bool) -> DerivativeRows:
    """Returns where a column has its derivatives. An alpha counts as its last variable."""
    first = np.arange(1, own_coordinates + 1)
    second = stencil(own_coordinates).hessian_rows
    if not has_alpha:
        return DerivativeRows(first, second)
    alpha_row = len(stencil(own_coordinates).weights)
    second_with_alpha = alpha_row + np.arange(1, own_coordinates + 2)
    second = np.pad(second, (0, 1))
    second[-1, :] = second_with_alpha
    second[:, -1] = second_with_alpha
    return DerivativeRows(np.append(first, alpha_row), second)


class KernelSums(ABC):
    """One basis function at one point, ready to be summed over the events of any source.

    Args:
        variables: The number of its own coordinates by which it is differentiated.
    """

    def __init__(self, variables: int) -> None:
        self._variables = variables

    def integral(self, source: SourceEvents) -> Floats:
        """Returns the derivative rows of what the source's events add to the compensator."""
        by_weight = zip(self._integrals(source), self._row_counts(source), strict=True)
        return np.concatenate([rows[:count] for rows, count in by_weight])

    def at_events(self, source: SourceEvents, targets: list[RecordTimes]) -> list[Floats]:
        """Returns the derivative rows of the sum at each target's events, as (rows, events)."""
        if len(source.series.times):
            return self._sums(source, targets)
        row_count = sum(self._row_counts(source))
        return [np.zeros((row_count, len(at.times))) for at in targets]

    @abstractmethod
    def _integrals(self, source: SourceEvents) -> Floats:
        """Returns all the curve's derivative rows of the compensator, for each row of weights."""

    @abstractmethod
    def _sums(self, source: SourceEvents, targets: list[RecordTimes]) -> list[Floats]:
        """Does the work of `at_events` for a source that has events."""

    def _row_counts(self, source: SourceEvents) -> list[int]:
        """Returns how many of the curve's rows go with each row of the source's weights.

        Only derivatives up to the second are needed. So the weights take all the curve's rows,
        their first derivative takes its value and gradient, and their second takes its value.
        """
        counts = [len(stencil(self._variables).weights), 1 + self._variables, 1]
        return counts[: len(source.weights)]

    def _weights_with_rows(self, source: SourceEvents) -> Iterator[tuple[Floats, slice]]:
        """Yields each row of the source's weights, and the rows of the result that it fills."""
        start = 0
        for weights, count in zip(source.weights, self._row_counts(source), strict=True):
            yield weights, slice(start, start + count)
            start += count

    def _empty_results(self, source: SourceEvents, targets: list[RecordTimes]) -> list[Floats]:
        row_count = sum(self._row_counts(source))
        return [np.empty((row_count, len(at.times))) for at in targets]


def kernel_sums(
    basis: BasisFunction, coordinates: Floats, lags: LagRange, *, derivatives: bool
) -> KernelSums:
    """Returns the quickest accurate way to sum a basis function at the fit's coordinates."""
    curves = basis.around(coordinates, derivatives=derivatives)
    variables = len(basis.indices) if derivatives else 0
    sums: KernelSums | None = _as_exponential(curves, variables, lags)
    # A curve with no free shape is summed only once, so a mixture would not repay its fitting.
    if sums is None and basis.indices:
        sums = _as_mixture(curves, variables, lags)
    if sums is None:
        sums = _DirectSums(variables, curves, lags.longest)
    return sums


class _ExponentialSums(KernelSums):
    """Each derivative row of an exponential is e^(−rate × lag) times a quadratic in the lag.

    Args:
        polynomials: Each row's coefficients of 1, lag and lag², of shape (rows, 3).
        integrals: Each row's integral from 0 to each of the grid's lags.
    """

    def __init__(
        self,
        variables: int,
        rate: float,
        polynomials: Floats,
        rate_grid: mixture.ExponentialBasis,
        integrals: Floats,
    ) -> None:
        super().__init__(variables)
        self._rate = rate
        self._polynomials = polynomials
        self._rate_grid = rate_grid
        self._integrals_to_lags = integrals

    def _integrals(self, source: SourceEvents) -> Floats:
        return source.quadrature_weights(self._rate_grid) @ self._integrals_to_lags.T

    def _sums(self, source: SourceEvents, targets: list[RecordTimes]) -> list[Floats]:
        results = self._empty_results(source, targets)
        states = source.recursion_states
        for weights, rows in self._weights_with_rows(source):
            moment_states(source.series, weights, self._rate, states)
            polynomials = self._polynomials[: rows.stop - rows.start]
            for at, result in zip(targets, results, strict=True):
                latest = source.latest_before(at)
                moment_sums(
                    source.series, states, at, latest, self._rate, polynomials, result[rows]
                )
        return results


def _as_exponential(
    curves: StencilCurves, variables: int, lags: LagRange
) -> _ExponentialSums | None:
    """Returns the sums by recursion, or None unless the curve is one exponential."""
    exponentials = [curve.exponentials() for curve in curves.curves]
    if not all(terms is not None and len(terms.b) == 1 for terms in exponentials):
        return None
    c, b = np.array(exponentials)[..., 0].T  # each has an entry for each point of the stencil
    rate = b[0]
    if rate * lags.longest < -_FASTEST_GROWTH:
        return None

    # The curve is its value at the centre times exp(f), where f = log(c / c₀) + (b₀ − b) lag. So
    # its first derivatives have the factor f_i, and its second ones f_ij + f_i f_j.
    differences = stencil(variables)
    height = c[0] * curves.factors[0]
    exponent = np.column_stack([np.log(c * curves.factors / height), rate - b])
    exponent_rows = differences.weights @ exponent
    polynomials = np.column_stack([exponent_rows, np.zeros(len(exponent_rows))])
    polynomials[0, 0] = 1.0
    for i, j in itertools.combinations_with_replacement(range(variables), 2):
        product = np.convolve(exponent_rows[1 + i], exponent_rows[1 + j])
        polynomials[differences.hessian_rows[i, j]] += product

    rate_grid = mixture.exponential_basis(lags.shortest, lags.longest, _MIXTURE_ATTEMPTS[0][0])
    constant, linear, quadratic = polynomials.T[..., None]
    factors = constant + rate_grid.lags * (linear + rate_grid.lags * quadratic)
    exponents = rate * rate_grid.lags
    decays = np.exp(-np.minimum(exponents, _VANISHING_EXPONENT))
    decays[exponents >= _VANISHING_EXPONENT] = 0.0
    integrals = rate_grid.integrals(height * factors * decays)
    return _ExponentialSums(variables, rate, height * polynomials, rate_grid, integrals)


class _MixtureSums(KernelSums):
    """Each derivative row is a weighted sum of the exponentials of a grid of rates.

    Args:
        mixture_weights: Each row's weight on each rate, of shape (rows, rates).
        integrals: Each row's integral from 0 to each of the grid's lags.
    """

    def __init__(
        self,
        variables: int,
        mixture_weights: Floats,
        rate_grid: mixture.ExponentialBasis,
        integrals: Floats,
    ) -> None:
        super().__init__(variables)
        self._mixture_weights = mixture_weights
        self._rate_grid = rate_grid
        self._integrals_to_lags = integrals

    def _integrals(self, source: SourceEvents) -> Floats:
        return source.quadrature_weights(self._rate_grid) @ self._integrals_to_lags.T

    def _sums(self, source: SourceEvents, targets: list[RecordTimes]) -> list[Floats]:
        rows = [self._mixture_weights[:count] for count in self._row_counts(source)]
        results = []
        for at in targets:
            sums = mixture_sums(source.series, source.weights, at, self._rate_grid.rates, rows)
            np.maximum(sums[0], 0.0, out=sums[0])  # a mixture's weights may be negative
            results.append(sums)
        return results


def _as_mixture(curves: StencilCurves, variables: int, lags: LagRange) -> _MixtureSums | None:
    """Returns the sums through a mixture of exponentials, or None if none matches the curve."""
    if not mixture.is_smooth(curves.curves[0], lags.longest):
        return None
    rate_grid = mixture.exponential_basis(lags.shortest, lags.longest, _MIXTURE_ATTEMPTS[0][0])
    at_points = np.array([curve(rate_grid.lags) for curve in curves.curves])
    integrals = curves.weights @ rate_grid.integrals(at_points)
    if not np.isfinite(integrals).all():
        return None
    rows = curves.weights @ at_points
    error_scale = mixture.envelope(rows[0])
    if lags.has_baselines:
        error_scale = error_scale + _TAIL_FLOOR * integrals[0] / rate_grid.lags
    for spacing, tolerance in _MIXTURE_ATTEMPTS:
        rate_grid = mixture.exponential_basis(lags.shortest, lags.longest, spacing)
        mixture_weights = rate_grid.match(rows, error_scale, tolerance)
        if mixture_weights is not None:
            return _MixtureSums(variables, mixture_weights, rate_grid, integrals)
    return None


class _DirectSums(KernelSums):
    """Sums the curve at each point of the stencil as `check` does, and differences the sums."""

    def __init__(self, variables: int, curves: StencilCurves, longest_lag: float) -> None:
        super().__init__(variables)
        self._curves = curves
        self._longest_lag = longest_lag

    def _integrals(self, source: SourceEvents) -> Floats:
        at_points = []
        for curve in self._curves.curves:
            integral = tabulate(curve, self._longest_lag).integral
            at_points.append(source.weights @ source.exposure.mass_in_window(integral))
        return (self._curves.weights @ np.array(at_points)).T

    def _sums(self, source: SourceEvents, targets: list[RecordTimes]) -> list[Floats]:
        results = self._empty_results(source, targets)
        for weights, rows in self._weights_with_rows(source):
            differences = self._curves.weights[: rows.stop - rows.start]
            for at, result in zip(targets, results, strict=True):
                at_points = [
                    self._sum_curve(curve, source.series, weights, at)
                    for curve in self._curves.curves
                ]
                result[rows] = differences @ at_points
        return results

    def _sum_curve(
        self, curve: Curve, events: RecordTimes, weights: Floats, at: RecordTimes
    ) -> Floats:
        """Sums positive and negative weights apart, since `record_sums` takes only the first."""
        sums = record_sums(curve, events, np.maximum(weights, 0.0), at, self._longest_lag)[0]
        if weights.min(initial=0.0) < 0:
            sums -= record_sums(curve, events, np.maximum(-weights, 0.0), at, self._longest_lag)[0]
        return sums
