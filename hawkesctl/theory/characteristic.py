"""The characteristic functions of some counts, interpolated from a few hundred solutions.

An FFT needs the transform at up to millions of frequencies θ, and each would cost a solution of
the Riccati equation. But the log-transform is smooth on each octave of θ. So it is computed at
Chebyshev nodes on each octave, and an interval is halved wherever that is not accurate enough.
"""

import numpy as np
from numpy.polynomial import chebyshev

from hawkesctl.arrays import Complexes, Floats, Integers
from hawkesctl.theory.quantities import Quantities

_DEGREE = 11
_NODES = chebyshev.chebpts1(_DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))

_MOST_INTERVALS = 200  # Past this, halving stops, and the error that is left is reported.
_LOG_SLACK = 1e-6  # A law's transform has a modulus of at most 1. This allows for solver error.
_ROUNDING = 1e-14  # Halving cannot bring an error below this share of the log-transform.

# Between the nodes, the log-modulus is taken to exceed its values at the nodes by at most so many
# times the error of the interpolation.
_OVERSHOOT = 10

_NEGLIGIBLE_LOG_MODULUS = -45  # e⁻⁴⁵ is 3e-20, which is set to 0 without being evaluated.
_FREQUENCIES_PER_BATCH = 4096  # This bounds the memory of an evaluation.


class NotALaw(ArithmeticError):
    """The transform is above 1 or not finite, as a scheme's can be on far too coarse a grid."""


def could_be_a_law(logs: Complexes) -> bool:
    """Returns whether log-transforms have a real part of at most 0, as those of a count must."""
    return bool((logs.real < _LOG_SLACK).all())


class CharacteristicFunctions:
    """An interpolant of log E exp((iθ − damping) N) in θ, for each of several counts N.

    Attributes:
        damping: The rate of the factor exp(−damping × N), which suppresses the upper tail.
        error: An estimate of the largest absolute error in a transform, not in its logarithm.
    """

    def __init__(
        self, counts: Quantities, damping: float, lowest: float, highest: float, tolerance: float
    ) -> None:
        """Builds the interpolant on 0 ≤ θ ≤ highest.

        Args:
            counts: The counts N.
            damping: 0 for the characteristic functions themselves.
            lowest: The frequency below which one interval is expected to be enough.
            highest: The highest frequency that will be evaluated.
            tolerance: The absolute error allowed in a transform.

        Raises:
            NotALaw: If a transform cannot be that of a count.
        """
        self.damping = damping
        self.error = 0.0

        octaves = max(int(np.ceil(np.log2(highest / lowest))), 1)
        edges = np.append(0.0, np.ldexp(highest, np.arange(-octaves, 1)))
        pending = np.stack([edges[:-1], edges[1:]], axis=1)  # A row has an interval's two ends.
        intervals = np.empty((0, 2))
        kept_coefficients = []
        while len(pending) > 0:
            logs = self._logs_at_nodes(counts, pending)
            coefficients = _TO_CHEBYSHEV @ logs
            errors = _transform_errors(logs, coefficients)

            allowed = np.maximum(tolerance, _ROUNDING * np.abs(logs).max(axis=1))
            is_kept = (errors <= allowed).all(axis=1)
            if len(intervals) + len(pending) > _MOST_INTERVALS:
                is_kept[:] = True

            intervals = np.vstack([intervals, pending[is_kept]])
            kept_coefficients.append(coefficients[is_kept])
            self.error = max(self.error, errors[is_kept].max(initial=0.0))
            pending = _halves(pending[~is_kept])

        order = np.argsort(intervals[:, 0])
        self._intervals = intervals[order]
        self._coefficients = np.concatenate(kept_coefficients)[order]  # (intervals, terms, counts)

    def logs(self, theta: Floats) -> Complexes:
        """Returns the log-transforms, of shape (frequencies, counts)."""
        return self._interpolate(self._coefficients, theta)

    def shifted_transform(self, index: int, theta: Floats, origin: int) -> Complexes:
        """Returns E exp((iθ − damping)(N − origin)) at each θ, for the count with this index."""
        coefficients = self._coefficients[:, :, index]
        # Chebyshev polynomials lie within ±1, so this bounds the log-modulus on each interval.
        bounds = coefficients[:, 0].real + np.abs(coefficients[:, 1:].real).sum(axis=1)
        is_negligible = bounds < _NEGLIGIBLE_LOG_MODULUS
        needed = np.flatnonzero(~is_negligible[self._interval_numbers(theta)])

        values = np.zeros(len(theta), dtype=complex)
        for batch in np.array_split(needed, len(needed) // _FREQUENCIES_PER_BATCH + 1):
            shift = (1j * theta[batch] - self.damping) * origin
            values[batch] = np.exp(self._interpolate(coefficients, theta[batch]) - shift)
        return values

    def _logs_at_nodes(self, counts: Quantities, intervals: Floats) -> Complexes:
        """Solves for the log-transforms, of shape (intervals, nodes, counts)."""
        middles = intervals.mean(axis=1)
        theta = middles[:, None] + np.diff(intervals) / 2 * _NODES
        logs = counts.log_transforms((1j * theta - self.damping).ravel())
        if not could_be_a_law(logs):
            raise NotALaw
        return logs.reshape(*theta.shape, -1)

    def _interval_numbers(self, theta: Floats) -> Integers:
        return np.searchsorted(self._intervals[:, 0], theta, side="right") - 1

    def _interpolate(self, coefficients: Complexes, theta: Floats) -> Complexes:
        """Evaluates at each θ the series whose coefficients have the axes (interval, term, ...)."""
        numbers = self._interval_numbers(theta)
        left, right = self._intervals[numbers].T
        basis = chebyshev.chebvander((2 * theta - left - right) / (right - left), _DEGREE)
        return np.einsum("nk,nk...->n...", basis, coefficients[numbers])


def _transform_errors(logs: Complexes, coefficients: Complexes) -> Floats:
    """Estimates the error in each transform on each interval, of shape (intervals, counts).

    The last two Chebyshev coefficients estimate the error in the logarithm. That is multiplied by
    the transform's modulus, so the logarithm may be crude where the transform is small.
    """
    log_errors = np.abs(coefficients[:, -2:]).max(axis=1)
    log_moduli = np.minimum(logs.real.max(axis=1) + _OVERSHOOT * log_errors, 0.0)
    return log_errors * np.exp(log_moduli)


def _halves(intervals: Floats) -> Floats:
    """Returns the left and the right half of each interval, as consecutive rows."""
    middles = intervals.mean(axis=1)
    return np.stack([intervals[:, 0], middles, middles, intervals[:, 1]], axis=1).reshape(-1, 2)
