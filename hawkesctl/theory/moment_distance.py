"""How far the mean and variance of a sampled law are from the model's exact ones.

The errors are scaled to be comparable with a Kolmogorov distance: on their scale too, 0.5/√paths
is at most about one standard error. So the error of a mean is divided by two standard deviations,
and that of a variance by four variances.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.memo import memoised
from hawkesctl.model.model import Model
from hawkesctl.model.process import Process, process_of
from hawkesctl.theory.entries import Entries, SampledLaw
from hawkesctl.theory.probe import Transform
from hawkesctl.theory.quantities import Moments
from hawkesctl.theory.reference import reference_process
from hawkesctl.theory.riccati import Riccati
from hawkesctl.theory.totals import MOMENTS_TOLERANCE

_QUICK_TOLERANCE = 1e-6  # An estimate solves for the exact moments only this well.

# The exact moments are known only to this share of their largest value over time. A smaller
# difference is not counted as an error.
_SOLVER_NOISE = 1e-8

# An exact variance can be 0, yet it is a divisor. So it is raised by these shares of the largest
# variance and of the square of the largest mean.
_SHARE_OF_LARGEST_VARIANCE = 1e-6
_SHARE_OF_LARGEST_SQUARED_MEAN = 1e-20
# Where the exact variance is infinite and the sampled one is used, this share of the mean is the
# least standard deviation.
_LEAST_RELATIVE_DEVIATION = 1e-3

# The error of a variance is discounted until about so many immigrants are expected on a path.
_FEW_IMMIGRANTS = 0.5

# A kernel is tested for a singularity at these two lags, in units of T. Between them, 1/√t falls
# by a factor of 1e5. The threshold is a little lower, so that rounding cannot hide that kernel.
_SINGULARITY_LAGS = np.array([1e-60, 1e-50])
_INVERSE_ROOT_RATIO = 0.999e5


class MomentDistances(NamedTuple):
    """The greatest scaled error of a mean, and the greatest scaled error of a variance."""

    mean: float
    variance: float


def moment_distances(
    sampled: SampledLaw, model: Model, entries: Entries, *, precise: bool
) -> MomentDistances:
    """Returns the distances of these entries, which are infinite if a sampled moment is."""
    moments = _moments(entries, sampled.law, sampled.process)
    exact = _exact_moments(model, entries, precise=precise)
    if not np.isfinite(moments).all():
        return MomentDistances(math.inf, math.inf)

    times = len(entries.times)
    largest_mean = _largest_over_time(exact.mean, times)
    largest_variance = _largest_over_time(exact.variance, times)
    mean_errors = _errors_beyond_noise(moments.mean, exact.mean, largest_mean)
    variance_errors = _errors_beyond_noise(moments.variance, exact.variance, largest_variance)

    if entries.probe.kind == "excitation" and not _has_square_integrable_kernels(process_of(model)):
        # The true variance is infinite. The solved one is only as large as its mesh was fine.
        variance = moments.variance + (exact.mean * _LEAST_RELATIVE_DEVIATION) ** 2 + 1e-300
        mean_distances = mean_errors / (2 * np.sqrt(variance))
        return MomentDistances(float(mean_distances.max()), 0.0)

    variance = (
        np.maximum(exact.variance, 0.0)
        + _SHARE_OF_LARGEST_VARIANCE * largest_variance
        + _SHARE_OF_LARGEST_SQUARED_MEAN * largest_mean**2
        + 1e-300
    )
    mean_distances = mean_errors / (2 * np.sqrt(variance))
    variance_distances = variance_errors / (4 * variance)
    if times > 1:
        discounts = _early_discounts(sampled.process, entries.times)
        variance_distances = variance_distances.reshape(-1, times) * discounts
    return MomentDistances(float(mean_distances.max()), float(variance_distances.max()))


def _moments(entries: Entries, law: Transform, process: Process) -> Moments:
    """Returns the moments of the entries. The baseline is added to the mean of an excitation."""
    quantities = entries.under(law, process)
    mean, variance = quantities.moments()
    if entries.probe.kind == "excitation":
        baselines = np.array([curve(quantities.ends) for curve in process.baselines])
        mean += (quantities.directions @ np.nan_to_num(baselines, posinf=0.0)).ravel()
    return Moments(mean, variance)


@memoised(64)
def _exact_moments(model: Model, entries: Entries, *, precise: bool) -> Moments:
    tolerance = MOMENTS_TOLERANCE if precise else _QUICK_TOLERANCE
    solver = Riccati(reference_process(model), tolerance)
    return _moments(entries, solver, solver.process)


def _largest_over_time(values: Floats, times: int) -> Floats:
    """Replaces each value by the largest one that its direction has at any of the times."""
    return np.repeat(values.reshape(-1, times).max(axis=1), times)


def _errors_beyond_noise(values: Floats, exact: Floats, largest: Floats) -> Floats:
    return np.maximum(np.abs(values - exact) - _SOLVER_NOISE * largest, 0.0)


def _early_discounts(process: Process, times: tuple[float, ...]) -> Floats:
    """Returns a factor from 0 to 1 for the error of the variance at each time.

    While few paths have had any event, a sample's variance is far noisier than the scale assumes.
    """
    ends = process.burn_in + np.array(times)
    immigrants = np.zeros(len(ends))
    for baseline in process.baseline_tables:
        immigrants += evaluate(baseline.integral, ends)
    return np.sqrt(immigrants / (immigrants + _FEW_IMMIGRANTS))


def _has_square_integrable_kernels(process: Process) -> bool:
    """Returns whether no kernel is as singular as 1/√t, so that the intensity has a variance."""
    for shape in process.kernels.shapes:
        nearer, further = shape(process.model.T * _SINGULARITY_LAGS)
        if further > 0 and nearer >= _INVERSE_ROOT_RATIO * further:
            return False
    return True
