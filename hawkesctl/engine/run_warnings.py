"""The warnings of a run: whatever may be further from the model than its user would think.

There are two ways in. A run folder computes its bias precisely, and calls `run_warnings`.
`simulate` must stay quick for small runs, and calls `quick_warnings`, which estimates the bias.
"""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from hawkesctl.engine.accuracy import Bias, run_distances
from hawkesctl.engine.grids import cells_are_short
from hawkesctl.engine.plan import Plan
from hawkesctl.engine.settings import sampling_noise, tolerance_of
from hawkesctl.methods.base import Tallies
from hawkesctl.model.model_warnings import model_warnings
from hawkesctl.model.process import process_of
from hawkesctl.theory.totals import Totals, exact_moments

# The share of the kernel's mass that the shift of `ogata` may lose without a warning.
_NEGLIGIBLE_LOST_MASS = 1e-5
# The cap of `resolvent` is warned of once it raises the mean by either of these: so many standard
# errors, or this share of the mean.
_NEGLIGIBLE_CAP_IN_STANDARD_ERRORS = 0.25
_NEGLIGIBLE_CAP_SHARE = 1e-3
# The cure for a far quantile puts this many paths beyond it, or a tolerance this many times
# below its tail probability.
_TAIL_MARGIN = 10
# What an array's distance measures, as the subject of a sentence.
_JUDGED_BY = {
    "N_T": "its law is",
    "N": "the law of its counts is",
    "Lambda_T": "its mean or variance is",
    "Lambda": "its mean or variance is",
    "intensity": "its mean or variance is",
}

# These are stored in run folders, and docs/outputs.md says what each means.
WarningKind = Literal[
    "bias", "quantile", "exact_values", "cap", "shift", "event_times", "model", "fit", "forecast"
]


class RunWarning(NamedTuple):
    """One warning. Code goes by its kind and array, and never by its message.

    Attributes:
        kind: What it is about.
        message: The text for the user.
        array: For the kind "bias", the array that is biased.
    """

    kind: WarningKind
    message: str
    array: str | None = None


def run_warnings(
    plan: Plan, tallies: Tallies, bias: Bias | None, exact: Totals
) -> list[RunWarning]:
    """Returns the warnings of a run whose bias has been computed.

    Args:
        plan: The plan that was run.
        tallies: The sum of its blocks' tallies.
        bias: The result of `run_bias(plan)`.
        exact: The model's exact moments, as far as they were computed.
    """
    distances = {} if bias is None else bias["arrays"]
    warnings = [*plan.once(_set_up_warnings), *_cap_warnings(plan, tallies)]
    warnings += _roughness_warnings(exact)
    bias_warnings = _bias_warnings(plan, distances)
    if bias_warnings:
        return warnings + bias_warnings
    return warnings + _quantile_warnings(plan, distances)


def quick_warnings(plan: Plan, tallies: Tallies) -> list[RunWarning]:
    """Returns the warnings of a run from an estimate of its bias, which costs little."""
    return [
        *plan.once(_set_up_warnings),
        *_cap_warnings(plan, tallies),
        *plan.once(_estimated_bias_warnings),
    ]


def _set_up_warnings(plan: Plan) -> list[RunWarning]:
    """Returns the warnings that follow from the plan alone, and that no distance covers."""
    request = plan.request
    warnings = [RunWarning("model", text) for text in model_warnings(process_of(plan.model))]
    lost_mass = plan.facts.get("lost_mass", 0.0)
    if lost_mass > _NEGLIGIBLE_LOST_MASS:
        message = (
            f"The shift epsilon = {plan.facts['epsilon']:g} loses {lost_mass:.2g} of the kernel's "
            "mass, which is not negligible. Use a smaller one, or method: population."
        )
        warnings.append(RunWarning("shift", message))
    places_events_in_cells = plan.on_grid and request.saves("events")
    if places_events_in_cells and not cells_are_short(request.model, request.cells):
        message = (
            f"Event times are spread evenly within {request.cells:,} cells, which are wide beside "
            "the kernel or the baseline. For true event times use an exact method: population."
        )
        warnings.append(RunWarning("event_times", message))
    return warnings


def _cap_warnings(plan: Plan, tallies: Tallies) -> list[RunWarning]:
    """Warns if the cap at zero of `resolvent`, which its exact law ignores, raised the mean."""
    request = plan.request
    added_mean = tallies.get("capped_amount", 0.0) / request.paths
    if not added_mean:
        return []
    exact = exact_moments(request.model) if request.rows is None else request.sizes
    standard_error = math.sqrt(exact.variance / request.paths)
    negligible = min(
        _NEGLIGIBLE_CAP_IN_STANDARD_ERRORS * standard_error, _NEGLIGIBLE_CAP_SHARE * exact.mean
    )
    if added_mean > negligible:
        capped_share = tallies["capped_steps"] / (request.paths * request.cells)
        message = (
            f"The resolvent scheme's cap at zero acted in {capped_share:.2%} of steps, and "
            f"raised the mean by {added_mean / exact.mean:.2%}. Neither the reported bias nor "
            "tolerance covers that. Use method: matched."
        )
        return [RunWarning("cap", message)]
    return []


def _roughness_warnings(exact: Totals) -> list[RunWarning]:
    """Warns if the exact law, against which every bias is measured, is itself inaccurate."""
    if not exact.is_rough:
        return []
    message = (
        "The kernel has too many sharp features over this horizon for the exact values, and so "
        "any bias and automatic steps, to be trusted. hawkesctl theory estimates their error. "
        "An exact method's paths are not affected."
    )
    return [RunWarning("exact_values", message)]


def _estimated_bias_warnings(plan: Plan) -> list[RunWarning]:
    """Returns the warnings of roughness and bias, without computing the bias precisely."""
    if plan.settings.has_rows:
        if plan.choice.verified:
            return []
        distances = run_distances(plan.model, plan.settings, plan.choice, precise=False)
        return [] if distances is None else _bias_warnings(plan, distances.by_array)
    if plan.choice.verified and not plan.has_factors_error:
        return _roughness_warnings(exact_moments(plan.model))
    distances = run_distances(plan.model, plan.settings, plan.choice, precise=False)
    warnings = []
    if plan.on_grid or plan.has_factors_error:
        # Exponentials are never rough, and solving for their moments would double a short run.
        shapes = process_of(plan.model).kernels.shapes
        if any(shape.exponentials() is None for shape in shapes):
            warnings += _roughness_warnings(exact_moments(plan.model))
    if distances is not None:
        warnings += _bias_warnings(plan, distances.by_array)
    return warnings


def _bias_warnings(plan: Plan, distances: Mapping[str, float]) -> list[RunWarning]:
    """Returns a warning for each array that is further from its exact law than is allowed."""
    noise = sampling_noise(plan.settings.paths)
    allowed = _allowed_distance(plan)
    warnings = []
    for array, distance in distances.items():
        if distance <= allowed:
            continue
        size = _describe_distance(array, distance, noise, allowed)
        message = f"The bias shows in {array}: {size}. {_cure_for_bias(plan)}"
        warnings.append(RunWarning("bias", message, array))
    return warnings


def _allowed_distance(plan: Plan) -> float:
    """Returns the sampling noise, or the tolerance where that applies and is smaller.

    A tolerance that the user gave always applies. The default one applies only to what was chosen
    by it: a grid whose search fell short, or the burn-in of an exact method.
    """
    settings = plan.settings
    noise = sampling_noise(settings.paths)
    search_fell_short = plan.choice.verified is False
    default_applies = (search_fell_short or not plan.on_grid) and not settings.factors
    if settings.tolerance or default_applies:
        return min(noise, tolerance_of(settings))
    return noise


def _describe_distance(array: str, distance: float, noise: float, allowed: float) -> str:
    """Returns the clause of a warning that says how large the bias is."""
    if not math.isfinite(distance):
        return "the grid is so coarse that it cannot be computed, and is likely large"
    if distance <= noise:
        comparison = f"above the tolerance of {allowed:.2g}"
    else:
        rounded_ratio = float(f"{distance / noise:.3g}")
        comparison = f"{rounded_ratio:,g} times the sampling noise"
    return f"{_JUDGED_BY[array]} off by about {distance:.2g}, which is {comparison}"


def _cure_for_bias(plan: Plan) -> str:
    """Returns the advice that ends a warning of bias."""
    if not plan.on_grid:
        if plan.has_factors_error:
            return "Use more factors or none."
        return (
            "The kernel decays so slowly that no burn-in of a practical length reaches the steady "
            "state. Use a kernel with a lighter tail."
        )
    is_matched = plan.settings.method == "matched"
    is_fixed_grid = plan.choice.verified is None
    if plan.choice.verified:
        cure = "Use a tighter tolerance"
    elif is_fixed_grid and is_matched:
        cure = "Use substeps: auto, or method: auto"
    elif is_fixed_grid:
        cure = "Use method: matched with substeps: auto, or method: auto"
    elif is_matched:
        cure = "No grid that was allowed is fine enough. Use method: population, with fewer paths"
    else:
        cure = "No grid of a practical size is fine enough. Use method: auto"
    if plan.has_factors_error:
        cure += ", and more factors or none"
    return f"{cure}."


def _quantile_warnings(plan: Plan, distances: Mapping[str, float]) -> list[RunWarning]:
    """Warns if the most extreme quantile that the user asked for is beyond the run's reach.

    It needs paths beyond it. It also needs a law that is right to well below its tail probability,
    since a distance bounds only absolute differences of probabilities.
    """
    levels = plan.settings.quantiles
    if not levels:
        return []
    level = min(levels, key=_tail_probability)
    tail = _tail_probability(level)
    distance = max(distances.get("N_T", 0.0), distances.get("N", 0.0))
    if tail * plan.settings.paths < 1:
        reason = f"no path is expected beyond it. Use {_TAIL_MARGIN / tail:.0e} paths or more"
    elif distance > tail / 2:
        reason = (
            f"the law is right only to {distance:.2g}. Use tolerance: {tail / _TAIL_MARGIN:.0e}"
        )
    else:
        return []
    message = f"The sample's quantile at {level!r} cannot be trusted: {reason}."
    return [RunWarning("quantile", message)]


def _tail_probability(level: float) -> float:
    return min(level, 1 - level)
