"""Warnings about a fit's estimates, whatever kind of data they come from."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from hawkesctl.inference.likelihoods.completeness import Incompleteness
from hawkesctl.inference.likelihoods.marks import MarkFit
from hawkesctl.inference.parameters.terms import Term
from hawkesctl.inference.results.covariance import Covariance
from hawkesctl.inference.results.intervals import NOT_IDENTIFIED, ON_BOUND, Estimate
from hawkesctl.inference.wording import list_names
from hawkesctl.model.model import Model
from hawkesctl.theory.reference import has_finite_variance

# Above this branching ratio, a stationary fit is pressing against the end of the steady state.
_NEARLY_CRITICAL = 0.99


class FitWarning(NamedTuple):
    """One warning of a fit. Code goes by its kind, and never by its message.

    Attributes:
        kind: "observation" if it is about how the data were observed, "estimate" if it only says
            that the data leave a parameter open, and otherwise "model".
        message: The text for the user.
    """

    kind: Literal["observation", "estimate", "model"]
    message: str


def mark_warnings(mark_fits: Sequence[MarkFit]) -> Iterator[str]:
    """Yields a warning for each law of marks that is far from the marks."""
    for fit in mark_fits:
        if fit.incompleteness is not None:
            yield _incompleteness_warning(fit.law.key, fit.incompleteness)
            continue
        if fit.misfit is None:
            continue
        mark, expected_share, observed_share = fit.misfit
        cure = "Try another law, such as empirical."
        if "min" in fit.law.keys and observed_share < expected_share:
            cure = f"If small events were missed, raise {fit.law.key}.min to where none were."
        yield (
            f"The law of {fit.law.key} does not fit: it expects {expected_share:.0%} of the marks "
            f"to be below {mark:.3g}, and {observed_share:.0%} are. Forecasts rest on that law. "
            f"{cure}"
        )


def _incompleteness_warning(key: str, incompleteness: Incompleteness) -> str:
    lowest, stable = incompleteness
    finding = (
        f"The catalogue looks incomplete: its b-value is {lowest.b:.2f} from magnitude "
        f"{lowest.magnitude:g} up, and changes with the cut-off. Missed events bias the fit and "
        "its forecasts."
    )
    if stable is None:
        return (
            f"{finding} No cut-off with enough events has a stable b-value: raise {key}.min to "
            "where the network misses nothing, or fit one region and period at a time."
        )
    return (
        f"{finding} From {stable.magnitude:g} up it is stable, at {stable.b:.2f}: give "
        f"{key}.min={stable.magnitude:g}, which keeps {stable.events:,} events."
    )


def impact_warnings(model: Model) -> Iterator[str]:
    """Yields a warning for each law of marks whose impact `simulate` would refuse."""
    if model.marks is None:
        return
    if isinstance(model.marks, tuple):
        laws = {f"marks.{index}": law for index, law in enumerate(model.marks)}
    else:
        laws = {"marks": model.marks}
    for key, law in laws.items():
        if law.impact is None or has_finite_variance(law):
            continue
        moment = "mean" if math.isinf(law.impact_moment(1)) else "variance"
        if law.impact.alpha < 0:  # The smallest marks are to blame, and `max` does not cap them.
            cure = f"Use {key}.type=empirical, or hold {key}.impact.alpha nearer to 0."
        elif math.isinf(law.support()[1]):
            cure = (
                f"Give {key}.max, the largest mark that could occur, or {key}.max=fit for the "
                "largest seen."
            )
        else:
            cure = f"Cap the marks lower, or hold {key}.impact.alpha nearer to 0."
        yield (
            f"The fitted model and its forecast cannot be simulated: {key}.impact has an infinite "
            f"or astronomical {moment} under the law of {key}, so one rare mark would outweigh "
            f"all others. {cure}"
        )


def estimate_warnings(
    covariance: Covariance,
    parameters: dict[str, Estimate],
    branching_ratio: float,
    *,
    converged: bool,
) -> Iterator[FitWarning]:
    """Yields the warnings about estimates that have no error, and about a supercritical model."""
    if not converged:
        yield FitWarning(
            "model",
            "The optimiser did not converge: the estimates are the best that were found, and have "
            "no standard errors. Give some parameters a value, or try a simpler model.",
        )
    for message in _undetermined_warnings(covariance, parameters):
        yield FitWarning("estimate", message)

    if branching_ratio > _NEARLY_CRITICAL and covariance.space.base_model.start == "stationary":
        yield FitWarning(
            "model",
            "The branching ratio is almost 1, beyond which there is no steady state. Longer "
            "records, or a value for g0, would determine it better.",
        )
    laws = covariance.space.laws_at(covariance.vector)
    has_infinite_impact = any(math.isinf(law.impact_moment(1)) for law in laws)
    if branching_ratio >= 1 and not has_infinite_impact:  # `impact_warnings` names that cause
        size = "infinite" if math.isinf(branching_ratio) else f"{branching_ratio:.4g}"
        cause = "A trend in the baseline can look like this, and standard errors are only rough."
        if any(term.is_kernel for term in _insignificant_terms(covariance)):
            cause = "That may be chance: the events do not determine the kernel."
        yield FitWarning(
            "model",
            f"The model is supercritical: its branching ratio is {size}, so over long times it "
            f"grows without limit. {cause} Keep forecasts short.",
        )


def _undetermined_warnings(
    covariance: Covariance, parameters: dict[str, Estimate]
) -> Iterator[str]:
    """Yields the warnings about parameters that are on a bound, or that the data leave open."""
    on_bound = _keys_with_status(parameters, ON_BOUND)
    if on_bound:
        yield f"On a bound of its range, and so without a standard error: {list_names(on_bound)}."
    yield from _shape_bound_warnings(covariance)

    insignificant = _insignificant_terms(covariance)
    if insignificant:
        keys = sorted({term.key for term in insignificant})
        yield (
            f"A term of {list_names(keys)} is not significant: chance alone could give one as "
            "large. A simpler model, such as one with kernel=0 or a constant g0, may fit as well."
        )
    unidentified = _keys_with_status(parameters, NOT_IDENTIFIED)
    if unidentified:
        yield (
            "Not identified by these events, and so without a standard error: "
            f"{list_names(unidentified)}."
        )


def _keys_with_status(parameters: dict[str, Estimate], status: str) -> list[str]:
    return [key for key, estimate in parameters.items() if estimate.status == status]


def _insignificant_terms(covariance: Covariance) -> list[Term]:
    columns = covariance.space.design.columns
    return [
        columns[parameter.columns[0]].basis.term
        for parameter in covariance.insignificant_shape_parameters
        if parameter.columns
    ]


def _shape_bound_warnings(covariance: Covariance) -> Iterator[str]:
    space = covariance.space
    coordinates = covariance.vector[space.coordinate_slice]
    for index in np.flatnonzero(covariance.on_bound[space.coordinate_slice]):
        parameter = space.design.shape_parameters[index]
        is_on_upper_bound = coordinates[index] > parameter.bounds[0]
        cure = "A simpler model may fit as well."
        if is_on_upper_bound and parameter.axis.advice_at_limit:
            cure = parameter.axis.advice_at_limit
        yield f"{parameter.unknown.key} ran to the end of its range, and would go further. {cure}"
