"""Signs that the events were not recorded as the likelihood assumes: exactly, on all of [0, T]."""

import numpy as np

from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.recording import recording_warnings
from hawkesctl.inference.diagnostics.recording.rounded import (
    cure_for_rounding,
    few_ties_warnings,
    rounding_step,
    step_of_many_ties,
)
from hawkesctl.inference.likelihoods.protocol import DataWarnings
from hawkesctl.inference.likelihoods.stationary import unseen_past_warnings
from hawkesctl.model.model import Model, baselines_of, kernels_of

# A decreasing kernel's sum over the multiples of a step is below its integral. One whose sum over
# the first so many is this much above it has a peak at one of them.
_MULTIPLES_SUMMED = 200
_PEAK_EXCESS = 1.02
_LONGEST_LAG_PER_T = 1e6  # further out, a growing kernel could overflow

_SPIKE_RATIO = 10  # of the baseline at 0 over its value at the shortest lag


def warn_of_events(records: EventRecords, model: Model, shortest_lag: float) -> DataWarnings:
    """Returns the warnings for a model that was fitted to `records`, which lack its history."""
    times = records.series.take(records.counted).times
    step = rounding_step(records.series)
    is_inflated = step is not None and _peaks_at_multiples(model, step)

    messages = [*recording_warnings(model, records), *records.warnings]
    if is_inflated and step_of_many_ties(records) is None:
        messages.append(
            f"The times are rounded to {step:.10g}, and the fitted kernel peaks at that very lag. "
            "That inflates the likelihood and means nothing. "
            f"{cure_for_rounding(model, records, step)}"
        )
    else:
        messages += few_ties_warnings(model, records)
    has_spike = any(g0(0.0) > _SPIKE_RATIO * g0(shortest_lag) for g0 in baselines_of(model))
    if times.min() == 0 and has_spike:
        messages.append(
            "g0 has a spike at time 0, just for the event there. If that event starts the record, "
            "as a main shock does, move the origin to just after it."
        )
    biased = unseen_past_warnings(model, records)
    return DataWarnings(list(dict.fromkeys(messages + biased)), is_inflated, bool(biased))


def _peaks_at_multiples(model: Model, step: float) -> bool:
    """Returns whether a kernel peaks at multiples of the step, the only lags of rounded times."""
    lags = step * np.arange(1, _MULTIPLES_SUMMED + 1)
    if lags[-1] >= _LONGEST_LAG_PER_T * model.T:
        return False
    for shape in kernels_of(model).shapes:
        if shape.mass == 0:
            continue
        if step * shape(lags).sum() > _PEAK_EXCESS * shape.integral(lags[-1] + step / 2):
            return True
    return False
