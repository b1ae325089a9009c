"""The likelihood of the marks under their own law.

Marks are independent of the past, so this factor of the whole likelihood is maximised apart from
that of the times.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import InputError, refusal
from hawkesctl.inference.differences import Derivatives, stencil
from hawkesctl.inference.likelihoods.completeness import Incompleteness, find_incompleteness
from hawkesctl.inference.optimize.newton import Iterate, maximize
from hawkesctl.inference.parameters.mark_laws import MarkLawTemplate
from hawkesctl.inference.parameters.probing import field_bounds
from hawkesctl.inference.parameters.validation import call_for_key
from hawkesctl.model.mark_law import Continuous, MarkLaw
from hawkesctl.model.marks import GutenbergRichter, as_mark_law

# Marks count as rounded to the largest of these steps of which this share are multiples.
_ROUNDING_STEPS = (1.0, 0.5, 0.25, 0.2, 0.1, 0.05, 0.01)
_ROUNDED_SHARE = 0.9
_MULTIPLE_TOLERANCE = 1e-4  # of a step; it allows for marks stored in single precision
_FEWEST_STEPS_SPANNED = 2.5  # marks that span fewer steps could be multiples by chance
_MOST_DISTINCT_ROUNDED_MARKS = 2_000  # with more, the rounding is too fine to matter

# If marks below `min` were dropped before the rounding, the lowest bin is half as wide as the next.
# We assume so if its count is two standard errors below this share of the next bin's.
_FULL_BIN_SHARE = 0.9

_LARGEST_COORDINATE = 25.0  # a parameter may then range over 21 powers of ten
_TOLERANCE_PER_MARK = 1e-12  # of the log-likelihood, which is about its rounding

# With less information than this in some direction, a coordinate's standard error is above 2.
_LEAST_INFORMATION = 0.25

# A law misfits if its cdf is this far from the marks', beyond the distance that chance allows.
_MISFIT_DISTANCE = 0.1
# Chance allows this number over √n, which the KS statistic passes in 2% of samples.
_MISFIT_BY_CHANCE = 1.5
_MISFIT_LEVELS = np.linspace(0.05, 0.95, 19)


class Misfit(NamedTuple):
    """A mark, and the shares of the law and of the events that lie below it."""

    mark: float
    expected_share: float
    observed_share: float


@dataclass(frozen=True, eq=False)
class MarkFit:
    """A law of marks, fitted.

    Attributes:
        law: The law, with its `estimate`, and with the values of `closed_form` among its keys.
        closed_form: The free keys that the marks give directly, such as the least mark for `min`.
        covariance: That of the estimate's coordinates. It is NaN if they are not identified.
        converged: Whether the optimiser converged.
        misfit: Where the law is furthest from the marks, if that is far.
        incompleteness: For magnitudes, the evidence that small ones are missing, if there is any.
        notes: What a user should know.
        sample: The marks, if any parameter was estimated by its likelihood.
    """

    law: MarkLawTemplate
    closed_form: dict[str, Any]
    covariance: Floats
    converged: bool = True
    misfit: Misfit | None = None
    incompleteness: Incompleteness | None = None
    notes: tuple[str, ...] = ()
    sample: "_Sample | None" = None

    def log_likelihood(self, coordinates: Floats) -> float:
        """Returns that of the marks at some coordinates, or −∞ where the law is not valid."""
        assert self.sample is not None
        try:
            with np.errstate(all="ignore"):
                logs = self.sample.log_likelihoods(self.law.law(coordinates))
                value = float(self.sample.counts @ logs)
        except (ValueError, ArithmeticError):
            return -math.inf
        return -math.inf if math.isnan(value) else value

    @classmethod
    def of_fixed_law(cls, law: MarkLawTemplate) -> "MarkFit":
        """Returns the fit of a law that has no free parameters."""
        return cls(law, closed_form={}, covariance=np.empty((0, 0)))


class _Sample(NamedTuple):
    """The marks to which a law is fitted.

    Attributes:
        values: The distinct marks, sorted.
        counts: The number of events with each.
        step: The step to which they were rounded, or 0.
        is_cut_first: Whether marks below the law's `min` were dropped before the rounding.
    """

    values: Floats
    counts: Integers
    step: float
    is_cut_first: bool

    def log_likelihoods(self, law: MarkLaw) -> Floats:
        """Returns the log-likelihood of each distinct mark."""
        with np.errstate(all="ignore"):
            return law.log_likelihoods(self.values, self.step, self.is_cut_first)


def fit_mark_law(law: MarkLawTemplate, marks: Floats, marks_with_history: Floats) -> MarkFit:
    """Fits a law's free parameters by maximum likelihood.

    Args:
        law: The law.
        marks: The marks of the events in the window that have this law.
        marks_with_history: The same and those of earlier events, all of which the law must allow.
    """
    _require_max_above_marks(law, marks_with_history)
    fit = MarkFit.of_fixed_law(law)
    if law.free_names:
        if not len(marks):
            raise refusal(law.key, "cannot be fitted, as no event has this law.\nGive its numbers.")
        closed_form = law.kind.closed_form_estimates(law.keys, marks, marks_with_history)
        fit = replace(fit, law=replace(law, keys=law.keys | closed_form), closed_form=closed_form)
    if fit.law.free_names:
        fit = _maximize_likelihood(fit, _sample_of(marks, law.key))
    fit = _admit_marks(fit, marks_with_history)
    if law.kind is GutenbergRichter and len(marks):
        step = _rounding_step(*np.unique(marks, return_counts=True))
        fit = replace(fit, incompleteness=find_incompleteness(marks, fit.law.least_mark, step))
    if "max" in fit.closed_form:
        fit = replace(fit, notes=(*fit.notes, capped_mark_note(fit)))
    return fit


def capped_mark_note(fit: MarkFit) -> str:
    """Returns the note for a law whose `max` was read off the marks."""
    return (
        f"{fit.law.key}.max is the largest mark seen, {fit.closed_form['max']:g}. That caps the "
        "forecast: no simulated mark is larger. Give max to allow for larger ones."
    )


def _require_max_above_marks(law: MarkLawTemplate, marks: Floats) -> None:
    largest_allowed = law.keys.get("max")
    if isinstance(largest_allowed, int | float) and (marks > largest_allowed).any():
        message = f"is below the mark {marks.max():g}.\nRaise it, or leave it out."
        raise refusal(f"{law.key}.max", message)


def _sample_of(marks: Floats, key: str) -> _Sample:
    values, counts = np.unique(marks, return_counts=True)
    if len(values) < 2:
        raise refusal(
            key,
            f"cannot be fitted, as every mark is {values[0]:g}.\n"
            "Check the column of marks, or give the law's numbers.",
        )
    standard_error = math.sqrt(counts[0] + counts[1])
    is_cut_first = bool(counts[0] + 2 * standard_error < _FULL_BIN_SHARE * counts[1])
    return _Sample(values, counts, _rounding_step(values, counts), is_cut_first)


def _rounding_step(values: Floats, counts: Integers) -> float:
    """Returns the step to which the marks seem to have been rounded, or 0."""
    if len(values) > _MOST_DISTINCT_ROUNDED_MARKS:
        return 0.0
    for step in _ROUNDING_STEPS:
        in_steps = values / step
        is_multiple = np.abs(in_steps - in_steps.round()) < _MULTIPLE_TOLERANCE
        most_are_multiples = counts[is_multiple].sum() >= _ROUNDED_SHARE * counts.sum()
        if most_are_multiples and np.ptp(in_steps) > _FEWEST_STEPS_SPANNED:
            return step
    return 0.0


def _maximize_likelihood(fit: MarkFit, sample: _Sample) -> MarkFit:
    """Returns the fit with the remaining free parameters estimated by Newton's method."""
    template = fit.law
    differences = stencil(len(template.free_names))
    fit = replace(fit, sample=sample)
    log_likelihood = fit.log_likelihood

    def evaluate(coordinates: Floats, _: object = None) -> Iterate[None] | None:
        values = np.array([log_likelihood(coordinates + shift) for shift in differences.shifts])
        if not np.isfinite(values).all():
            return None
        rows = differences.weights @ (values - values[0])
        gradient = rows[1 : 1 + len(coordinates)]
        hessian = rows[differences.hessian_rows]
        return Iterate(coordinates, Derivatives(values[0], gradient, hessian), None)

    best_start = max(_starting_points(template, sample), key=log_likelihood)
    start = evaluate(best_start)
    if start is None:
        raise _impossible_mark_error(template, best_start, sample)
    bounds = np.outer([-_LARGEST_COORDINATE, _LARGEST_COORDINATE], np.ones(len(best_start)))
    optimum, converged = maximize(
        evaluate, start, bounds, _TOLERANCE_PER_MARK * sample.counts.sum()
    )

    information = -optimum.derivatives.hessian
    covariance = np.full_like(information, np.nan)
    if (np.linalg.eigvalsh(information) > _LEAST_INFORMATION).all():
        covariance[:] = np.linalg.inv(information)
    law = template.law(optimum.x)
    return replace(
        fit,
        law=replace(template, estimate=optimum.x),
        covariance=covariance,
        converged=converged,
        misfit=_find_misfit(law, sample),
        notes=_rounding_notes(law, template.key, sample),
    )


def _starting_points(template: MarkLawTemplate, sample: _Sample) -> list[Floats]:
    """Returns every combination of the values that a location, a scale or a shape might take."""
    mean = float(np.average(sample.values, weights=sample.counts))
    deviation = math.sqrt(np.average((sample.values - mean) ** 2, weights=sample.counts))
    size = abs(mean) if mean else deviation
    real_starts = np.arcsinh([0.0, mean, math.log(size)])
    positive_starts = np.log([1.0, size, deviation, 1 / deviation])
    choices = []
    for name in template.free_names:
        low, _ = field_bounds(template.kind, name)
        choices.append(real_starts if low is None else positive_starts)
    return [np.array(point) for point in itertools.product(*choices)]


def _impossible_mark_error(
    template: MarkLawTemplate, coordinates: Floats, sample: _Sample
) -> InputError:
    law = call_for_key(template.key, as_mark_law, template.config(coordinates))
    log_likelihoods = call_for_key(template.key, sample.log_likelihoods, law)
    mark = sample.values[np.argmin(np.isfinite(log_likelihoods))]
    cure = "Use another law, such as empirical, or leave such events out."
    return refusal(template.key, f"a {law.type_name} law cannot give the mark {mark:g}.\n{cure}")


def _find_misfit(law: MarkLaw, sample: _Sample) -> Misfit | None:
    """Compares the law's quantiles with the marks, and allows for their rounding."""
    if not isinstance(law, Continuous):
        return None
    count = sample.counts.sum()
    ecdf = np.append(0, np.cumsum(sample.counts)) / count

    def share_below(marks: Floats) -> Floats:
        return ecdf[np.searchsorted(sample.values, marks)]

    quantiles = law.inverse_survival(1 - _MISFIT_LEVELS)
    least_shares = share_below(quantiles - sample.step)
    greatest_shares = share_below(quantiles + sample.step)
    distances = np.abs(np.clip(_MISFIT_LEVELS, least_shares, greatest_shares) - _MISFIT_LEVELS)
    worst = distances.argmax()
    if distances[worst] < _MISFIT_DISTANCE + _MISFIT_BY_CHANCE / math.sqrt(count):
        return None
    return Misfit(quantiles[worst], _MISFIT_LEVELS[worst], share_below(quantiles)[worst])


def _rounding_notes(law: MarkLaw, key: str, sample: _Sample) -> tuple[str, ...]:
    if not sample.step:
        return ()
    note = f"The law of {key} allows for marks rounded to {sample.step:g}."
    lowest_edge, _ = law.rounded_support(sample.step)
    least_mark, _ = law.support()
    is_edge_below_min = least_mark - lowest_edge > _MULTIPLE_TOLERANCE * sample.step
    if is_edge_below_min and not sample.is_cut_first:
        note += (
            f" They stand for marks from {lowest_edge:g} up: with {key}.min={lowest_edge:g}, "
            "simulated marks have the same mean and mean impact as these."
        )
    return (note,)


def _admit_marks(fit: MarkFit, marks: Floats) -> MarkFit:
    """Returns the fit with a law that a history may have these marks under, if it needs that."""
    template = fit.law
    law = call_for_key(template.key, as_mark_law, template.config(template.estimate))
    wider = call_for_key(template.key, law.with_support_including, marks)
    if wider is law:
        return fit
    still_free = {name: template.keys.get(name) for name in (*template.free_names, "impact")}
    keys = wider.as_config() | still_free
    note = (
        f"Some marks are outside the values of {template.key}. They act with their full impact, "
        "and no simulated mark is like them."
    )
    return replace(
        fit,
        law=replace(template, keys=keys),
        closed_form={name: keys[name] for name in fit.closed_form},
        notes=(*fit.notes, note),
    )
