"""Signs that the events were not recorded as the likelihood assumes: exactly, on all of [0, T]."""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.recording import recording_warnings
from hawkesctl.inference.likelihoods.protocol import DataWarnings
from hawkesctl.inference.likelihoods.stationary import unseen_past_warnings
from hawkesctl.model.model import Model, baselines_of, kernels_of

_FEWEST_EVENTS_FOR_A_PATTERN = 20  # with fewer, any of these signs could be chance

# The rounding step is looked for in the gaps between the first so many events. It is the median
# of those below 1.5 times the shortest, if 95% of the gaps are within 2% of a multiple of it. Gaps
# of over a thousand steps are ignored, since the step is not known well enough for them.
_EVENTS_SEARCHED_FOR_ROUNDING = 10_000
_SINGLE_STEP_RATIO = 1.5
_ROUNDED_SHARE = 0.95
_MULTIPLE_TOLERANCE = 0.02
_MOST_STEPS_IN_A_GAP = 1_000

# A decreasing kernel's sum over the multiples of a step is below its integral. One whose sum over
# the first so many is this much above it has a peak at one of them.
_MULTIPLES_SUMMED = 200
_PEAK_EXCESS = 1.02
_LONGEST_LAG_PER_T = 1e6  # further out, a growing kernel could overflow

_EMPTY_SHARE = 0.5  # of the window; a longer stretch without events at either end is suspect
_SPIKE_RATIO = 10  # of the baseline at 0 over its value at the shortest lag


def warn_of_events(records: EventRecords, model: Model, shortest_lag: float) -> DataWarnings:
    """Returns the warnings for a model that was fitted to `records`, which lack its history."""
    times = records.series.take(records.counted).times
    step = _rounding_step(records.series.times)
    is_inflated = step is not None and _peaks_at_multiples(model, step)
    jitter = "--jitter W, where W is the rounding step" if step is None else f"--jitter {step:.6g}"

    messages = [*recording_warnings(model, records), *records.warnings]
    if is_inflated:
        messages.append(
            f"The times are rounded to {step:.6g}, and the fitted kernel peaks at that very lag. "
            f"That inflates the likelihood and means nothing. Spread the times with {jitter}."
        )
    if records.tie_count:
        messages.append(
            f"{records.tie_count:,} of the {len(times):,} events tie with the one before. Tied "
            "events do not excite each other, which makes the likelihood suspect for a kernel as "
            "short as the times' rounding. To see how much it matters, spread them with jitter "
            f"({jitter})."
        )
    messages += _empty_window_warnings(times, model)
    has_spike = any(g0(0.0) > _SPIKE_RATIO * g0(shortest_lag) for g0 in baselines_of(model))
    if times.min() == 0 and has_spike:
        messages.append(
            "g0 has a spike at time 0, just for the event there. If that event starts the record, "
            "as a main shock does, move the origin to just after it."
        )
    biased = unseen_past_warnings(model, records)
    return DataWarnings(list(dict.fromkeys(messages + biased)), is_inflated, bool(biased))


def _rounding_step(times: Floats) -> float | None:
    """Returns the step of which nearly all gaps between the events are multiples, if any."""
    gaps = np.diff(times[:_EVENTS_SEARCHED_FOR_ROUNDING])
    gaps = gaps[gaps > 0]
    if len(gaps) < _FEWEST_EVENTS_FOR_A_PATTERN:
        return None
    step = float(np.median(gaps[gaps < _SINGLE_STEP_RATIO * gaps.min()]))
    in_steps = gaps[gaps < _MOST_STEPS_IN_A_GAP * step] / step
    multiples = np.count_nonzero(np.abs(in_steps - in_steps.round()) < _MULTIPLE_TOLERANCE)
    if multiples >= max(_ROUNDED_SHARE * len(in_steps), _FEWEST_EVENTS_FOR_A_PATTERN):
        return step
    return None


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


def _empty_window_warnings(times: Floats, model: Model) -> list[str]:
    if len(times) <= _FEWEST_EVENTS_FOR_A_PATTERN:
        return []
    end = model.T
    first = times.min()
    last = times.max()
    if first > _EMPTY_SHARE * end:
        return [
            f"The first event is at {first:g}, so the fit assumes that nothing happened in the "
            f"first {first / end:.0%} of [0, T]. If the record starts later, give its start as "
            "--origin."
        ]
    expects_late_events = any(g0(end) > 0 for g0 in baselines_of(model))
    if last < (1 - _EMPTY_SHARE) * end and expects_late_events:
        return [
            f"The last event is at {last:g}, so the fit assumes that nothing happened in the last "
            f"{1 - last / end:.0%} of [0, T]. If the record ends sooner, give that time as T."
        ]
    return []
