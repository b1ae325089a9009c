"""Signs that times were rounded too coarsely to be taken as exact, or to be spread by jitter."""

import math

import numpy as np

from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.inference.data.compensator import event_weights, kernel_shapes_on
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.recording.gaps import without_ties
from hawkesctl.model.model import Model, baselines_of, mark_laws
from hawkesctl.model.process import process_of

# The rounding step is looked for in the gaps between the first so many distinct times. It is about
# the median of those below 1.5 times the shortest, if 95% of the gaps, and at least 20, are within
# 2% of a multiple of it. Gaps of over a thousand steps are ignored, since the step is not known
# well enough for them.
_TIMES_SEARCHED = 10_000
_SINGLE_STEP_RATIO = 1.5
_ROUNDED_SHARE = 0.95
_FEWEST_MULTIPLES = 20
_MULTIPLE_TOLERANCE = 0.02
_MOST_STEPS_IN_A_GAP = 1_000
# A step this close to a number of three digits, relatively, is that number.
_SHORT_STEP_TOLERANCE = 1e-5

_TOLERABLE_TIE_SHARE = 0.01
_MOST_BINS_ADVISED = 10_000_000  # they need about 1.5 GB

# Jitter biases a kernel by about the square of its share within the jitter's width, and its
# relative error is about 1 / √children. The bias matters once their ratio is above this.
_TOLERABLE_BLUR = 6.0


def rounded_time_warnings(model: Model, records: EventRecords) -> list[str]:
    """Returns the warning that rounding distorts the fit, if it does."""
    if records.jitter is not None:
        return _jitter_warnings(model, records, records.jitter)
    step = step_of_many_ties(records)
    if step is None:
        return []
    return [
        f"The times are rounded to {step:.10g}, and {_count_ties(records)}. Tied events do not "
        "excite each other, so taking such times as exact distorts the fit and its test. "
        f"{cure_for_rounding(model, records, step)}"
    ]


def few_ties_warnings(model: Model, records: EventRecords) -> list[str]:
    """Returns the lesser warning, for ties that `rounded_time_warnings` does not speak of."""
    if not records.tie_count or step_of_many_ties(records) is not None:
        return []
    cure = cure_for_rounding(model, records, rounding_step(records.series))
    return [
        f"{_count_ties(records)}. Tied events do not excite each other, which distorts the test, "
        f"and the likelihood of a kernel as short as the times' rounding. {cure}"
    ]


def step_of_many_ties(records: EventRecords) -> float | None:
    """Returns the step of the times' grid, if too many tie and the user did not call them exact."""
    if records.observation.are_times_exact:
        return None
    if records.tie_count <= _TOLERABLE_TIE_SHARE * np.count_nonzero(records.counted):
        return None
    return rounding_step(records.series.take(records.counted))


def rounding_step(series: RecordTimes) -> float | None:
    """Returns the step of which nearly all gaps between the events are multiples, if any."""
    times = series.times[:_TIMES_SEARCHED]
    if not np.diff(times).all():
        times = without_ties(series).times[:_TIMES_SEARCHED]
    gaps = np.diff(times)
    gaps = gaps[gaps > 0]
    if len(gaps) < _FEWEST_MULTIPLES:
        return None
    rough_step = np.median(gaps[gaps < _SINGLE_STEP_RATIO * gaps.min()])
    gaps = gaps[gaps < _MOST_STEPS_IN_A_GAP * rough_step]
    multiples = np.round(gaps / rough_step)
    is_multiple = np.abs(gaps / rough_step - multiples) < _MULTIPLE_TOLERANCE
    if np.count_nonzero(is_multiple) < max(_ROUNDED_SHARE * len(gaps), _FEWEST_MULTIPLES):
        return None
    # In a sum of gaps, the rounding errors of the times cancel.
    step = float(gaps[is_multiple].sum() / multiples[is_multiple].sum())
    short_step = float(f"{step:.3g}")
    return short_step if math.isclose(step, short_step, rel_tol=_SHORT_STEP_TOLERANCE) else step


def cure_for_rounding(model: Model, records: EventRecords, step: float | None) -> str:
    """Returns the sentence that names the option for times rounded to a step, known or not."""
    if step is None:
        options = "--jitter W" if _has_impact(model) else "--bin W or --jitter W"
        return f"If the times were rounded to a step W, give {options}."
    if _has_impact(model) or _are_too_many_bins(model, records, step):
        return f"Spread the times over their step with --jitter {step:.10g}."
    return f"Count the events in bins with --bin {step:.10g}."


def _count_ties(records: EventRecords) -> str:
    event_count = np.count_nonzero(records.counted)
    return f"{records.tie_count:,} of the {event_count:,} events tie with the one before"


def _has_impact(model: Model) -> bool:
    return any(law.impact for law in mark_laws(model))


def _are_too_many_bins(model: Model, records: EventRecords, width: float) -> bool:
    bin_count = model.T / width * records.record_count * len(baselines_of(model))
    return bin_count > _MOST_BINS_ADVISED


def _jitter_warnings(model: Model, records: EventRecords, width: float) -> list[str]:
    has_impact = _has_impact(model)
    if has_impact and width == records.observation.day_length:
        return []  # Spreading dates for an impact has its own warning.
    process = process_of(model)
    children = 0.0
    within_width = 0.0
    for shape, scales in kernel_shapes_on(process, None):
        weight = float(event_weights(process, records, scales)[records.counted].sum())
        children += weight * float(shape.integral(model.T))
        within_width += weight * float(shape.integral(width))
    if not 0 < children < math.inf:
        return []
    share = within_width / children
    if share**2 * math.sqrt(min(children, len(records))) <= _TOLERABLE_BLUR:
        return []

    cure = f"Count the events in bins with --bin {width:.10g}, in place of --jitter."
    if has_impact:
        cure = f"Give finer times, or leave out the impact and give --bin {width:.10g} instead."
    elif _are_too_many_bins(model, records, width):
        cure = f"Give finer times, or fit a shorter part of them with --bin {width:.10g} instead."
    return [
        f"{share:.0%} of the kernel acts within {width:.10g}, over which jitter spread the times. "
        f"That blurs the kernel, and makes it seem slower than it is. {cure}"
    ]
