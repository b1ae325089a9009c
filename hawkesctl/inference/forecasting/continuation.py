"""Moves a fitted model's time 0 to the end of its record, so that simulating it forecasts."""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.composite import Sum, sum_of_curves
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.derived import TailIntegral
from hawkesctl.curves.sums.excitation import excitation
from hawkesctl.curves.table import Table
from hawkesctl.inference.data.compensator import excitations, kernel_shapes_on
from hawkesctl.inference.data.past import Past
from hawkesctl.model.model import Model, baselines_of
from hawkesctl.model.process import process_of

# A part of the baseline that has no formula after T is tabulated at 0 and at these multiples of T.
# Neighbouring points differ by 2.3%, so linear interpolation is right to about 1e-4.
_TABLE_LAGS = np.append(0, np.geomspace(1e-4, 100, 600))
_LARGEST_TABLE_VALUE = 1e100  # a growing curve's table ends before it could overflow

# What events beyond the history add is dropped if it is below this share of the mean rate.
_NEGLIGIBLE_SHARE = 1e-9

# A table whose last time is within this share of T is taken to end with the record.
_TABLE_END_TOLERANCE = 0.01


class Continuation(NamedTuple):
    """The model from the end of the record on, and notes on how it was made."""

    model: Model
    notes: list[str]


def continue_model(model: Model, past: Past) -> Continuation:
    """Returns the model with T as its new time 0, and with what has happened as its history."""
    notes = list(past.notes)
    lags = model.T * _TABLE_LAGS
    event_count = len(past.history)
    if past.older_events is not None:
        event_count += len(past.older_events)

    baselines = []
    for target, baseline in enumerate(baselines_of(model)):
        is_whole_baseline = len(baseline.parts()) == 1
        terms = [
            _continue_curve(term, model.T, lags, notes, is_whole_baseline=is_whole_baseline)
            for term in baseline.parts()
        ]
        inherited = _intensity_beyond_history(model, past, target, lags)
        if inherited.max() > _NEGLIGIBLE_SHARE * event_count / model.T:
            terms.append(Table(t=lags, value=inherited))
        terms = [term for term in terms if term.mass != 0]
        baselines.append(Sum(terms=terms) if len(terms) > 1 else sum_of_curves(terms))

    g0 = baselines if isinstance(model.g0, tuple) else baselines[0]
    continued = model.model_copy(update={"g0": g0, "history": past.history, "start": "empty"})
    return Continuation(continued, list(dict.fromkeys(notes)))


def _continue_curve(
    curve: Curve, end: float, lags: Floats, notes: list[str], *, is_whole_baseline: bool
) -> Curve:
    """Returns one term of a baseline from `end` on, and adds to `notes` what a user should know."""
    if isinstance(curve, Table) and curve.period is None:
        if abs(curve.t[-1] / end - 1) < _TABLE_END_TOLERANCE:
            # Such a table says nothing of what follows the record.
            notes.append(
                "The table in g0 ends with the record, so the forecast holds its last value."
            )
            last_used = -2 if curve.interpolation == "step" else -1
            return Constant(value=curve.value[last_used])
        if is_whole_baseline:
            remaining = max(curve.t[-1] - end, 0.0)
            notes.append(f"The table in g0 is 0 from t = {remaining:g} of the forecast on.")

    continued = curve.continued_from(end)
    if continued is not None:
        return continued
    values = curve(end + lags)
    in_range = np.logical_and.accumulate(values < _LARGEST_TABLE_VALUE)
    notes.append(f"The forecast has g0 as a table, which ends at t = {lags[in_range][-1]:g}.")
    return Table(t=lags[in_range], value=values[in_range])


def _intensity_beyond_history(model: Model, past: Past, target: int, lags: Floats) -> Floats:
    """Returns what the past that the history lacks adds to a type's intensity at T + lags.

    That is the events too old for the history, and the unseen past of a stationary start.
    """
    process = process_of(model)
    times = model.T + lags
    intensity = np.zeros(len(lags))
    if past.older_events is not None:
        for shape, events, weights in excitations(process, past.older_events, target):
            intensity += excitation(shape, events.times, times, weights)[0]
    if process.is_stationary:
        for shape, scales in kernel_shapes_on(process, target):
            rate = float(scales @ (process.steady_rates * process.mean_impacts))
            intensity += TailIntegral(kernel=shape, rate=rate, end=times[-1])(times)
    return intensity
