"""Tests whether some gaps are too empty for any self-exciting process.

The fitted model cannot tell, since a branching ratio near 1 absorbs a night. A Poisson threshold
cannot either, since clusters leave long gaps. So a flexible reference intensity is fitted twice,
with the gaps watched and with them skipped. It is a nonnegative combination of a constant, the
model's baseline, and excitation through kernels of all time scales. Skipping the gaps always gains
some log-likelihood, and the test is whether it gains more than skipping the longest gaps of a true
model would.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.exponential import Exponential
from hawkesctl.curves.sums.excitation import record_sums
from hawkesctl.curves.sums.records import RecordTimes, latest_before
from hawkesctl.inference.diagnostics.recording.gaps import Gaps
from hawkesctl.model.model import Model, baselines_of, kernels_of

# The reference is fitted to this many gaps on either side of at most so many of the tested ones.
# The events that excite them are taken from twice as far.
_REACH = 1_000
_MOST_NEIGHBOURHOODS = 12
_FEWEST_POINTS = 15  # the reference has about this many coefficients

# The exponential kernels' time scales grow by this factor, from this quantile of the gaps.
_SCALE_RATIO = 4.0
_SHORTEST_SCALE_QUANTILE = 0.05
_MOST_SCALES = 16
_MOST_MODEL_KERNELS = 4

# A true model exceeds its usual gain by this much with a chance of about exp(−8), or 3e-4.
_MARGIN = 8.0

_EM_STEPS = 5
_MOST_NEWTON_STEPS = 50
_MOST_HALVINGS = 20
_TOLERANCE = 1e-2  # of the log-likelihood
_RIDGE = 1e-9  # is added to a Hessian with a unit diagonal, as its columns may be collinear
_NEGLIGIBLE_SHARE = 1e-9  # of a column's integral; what is left outside the gaps is then rounding


def chance_gain(tested_count: int, gaps: Gaps, used_count: int | None = None) -> float:
    """Returns the most that a true model plausibly gains by skipping its longest gaps.

    For k of n gaps, that is about the logarithm of the number of ways to choose them.

    Args:
        tested_count: The number of gaps that were chosen.
        gaps: All the gaps.
        used_count: How many of the chosen ones are skipped, if not all.
    """
    used = tested_count if used_count is None else used_count
    gap_count = len(gaps.points.times) + gaps.record_count
    for_each = math.log(max(gap_count / tested_count, 1.0)) + 1
    return used * for_each + 2 * math.sqrt(used - 1) + _MARGIN


def are_too_empty(model: Model, gaps: Gaps, tested: Integers, skipped: Integers) -> bool:
    """Returns whether the `tested` gaps are too empty, once the `skipped` ones are left out."""
    anchors = tested[:: math.ceil(len(tested) / _MOST_NEIGHBOURHOODS)]
    near = _indices_around(anchors, _REACH, len(gaps.lengths))
    near = near[(gaps.lengths[near] > 0) | (gaps.counts[near] > 0)]
    near = np.setdiff1d(near, skipped, assume_unique=True)
    is_tested = np.isin(near, tested)
    counts = gaps.counts[near]

    # The event that ends a long gap may start a cluster, and skipping the gap would make it far
    # likelier. So neither fit explains it, unless it is the first of the only record.
    is_explained = (counts > 0) & ~is_tested
    if gaps.record_count == 1 and near[0] == 0:
        is_explained[0] = counts[0] > 0
    if np.count_nonzero(is_explained) < _FEWEST_POINTS:
        return False

    values, in_gaps = _columns(model, gaps, near, anchors)
    values = values[:, is_explained]
    counts = counts[is_explained]
    outside = in_gaps[:, ~is_tested].sum(axis=1) + gaps.width * values.sum(axis=1)
    everywhere = outside + in_gaps[:, is_tested].sum(axis=1)
    is_usable = outside > _NEGLIGIBLE_SHARE * everywhere
    is_usable[0] = outside[0] > 0
    if not is_usable[0]:
        return False
    if_watched, _ = _maximise(values[is_usable], counts, everywhere[is_usable])
    if_skipped, intensity = _maximise(values[is_usable], counts, outside[is_usable])

    gain = if_skipped - if_watched
    if gaps.width > 0:
        # Counts vary more than Poisson's by Pearson's dispersion, which divides a quasi-likelihood.
        pearson = np.sum(counts**2 / (gaps.width * intensity)) - counts.sum()
        gain /= max(pearson / (outside[0] / gaps.width), 1.0)
    return gain > chance_gain(len(tested), gaps, int(is_tested.sum()))


def _indices_around(centres: Integers, reach: int, count: int) -> Integers:
    """Returns, in order, the indices below `count` that are within `reach` of a centre."""
    ranges = [np.arange(max(at - reach, 0), min(at + reach + 1, count)) for at in centres]
    return np.unique(np.concatenate(ranges))


def _in_records(times: Floats, records: Integers, record_count: int) -> RecordTimes:
    return RecordTimes(times, np.searchsorted(records, np.arange(record_count + 1)))


def _columns(model: Model, gaps: Gaps, near: Integers, anchors: Integers) -> tuple[Floats, Floats]:
    """Evaluates each term of the reference on the `near` gaps. The first term is the constant.

    Returns:
        Its value at the point that ends each gap, or its mean over that bin, and its integral over
        the gap's empty time. Both have the shape (terms, near).
    """
    starts = gaps.knots[near]
    stops = gaps.knots[near + 1]
    times = np.column_stack([starts, np.minimum(starts + gaps.lengths[near], stops), stops])
    at = _in_records(times.ravel(), gaps.records_of(near).repeat(3), gaps.record_count)

    values = [np.ones(len(near))]
    in_gaps = [gaps.lengths[near]]
    for value, integral in _terms(model, gaps, near, anchors, at):
        in_gap, in_bin = np.diff(integral.reshape(times.shape), axis=1).T
        values.append(in_bin / gaps.width if gaps.width > 0 else value[2::3])
        in_gaps.append(in_gap)
    is_finite = np.isfinite(values).all(axis=1) & np.isfinite(in_gaps).all(axis=1)
    return np.maximum(values, 0.0)[is_finite], np.maximum(in_gaps, 0.0)[is_finite]


def _terms(
    model: Model, gaps: Gaps, near: Integers, anchors: Integers, at: RecordTimes
) -> Iterator[tuple[Floats, Floats]]:
    """Yields the value and the integral at some times of each term but the constant."""
    baselines = baselines_of(model)
    yield (
        np.sum([g0(at.times) for g0 in baselines], axis=0),
        np.sum([g0.integral(at.times) for g0 in baselines], axis=0),
    )

    records = gaps.records_of(anchors)
    at_anchors = _in_records(gaps.knots[anchors + 1], records, gaps.record_count)
    centres = np.maximum(latest_before(gaps.sources, at_anchors), gaps.sources.offsets[records])
    chosen = _indices_around(centres, 2 * _REACH, len(gaps.sources.times))
    sources = gaps.sources.take(chosen)
    longest_lag = gaps.window.longest_lag(sources)
    for kernel in _kernels(model, gaps.lengths[near] + gaps.width):
        value, integral = record_sums(kernel, sources, gaps.source_counts[chosen], at, longest_lag)
        yield value, integral
        if model.history and isinstance(kernel, Exponential):
            # The model's history is not among the sources, and what it leaves decays from time 0.
            yield kernel(at.times), kernel.integral(at.times)


def _kernels(model: Model, spacings: Floats) -> list[Curve]:
    """Returns exponentials of all scales, and the model's kernels that are no mixture of them."""
    spacings = spacings[spacings > 0]
    shortest = float(np.quantile(spacings, _SHORTEST_SCALE_QUANTILE))
    longest = float(spacings.sum())
    count = min(math.ceil(math.log(longest / shortest, _SCALE_RATIO)) + 1, _MOST_SCALES)
    exponentials = [Exponential(c=b, b=b) for b in 1 / np.geomspace(shortest, longest, count)]
    shapes = kernels_of(model).shapes
    delayed = [shape for shape in shapes if shape.mass != 0 and not shape.completely_monotone()]
    return [*exponentials, *delayed[:_MOST_MODEL_KERNELS]]


def _maximise(values: Floats, counts: Floats, integrals: Floats) -> tuple[float, Floats]:
    """Maximises Σ counts × log(θ @ values) − θ @ integrals over θ ≥ 0.

    Returns:
        The maximum, and the intensity θ @ values there.
    """
    # With these densities, a coefficient is the number of events that its term explains.
    densities = (values / integrals[:, None])[values.any(axis=1)]

    def log_likelihood(coefficients: Floats) -> float:
        with np.errstate(divide="ignore"):
            return float(counts @ np.log(coefficients @ densities) - coefficients.sum())

    coefficients = np.ones(len(densities))
    for _ in range(_EM_STEPS):
        coefficients *= densities @ (counts / (coefficients @ densities))
    best = log_likelihood(coefficients)

    for _ in range(_MOST_NEWTON_STEPS):
        step, slope = _newton_step(densities, counts, coefficients)
        if slope < _TOLERANCE:
            break
        for _ in range(_MOST_HALVINGS):
            if log_likelihood(coefficients + step) > best:
                break
            step /= 2
        else:
            break
        # A step of EM revives any term that the quadratic model has brought too close to 0.
        coefficients = coefficients + step
        coefficients *= densities @ (counts / (coefficients @ densities))
        best = log_likelihood(coefficients)
    return best, coefficients @ densities


def _newton_step(densities: Floats, counts: Floats, coefficients: Floats) -> tuple[Floats, float]:
    """Returns the step to the quadratic model's nonnegative maximum, and the slope along it."""
    shares = densities / (coefficients @ densities)
    gradient = shares @ counts - 1
    hessian = (shares * counts) @ shares.T
    scales = np.maximum(np.sqrt(np.diag(hessian)), _RIDGE)
    hessian = hessian / np.outer(scales, scales) + _RIDGE * np.eye(len(scales))
    factor = np.linalg.cholesky(hessian)
    target = solve_triangular(factor, gradient / scales, lower=True)
    target += factor.T @ (scales * coefficients)
    try:
        solution, _ = nnls(factor.T, target, maxiter=_MOST_NEWTON_STEPS * len(scales))
    except RuntimeError:  # It cycles only among collinear terms, which are equally good.
        return np.zeros(len(scales)), 0.0
    step = solution / scales - coefficients
    return step, float(gradient @ step)
