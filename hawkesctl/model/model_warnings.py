"""Warnings that a model is 0 where its user may not expect it.

A table is 0 outside its points, so one that stops short of T switches the baseline off. A callable
is known only by samples, which may miss its spikes.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from hawkesctl.curves.curve import MISSED_FEATURES, tabulate
from hawkesctl.curves.table import Table
from hawkesctl.memo import memoised
from hawkesctl.model.model import Model, baselines_of
from hawkesctl.model.process import Process

# A model of many types may have the same gap in each, and more warnings would go unread.
_MOST_GAP_WARNINGS = 5
# A table that ends within this fraction of T ends at T, but for rounding.
_END_TOLERANCE = 1e-12
_DIGITS_SHOWN = 6  # of a time in a warning


class _Gap(NamedTuple):
    """An interval on which a table is 0.

    Attributes:
        explanation: The end of the warning's sentence, and the cure.
    """

    start: float
    stop: float
    explanation: str


@memoised(32)
def model_warnings(process: Process) -> tuple[str, ...]:
    """Returns the warnings about the model itself, which hold whatever is computed from it."""
    model = process.model
    warnings = gap_warnings(model)
    curves = (*process.kernels.shapes, *baselines_of(model))
    opaque_curves = [curve for curve in curves if curve.is_opaque()]
    if not all(tabulate(curve, model.T).found_all_features for curve in opaque_curves):
        warnings.append(MISSED_FEATURES)
    return tuple(warnings)


def gap_warnings(model: Model, fitted_in_vain: Collection[Table] = ()) -> list[str]:
    """Returns a warning for each gap that a table leaves in a baseline, up to a limit.

    Args:
        model: The model.
        fitted_in_vain: Its step tables whose last value was left to `fit`, though it is never used.
            That value only repeats the one before, so it says nothing of what the user meant.
    """
    warnings = []
    for type_number, baseline in enumerate(baselines_of(model)):
        key = f"g0.{type_number}" if isinstance(model.g0, tuple) else "g0"
        parts = baseline.parts()
        tables = [part for part in parts if isinstance(part, Table)]
        for table in tables:
            gaps = _unintended_gaps(
                table,
                model.T,
                is_whole_baseline=len(parts) == 1,
                is_last_value_free=table in fitted_in_vain,
            )
            for gap in gaps:
                interval = f"from t = {gap.start:g} to {gap.stop:g}"
                warnings.append(f"The table in {key} is 0 {interval}, {gap.explanation}")
    return warnings[:_MOST_GAP_WARNINGS]


def _unintended_gaps(
    table: Table, end: float, *, is_whole_baseline: bool, is_last_value_free: bool
) -> list[_Gap]:
    """Returns the intervals of [0, end] on which the table is 0 and seems not meant to be.

    A gap is taken to be meant if the table's value next to it is 0. A table that is one term of a
    sum is usually meant to act for only part of the time, so it gets fewer warnings.
    """
    first_time = table.t[0]
    if first_time >= end:
        cause = f"which is all of [0, T]: its first t is {first_time:g}."
        return [_Gap(0, end, f"{cause} Count its t from time 0.")]
    is_pulse = len(table.value) == 2 and table.value[0] == table.value[1]
    if is_pulse and not (is_whole_baseline and is_last_value_free):
        return []  # It is meant to start and to end.
    if table.period is not None:
        return _gaps_in_period(table, table.period, end)

    gaps = []
    if is_whole_baseline and first_time > 0 and table.value[0] > 0:
        cure = "If that is meant, start it with a value of 0."
        gaps.append(_Gap(0, first_time, f"before its first point. {cure}"))

    last_time = table.t[-1]
    is_meant_to_stop = table.value[-1] == 0 and not is_last_value_free
    is_cut_short = last_time < end * (1 - _END_TOLERANCE) and not is_meant_to_stop
    last_value_is_new = is_last_value_free or table.value[-1] != table.value[-2]
    last_value_is_unused = last_value_is_new and not table.uses_last_value
    if is_cut_short and (is_whole_baseline or last_value_is_unused):
        cause = f"the last {1 - last_time / end:.1%} of [0, T]"
        if last_value_is_unused:
            cause += ", and its last value is never used"
        cure = (
            f"To hold that value, add a point at t = {_rounded_up(end):g}; to repeat the table, "
            "give period; to stop there, end with a value of 0."
        )
        gaps.append(_Gap(last_time, end, f"{cause}. {cure}"))
    return gaps


def _rounded_up(time: float) -> float:
    """Returns the earliest time that a warning shows exactly, and that is not before `time`."""
    last_digit = 10.0 ** (math.floor(math.log10(time)) + 1 - _DIGITS_SHOWN)
    return math.ceil(time * (1 - _END_TOLERANCE) / last_digit) * last_digit


def _gaps_in_period(table: Table, period: float, end: float) -> list[_Gap]:
    """Returns the gap of a linear table that starts with its period but stops before its end."""
    if table.interpolation != "linear" or table.t[0] > 0:
        return []
    last_time = table.t[-1]
    if table.value[-1] > 0 and last_time < min(period, end):
        return [_Gap(last_time, period, "in each period. To close it, add a point at t = period.")]
    return []
