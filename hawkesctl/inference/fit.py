"""`hk.fit`, which estimates a model from events or counts."""

import warnings
from typing import Any

from hawkesctl.engine.paths import Paths
from hawkesctl.errors import AccuracyWarning
from hawkesctl.inference.data.inputs import Data, as_events_or_counts
from hawkesctl.inference.data.rounding import BinChoice
from hawkesctl.inference.likelihoods.protocol import Likelihood
from hawkesctl.inference.likelihoods.setup import likelihood_of
from hawkesctl.inference.optimize.search import find_maximum
from hawkesctl.inference.progress import PROGRESS_STEPS, Progress
from hawkesctl.inference.results.approximation import approximation_warnings
from hawkesctl.inference.results.branching import bias_warnings, estimate_branching_ratio
from hawkesctl.inference.results.covariance import Covariance
from hawkesctl.inference.results.estimates import estimate_parameters
from hawkesctl.inference.results.fit import Fit
from hawkesctl.inference.results.intervals import BIASED, UNUSED, Estimate
from hawkesctl.inference.results.warnings import (
    FitWarning,
    estimate_warnings,
    impact_warnings,
    mark_warnings,
)
from hawkesctl.inference.results.withheld import (
    find_unused_heights,
    keys_estimated_from_times,
    without_errors,
)
from hawkesctl.model.model_warnings import gap_warnings


def fit(
    events: Data,
    *,
    jitter: float | None = None,
    bin: BinChoice = None,
    seed: int = 0,
    progress: Progress | None = None,
    **keys: Any,
) -> Fit:
    """Estimates a model's free parameters by maximum likelihood.

    Args:
        events: An array of event times, an `Events`, a `Counts`, or simulated `Paths` that have
            events.
        jitter: If the times were rounded, the rounding step. Each is then moved at random by up
            to half of it, or a date spread over that much after its midnight.
        bin: A width. The events are counted in such bins, and the counts are fitted. By default
            that is done only for dates without a time of day, and "none" prevents it.
        seed: The random seed for the jitter, and for the test of counts.
        progress: Called as `progress(doing, done, total)` while the work goes on.
        **keys: The keys of a `Model`. A parameter that is "fit", or that is required and left out,
            is estimated, and a number is held fixed. A curve may be just the name of its type, and
            the kernel is "exponential" unless it is given. `T` defaults to the end of the data, and
            `types` to those of the events. `Paths` bring their own `T`, `types`, `history` and
            `start`.

    Returns:
        The fitted model, with standard errors, a test of its fit, and a forecast.
    """
    if isinstance(events, Paths):
        keys = keys_of_run(events, fits_marks=keys.get("marks") is not None) | keys
    data = as_events_or_counts(events)
    likelihood = likelihood_of(keys, data, jitter=jitter, bin_choice=bin, seed=seed or 0)
    result = fit_likelihood(likelihood, progress)
    for message in result.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result


def fit_likelihood(likelihood: Likelihood, progress: Progress | None = None) -> Fit:
    """Maximises a likelihood of any kind of data, and derives the errors and the warnings."""

    def report(share: float) -> None:
        if progress is not None:
            progress("Fitting", int(share * PROGRESS_STEPS), PROGRESS_STEPS)

    maximum = find_maximum(likelihood, report)
    likelihood.release_memory()
    converged = maximum.converged and all(fit.converged for fit in likelihood.mark_fits)

    covariance = Covariance(likelihood, maximum)
    parameters = estimate_parameters(covariance, likelihood.mark_fits)
    unused_heights = find_unused_heights(covariance)
    parameters = without_errors(parameters, unused_heights, UNUSED)
    branching, branching_bias = estimate_branching_ratio(covariance)

    model = likelihood.space.model_at(covariance.vector)
    data_warnings = likelihood.data_warnings(model)
    of_approximation = list(approximation_warnings(likelihood, model, covariance, parameters))
    notes = list(likelihood.notes)
    past = likelihood.past_at_start(model)
    if past is not None:
        notes += past.notes
        if past.history is not model.history:
            model = model.model_copy(update={"history": past.history})

    if data_warnings.is_biased:
        parameters = without_errors(parameters, keys_estimated_from_times(parameters), BIASED)
        if branching.low is not None:
            branching = Estimate(branching.estimate, status=BIASED)
    of_model = [
        *gap_warnings(model, list(unused_heights.values())),
        *of_approximation,
        *mark_warnings(likelihood.mark_fits),
        *impact_warnings(model),
    ]
    all_warnings = [
        *(FitWarning("observation", message) for message in data_warnings.messages),
        *(FitWarning("model", message) for message in of_model),
        *estimate_warnings(covariance, parameters.by_key, branching.estimate, converged=converged),
        *(FitWarning("model", message) for message in bias_warnings(branching, branching_bias)),
    ]
    return Fit(
        model=model,
        parameters=parameters.by_key,
        covariance=parameters.covariance,
        log_likelihood=maximum.value,
        events=likelihood.event_count,
        bin=likelihood.bin_width,
        estimated=likelihood.space.design.free_count,
        branching=branching,
        converged=converged,
        is_inflated=data_warnings.is_inflated,
        notes=tuple(notes),
        warnings=tuple(warning.message for warning in all_warnings),
        _likelihood=likelihood,
        _vector_covariance=covariance,
        _is_biased=data_warnings.is_biased,
        _warnings_with_kinds=tuple(all_warnings),
    )


def keys_of_run(paths: Paths, *, fits_marks: bool) -> dict[str, Any]:
    """Returns the keys that say how simulated paths were observed."""
    model = paths.model
    history = model.history.as_config()
    if isinstance(history, dict) and not fits_marks:
        history.pop("marks", None)
    return {
        "T": model.T,
        "types": model.types,
        "start": model.start,
        "history": history,
        "clock": model.clock,
    }
