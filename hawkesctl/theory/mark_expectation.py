"""The expectation over marks in the Riccati equation: E exp(u + v m + f(m) ψ) − 1.

Here m is an event's mark and f(m) is its impact. At tiny arguments, which give means and
variances, the expectation follows from the moments of m and f(m). At other arguments it is a
quadrature over the law of f(m), and is available for v = 0 only.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.jit import compiled
from hawkesctl.memo import memoised
from hawkesctl.model.marks import MarkLaw

# A quadrature with more nodes, which comes from a long list of marks, is merged into bins. They
# are even in the square root of the impact, and there are _BINS_TIMES_SPACING / spacing of them.
_MOST_NODES = 2000
_BINS_TIMES_SPACING = 50

_LEAST_IMPACT = 1e-100  # Impacts are divided by one another, so none may be 0.

# Within this radius, so many terms of the exponential series are exact to rounding: 4³²/32! is
# below 1e-16.
_SERIES_RADIUS = 4.0
_SERIES_TERMS = 32

_NEGLIGIBLE_EXPONENT = -30.0  # e⁻³⁰ is about 1e-13, which is not worth a sine and a cosine.


class MarkMoments(NamedTuple):
    """The moments of a mark m and of its impact f(m).

    Attributes:
        mean: E m, which may be infinite.
        variance: Var m, which may be infinite.
        impact_mean: E f(m).
        impact_variance: Var f(m).
        covariance: Cov(m, f(m)), or 0 if the variance of m is infinite.
    """

    mean: float
    variance: float
    impact_mean: float
    impact_variance: float
    covariance: float


UNMARKED = MarkMoments(mean=0.0, variance=0.0, impact_mean=1.0, impact_variance=0.0, covariance=0.0)


@memoised(32)
def mark_moments(law: MarkLaw) -> MarkMoments:
    """Returns the moments of a mark with this law, and of its impact."""
    mean = law.expect(lambda m: m)
    impact_mean = law.impact_moment(1)
    impact_variance = max(law.impact_moment(2) - impact_mean**2, 0.0)

    variance = math.inf
    if math.isfinite(mean):
        variance = law.expect(lambda m: (m - mean) ** 2)

    covariance = 0.0
    if law.impact and math.isfinite(variance):
        lowest = law.support()[0]  # Measured from here, the integrand keeps one sign.
        product_mean = law.expect(lambda m: (m - lowest) * law.impacts(m))
        covariance = product_mean - (mean - lowest) * impact_mean
    return MarkMoments(mean, variance, impact_mean, impact_variance, covariance)


def expectation_by_moments(
    moments: MarkMoments, u: Complexes, v: Complexes, psi: Complexes
) -> Complexes:
    """Returns E exp(u + v m + f(m) ψ) − 1 to second order, which is exact at tiny arguments.

    An infinite moment of the mark is taken as 0, so that it cannot spoil the moments of the counts.
    """
    mark_mean = moments.mean if math.isfinite(moments.mean) else 0.0
    mark_variance = moments.variance if math.isfinite(moments.variance) else 0.0
    exponent_mean = u + v * mark_mean + psi * moments.impact_mean
    exponent_variance = (
        v * (v * mark_variance + 2 * psi * moments.covariance) + psi * psi * moments.impact_variance
    )
    return exponent_mean + (exponent_mean * exponent_mean + exponent_variance) / 2


class ImpactQuadrature(NamedTuple):
    """A discrete law that approximates the law of the impact.

    Attributes:
        impacts: The nodes, in increasing order.
        weights: Their probabilities.
        series: Row k has the Taylor coefficients of Σ_{j ≤ k} weights[j] exp(impacts[j] ψ), as a
            series in x = impacts[k] ψ. One polynomial thus replaces the first k + 1 exponentials.
    """

    impacts: Floats
    weights: Floats
    series: Floats


@memoised(32)
def impact_quadrature(law: MarkLaw, spacing: float) -> ImpactQuadrature:
    """Returns a quadrature whose nodes are `spacing` apart in the mark's normal quantile.

    The spacing must be fine. Under a steep impact, each node of a coarse quadrature would show
    as a lump in the law of the count.
    """
    _, impacts, weights = law.nodes(spacing)
    if len(impacts) > _MOST_NODES:
        impacts, weights = _merge_into_bins(impacts, weights, spacing)
    order = np.argsort(impacts)
    impacts = np.maximum(impacts[order], _LEAST_IMPACT)
    weights = weights[order]

    # power_sums[k, n] is Σ_{j ≤ k} weights[j] (impacts[j] / impacts[k])^n.
    powers = np.arange(_SERIES_TERMS)
    power_sums = np.zeros((len(impacts), _SERIES_TERMS))
    power_sums[0] = weights[0]
    for k in range(1, len(impacts)):
        power_sums[k] = weights[k] + power_sums[k - 1] * (impacts[k - 1] / impacts[k]) ** powers
    factorials = np.cumprod(np.maximum(powers, 1.0))
    return ImpactQuadrature(impacts, weights, power_sums / factorials)


def _merge_into_bins(impacts: Floats, weights: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Returns the mean impact and the total weight of each narrow bin that holds a node."""
    roots = np.sqrt(impacts)
    bin_width = roots.max() * spacing / _BINS_TIMES_SPACING
    _, bins = np.unique(np.floor(roots / bin_width), return_inverse=True)
    bin_weights = np.bincount(bins, weights).astype(float)
    bin_impacts = np.bincount(bins, weights * impacts) / bin_weights
    return bin_impacts, bin_weights


def expectation_by_quadrature(
    quadrature: ImpactQuadrature | None, u: Complexes, psi: Complexes, exponent_cap: float
) -> tuple[Complexes, Complexes]:
    """Returns E exp(u + f(m) ψ) − 1, and its derivative in ψ.

    Args:
        quadrature: The law of the impact, or None if the impact is always 1.
        u: The argument of the count, which broadcasts against ψ.
        psi: The values of ψ, in any shape.
        exponent_cap: A cap on the real part of f(m) ψ, so that a poor guess at ψ cannot overflow.
    """
    if quadrature is None:
        value = np.expm1(u + psi)
        return value, value + 1.0
    values, derivatives = np.empty((2, *psi.shape), dtype=complex)
    _sum_nodes(quadrature, psi.flatten(), exponent_cap, values.reshape(-1), derivatives.reshape(-1))
    exp_u = np.exp(u)
    return np.expm1(u) + exp_u * values, exp_u * derivatives


@compiled
def _sum_nodes(
    quadrature: ImpactQuadrature,
    psi: Complexes,
    exponent_cap: float,
    values: Complexes,
    derivatives: Complexes,
) -> None:
    """Fills `values` with E exp(f ψ) − 1 for each ψ, and `derivatives` with E f exp(f ψ)."""
    for i in range(len(psi)):
        value = 0j
        derivative = 0j
        size = abs(psi[i])

        # The large impacts are summed one by one, from the largest down.
        node = len(quadrature.impacts) - 1
        while node >= 0 and quadrature.impacts[node] * size > _SERIES_RADIUS:
            impact = quadrature.impacts[node]
            weight = quadrature.weights[node]
            x = impact * psi[i]
            value -= weight
            if x.real > _NEGLIGIBLE_EXPONENT:
                modulus = weight * math.exp(min(x.real, exponent_cap))
                term = modulus * complex(math.cos(x.imag), math.sin(x.imag))
                value += term
                derivative += impact * term
            node -= 1

        # One power series covers all the rest. Leaving out its constant term subtracts the 1.
        if node >= 0:
            x = quadrature.impacts[node] * psi[i]
            series_over_x = 0j
            series_derivative = 0j
            for n in range(_SERIES_TERMS - 1, 0, -1):
                series_over_x = series_over_x * x + quadrature.series[node, n]
                series_derivative = series_derivative * x + n * quadrature.series[node, n]
            value += series_over_x * x
            derivative += series_derivative * quadrature.impacts[node]

        values[i] = value
        derivatives[i] = derivative
