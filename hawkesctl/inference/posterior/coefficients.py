"""Integrates the posterior over one type's coefficients, and draws them, at many points at once.

Each free coefficient is measured as x, the number of events that its column is expected to explain.
Prior times likelihood is then

    Π x^(power − 1) e^(−rate x) × Π (fixed part + x · row)^weight,

whose logarithm has one maximum as a function of log x. A gamma law is matched there to each x in
turn, given those before it. That is exact for a single column, and keeps the peak that a prior has
at 0. A few candidates from it, weighted, give an unbiased estimate of the integral, and draws.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers

_EM_STEPS = 2
_MOST_NEWTON_STEPS = 25
# Newton's method stops when it could gain no more than this. A rough maximum only costs efficiency.
_NEGLIGIBLE_GAIN = 0.02
_LEAST_SHRINKING = 0.1  # In one step, no x falls below this share of itself.

# The candidates' variances are widened by this factor, since too narrow a proposal is the worse.
_WIDENING = 1.15
# At most this share of the candidates for an x comes from the peak at 0.
_MOST_PEAK_SHARE = 0.6
_SMALLEST = 1e-300


class Problems(NamedTuple):
    """One type's problem at each of several points, which run along the first axes.

    Attributes:
        rows: The free columns for an x of 1, with shape (points, columns, logarithms).
        fixed_parts: The sum of the other columns, with shape (points, logarithms).
        weights: The weight of each logarithm.
        powers: The power of each x.
        rates: The rate of each x, which is near 1.
    """

    rows: Floats
    fixed_parts: Floats
    weights: Floats
    powers: Floats
    rates: Floats


class Integrated(NamedTuple):
    """The logarithm of the integral at each point, and x of shape (points, draws, columns)."""

    log_integrals: Floats
    draws: Floats


def integrate(
    problems: Problems, start: Floats, candidates: int, draws: int, generator: np.random.Generator
) -> Integrated:
    """Returns the estimates from so many candidates at each point. `start` is a guess at x."""
    with np.errstate(all="ignore"):
        modes, information = _maximize(problems, start)
        x, log_proposals = _draw_candidates(
            problems.powers, modes, information, candidates, generator
        )
        logs = x @ problems.rows
        logs += problems.fixed_parts[:, None]
        log_weights = np.log(logs, out=logs) @ problems.weights
        log_weights += np.log(x) @ (problems.powers - 1) - x @ problems.rates - log_proposals
    log_weights[np.isnan(log_weights)] = -np.inf

    log_integrals = np.logaddexp.reduce(log_weights, axis=1) - np.log(candidates)
    chosen = pick_by_weight(log_weights[:, None].repeat(draws, axis=1), generator)
    return Integrated(log_integrals, x[np.arange(len(x))[:, None], chosen])


def pick_by_weight(log_weights: Floats, generator: np.random.Generator) -> Integers:
    """Draws an index along the last axis, as the largest weight with Gumbel noise."""
    return np.asarray((log_weights + generator.gumbel(size=log_weights.shape)).argmax(axis=-1))


def _shares(problems: Problems, x: Floats) -> Floats:
    """Returns each column's share of the sum in each logarithm."""
    parts = problems.rows * x[..., None]
    parts /= np.maximum(parts.sum(axis=1) + problems.fixed_parts, _SMALLEST)[:, None]
    return parts


def _maximize(problems: Problems, start: Floats) -> tuple[Floats, Floats]:
    """Returns the maximum in log x, and the likelihood's information there about x over x."""
    x = np.tile(start, (len(problems.rows), 1))
    for _ in range(_EM_STEPS):
        x = (_shares(problems, x) @ problems.weights + problems.powers) / problems.rates

    identity = np.eye(len(start))
    for _ in range(_MOST_NEWTON_STEPS):
        shares = _shares(problems, x)
        information = np.nan_to_num((shares * problems.weights) @ shares.swapaxes(1, 2))
        slopes = np.nan_to_num(shares @ problems.weights - problems.rates * x)
        curvatures = information + identity * np.maximum(-slopes, problems.powers)[:, None]
        gradients = slopes + problems.powers
        steps = np.linalg.solve(curvatures, gradients[..., None])[..., 0]
        if (steps * gradients).sum(axis=1).max() < _NEGLIGIBLE_GAIN:
            break
        lengths = np.minimum(
            (1 - _LEAST_SHRINKING) / np.maximum(-steps.min(axis=1), _SMALLEST), 1.0
        )
        x = x * (1 + lengths[:, None] * steps)
    return x, information


def _draw_candidates(
    powers: Floats, modes: Floats, information: Floats, count: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Returns candidates of shape (points, count, columns), and their log densities.

    Here each x is in units of its mode. A normal law with the curvature at the maximum says how it
    depends on those before it. Its own prior is then put back in place of that prior's normal part.
    """
    points, columns = modes.shape
    # Those nearest to their bound go first, since the others can more freely make up for them.
    covariances = np.linalg.inv(information + np.diag(powers))
    order = np.argsort(-np.median(covariances.diagonal(axis1=1, axis2=2), axis=0), kind="stable")
    factors = np.linalg.cholesky(covariances[:, order[:, None], order] * _WIDENING)

    x = np.empty((points, count, columns))
    innovations = np.zeros((points, count, columns))
    log_densities = np.zeros((points, count))
    for place, column in enumerate(order.tolist()):
        means = 1 + (innovations[..., :place] @ factors[:, place, :place, None])[..., 0]
        deviations = factors[:, place, place, None]
        relative, log_density = _draw_one(powers[column], means, deviations**-2, generator)
        innovations[..., place] = (relative - means) / deviations
        x[..., column] = np.maximum(relative * modes[:, column, None], _SMALLEST)
        log_densities += log_density - np.log(modes[:, column, None])
    return x, log_densities


def _draw_one(
    power: float, means: Floats, precisions: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws from about x^(power − 1) exp(slope x − curvature x² / 2), and returns the log density.

    The slope and the curvature are the likelihood's part of a normal law of these moments. The draw
    is from a mixture of two gamma laws, of which one is the peak at 0.
    """
    from scipy.special import gammaln

    curvatures = np.maximum(precisions - power, _SMALLEST)
    slopes = precisions * means - 2 * power
    roots = np.sqrt(slopes**2 + 4 * curvatures * power)
    centres = np.where(
        slopes > 0, (roots + slopes) / (2 * curvatures), 2 * power / (roots - slopes)
    )
    centres = np.minimum(centres, np.maximum(means, 0) + 1)  # in case there is no curvature
    shapes = power + curvatures * centres**2
    rates = shapes / centres

    # The peak is taken to be one standard deviation wide.
    widths = np.minimum(np.sqrt(shapes) / rates, centres / power)
    log_bump = power * np.log(centres) + (slopes - curvatures * centres / 2) * centres
    log_odds = power * np.log(widths) - np.log(power) - log_bump + np.log(shapes / (2 * np.pi)) / 2
    peak_shares = np.minimum(1 / (1 + np.exp(-log_odds)), _MOST_PEAK_SHARE) * (1 - power / shapes)

    is_peak = generator.random(means.shape) < peak_shares
    variates = generator.standard_gamma(np.where(is_peak, power, shapes))
    x = np.maximum(variates * np.where(is_peak, widths, 1 / rates), _SMALLEST)
    bump = shapes * np.log(rates * x) - rates * x - gammaln(shapes)
    peak = power * np.log(x / widths) - x / widths - gammaln(power)
    log_density = np.logaddexp(np.log1p(-peak_shares) + bump, np.log(peak_shares) + peak)
    return x, log_density - np.log(x)
