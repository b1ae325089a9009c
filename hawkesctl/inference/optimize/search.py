"""Finds the global maximum of a likelihood, with no starting values from the user.

The work is done in stages, on ever larger samples of the data. The first stage explores many
starting points (`explore.py`). Each later stage refines the best few maxima so far (`local.py`),
and explores again only if the last stage left a shape poorly determined.
"""

from collections.abc import Callable

import numpy as np

from hawkesctl.errors import InputError, refusal
from hawkesctl.inference.likelihoods.protocol import Objective
from hawkesctl.inference.optimize.explore import explore
from hawkesctl.inference.optimize.joint import maximize_jointly
from hawkesctl.inference.optimize.local import LocalOptimizer, Maximum, final_tolerance
from hawkesctl.inference.optimize.scans import EQUAL_PER_EVENT
from hawkesctl.inference.optimize.starts import initial_coordinates, start_groups
from hawkesctl.inference.optimize.term_order import with_fastest_terms_first
from hawkesctl.inference.parameters.design import Design

# The first stage has this many events, or so many for each column or shape parameter if that is
# more. Each later stage has `_STAGE_GROWTH` times as many, unless that is over a third of them all.
_FIRST_STAGE_EVENTS = 6_000
_EVENTS_PER_COLUMN = 300
_EVENTS_PER_SHAPE_PARAMETER = 2_000
_STAGE_GROWTH = 12
_LEAST_SAVING = 3

_STAGE_TOLERANCE = 0.05  # the gain in log-likelihood that any stage but the last may leave

# A maximum goes on to the next stage if it is among the best few, and if it is within this much of
# the best one, plus so much for each event. More data could then rank it first.
_MOST_MAXIMA_KEPT = 3
_CONTENDER_MARGIN = 10
_CONTENDER_MARGIN_PER_EVENT = 0.02
_SAME_MAXIMUM = 0.2  # maxima whose log-likelihoods are this close are taken for one

# Maxima are ranked to this share of `EQUAL_PER_EVENT`, so that rounding does not decide the order.
_RANKING_RESOLUTION = 0.01

# A curve is well determined if its coordinates' standard error is below this in every direction.
_SHARP_ERROR = 0.5
# So it is if the error is below this in one direction, since the others then form a ridge of nearly
# equal curves. A power law that turns into an exponential as p and delta grow is such a curve.
_SHARP_ERROR_ACROSS_RIDGE = 0.1
_LEAST_INFORMATION = 1e-6  # It keeps the variance finite in a direction that has no information.

_TYPICAL_EVALUATIONS = 10  # in a stage; it paces the progress bar, as the number is not known


def find_maximum(objective: Objective, progress: Callable[[float], None]) -> Maximum:
    """Returns the highest maximum that is found.

    Args:
        objective: The log-likelihood.
        progress: Called now and then with the share of the work that is done.

    Raises:
        InputError: If the likelihood is 0, or the model is not valid, at every starting point.
    """
    design = objective.space.design
    stages = [*_subsets(objective), objective]
    stage_count = len(stages)
    maxima: list[Maximum] = []
    needs_exploring = True
    for stage in range(stage_count):
        part = stages.pop(0)  # so that its memory is freed after the stage
        tolerance = _STAGE_TOLERANCE if stages else final_tolerance(objective.effective_events)
        optimizer = LocalOptimizer(part, tolerance, _StageProgress(progress, stage, stage_count))
        maxima = _refine(optimizer, maxima)
        if needs_exploring or not maxima:
            maxima = explore(optimizer, maxima)
        maxima = _contenders(maxima, part.effective_events)
        needs_exploring = not (maxima and _is_sharp(maxima[0], design))

    if not maxima:
        design.require_valid_curves(initial_coordinates(design, start_groups(objective)))
        raise InputError(
            "whatever the parameters, the intensity is 0 or infinite at some of the events.\nFit "
            "g0 too, or let its table cover all of [0, T]. If g0 is singular, move the origin "
            "off the first event."
        )
    best = with_fastest_terms_first(optimizer, maxima[0])

    joint = objective.joint_objective(best.evaluation)
    if joint is None:
        return best
    joint_best = maximize_jointly(optimizer, joint, best)
    if joint_best is None:
        cure = "Use a kernel of finite mass and a baseline that is finite at 0, or start: empty."
        raise refusal("start", f"no values of the parameters give a steady state.\n{cure}")
    return joint_best


class _StageProgress:
    """Counts a stage's evaluations, and reports a share that approaches the stage's end."""

    def __init__(self, progress: Callable[[float], None], stage: int, stage_count: int) -> None:
        self._progress = progress
        self._stage = stage
        self._stage_count = stage_count
        self._evaluations = 0

    def __call__(self) -> None:
        share_of_stage = self._evaluations / (self._evaluations + _TYPICAL_EVALUATIONS)
        self._progress((self._stage + share_of_stage) / self._stage_count)
        self._evaluations += 1


def _subsets(objective: Objective) -> list[Objective]:
    """Returns the samples of the data for all stages but the last, smallest first."""
    design = objective.space.design
    parameters = design.shape_parameters
    # The stretches of a sample are too short to tell a period from its near neighbours.
    if not parameters or any(parameter.is_period for parameter in parameters):
        return []
    event_count = max(
        _FIRST_STAGE_EVENTS,
        _EVENTS_PER_COLUMN * len(design.columns),
        _EVENTS_PER_SHAPE_PARAMETER * len(parameters),
    )
    subsets = []
    while _LEAST_SAVING * event_count < objective.effective_events:
        subset = objective.subset(event_count)
        if subset is not None:
            subsets.append(subset)
        event_count *= _STAGE_GROWTH
    return subsets


def _refine(optimizer: LocalOptimizer, maxima: list[Maximum]) -> list[Maximum]:
    """Follows the last stage's maxima to those of this stage's data."""
    refined = [optimizer.maximize_from(old.coordinates, old.coefficients) for old in maxima]
    return [maximum for maximum in refined if maximum is not None]


def _contenders(maxima: list[Maximum], event_count: int) -> list[Maximum]:
    """Returns the distinct maxima that more data might rank first, best first."""
    resolution = _RANKING_RESOLUTION * EQUAL_PER_EVENT * event_count
    margin = _CONTENDER_MARGIN + _CONTENDER_MARGIN_PER_EVENT * event_count
    contenders: list[Maximum] = []
    for maximum in sorted(maxima, key=lambda maximum: -round(maximum.value / resolution)):
        if contenders and maximum.value <= contenders[0].value - margin:
            continue
        if all(abs(maximum.value - other.value) > _SAME_MAXIMUM for other in contenders):
            contenders.append(maximum)
    return contenders[:_MOST_MAXIMA_KEPT]


def _is_sharp(maximum: Maximum, design: Design) -> bool:
    """Returns whether the data determine every curve, so that more data will not move it far."""
    if not maximum.converged:
        return False
    low, high = design.bounds
    interior = np.flatnonzero((low < maximum.coordinates) & (maximum.coordinates < high))
    information, axes = np.linalg.eigh(-maximum.profile_hessian[np.ix_(interior, interior)])
    covariance = (axes / np.maximum(information, _LEAST_INFORMATION)) @ axes.T

    curves = [basis.indices for basis in design.basis_functions if basis.indices]
    impacts = [[impact.alpha_index] for impact in design.free_impacts.values()]
    for indices in curves + impacts:
        own = np.isin(interior, indices)
        if not own.any():
            return False
        variances = np.linalg.eigvalsh(covariance[np.ix_(own, own)])
        is_peak = own.sum() == len(indices) and variances.max() < _SHARP_ERROR**2
        is_narrow_ridge = variances.min() < _SHARP_ERROR_ACROSS_RIDGE**2
        if not (is_peak or is_narrow_ridge):
            return False
    return True
