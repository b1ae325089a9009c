"""Moves a fitted model's time 0 to the end of its record, so that simulating it forecasts."""

from collections.abc import Iterator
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
from hawkesctl.readers.clock import Clock

# A part of the baseline that has no formula after T is tabulated at 0 and at these multiples of T.
# Neighbouring points differ by 2.3%, so linear interpolation is right to about 1e-4.
_TABLE_LAGS = np.append(0, np.geomspace(1e-4, 100, 600))
_LARGEST_TABLE_VALUE = 1e100  # a growing curve's table ends before it could overflow

# What events beyond the history add is dropped if it is below this share of the mean rate.
_NEGLIGIBLE_SHARE = 1e-9

# A table may end with the record if its last time is within this share of its span from T.
_TABLE_END_TOLERANCE = 0.01


class Continuation(NamedTuple):
    """The model from the end of the record on.

    Attributes:
        model: That model.
        notes: How it was made.
        baselines: The key and the curve in that model of each term of a fitted baseline, by its
            key in the fitted model. A term that has ended is left out.
        now: The time in the record at which it starts, or None if it is a record of its own.
        span: The fitted model's T.
    """

    model: Model
    notes: list[str]
    baselines: dict[str, tuple[str, Curve]]
    now: float | None
    span: float

    def continue_term(self, term: Curve) -> Curve:
        """Returns a term of a baseline with other parameters, continued as the model's own are."""
        if self.now is None:
            return term
        return _continue_term(term, self.now, self.span, "g0", [], is_whole_baseline=False)


def continue_model(model: Model, past: Past) -> Continuation:
    """Returns the model from the end of its record on, with what has happened as its history."""
    notes = list(past.notes)
    now = model.T if past.now is None else past.now
    clock = model.clock
    if clock is not None:
        clock = (
            clock.moved_to(now) if past.date is None else Clock(unit=clock.unit, origin=past.date)
        )
    if past.is_new_record:
        unchanged = {
            term_key: (term_key, term)
            for key, baseline in _keyed_baselines(model)
            for term_key, term in _keyed_terms(baseline, key)
        }
        new_record = model.model_copy(update={"clock": clock})
        return Continuation(new_record, notes, unchanged, None, model.T)

    lags = model.T * _TABLE_LAGS
    event_count = past.history.event_count
    if past.older_events is not None:
        event_count += len(past.older_events)

    baselines = []
    places = {}
    for target, (key, baseline) in enumerate(_keyed_baselines(model)):
        is_whole = len(baseline.parts()) == 1
        terms = {}
        for term_key, term in _keyed_terms(baseline, key):
            remainder = _continue_term(term, now, model.T, key, notes, is_whole_baseline=is_whole)
            # A term that was estimated at 0 stays, since other draws of it are not 0.
            if remainder.mass != 0 or term.mass == 0:
                terms[term_key] = remainder
        curves = list(terms.values())
        inherited = _intensity_beyond_history(model, past, target, now + lags)
        if inherited.max() > _NEGLIGIBLE_SHARE * event_count / model.T:
            curves.append(Table(t=lags, value=inherited))
        baselines.append(Sum(terms=curves) if len(curves) > 1 else sum_of_curves(curves))
        for term_key, place in zip(terms, _keyed_terms(baselines[-1], key), strict=False):
            places[term_key] = place

    g0 = baselines if isinstance(model.g0, tuple) else baselines[0]
    changes = {"g0": g0, "history": past.history, "start": "empty", "clock": clock}
    continued = model.model_copy(update=changes)
    return Continuation(continued, list(dict.fromkeys(notes)), places, now, model.T)


def _keyed_baselines(model: Model) -> Iterator[tuple[str, Curve]]:
    for target, baseline in enumerate(baselines_of(model)):
        yield f"g0.{target}" if isinstance(model.g0, tuple) else "g0", baseline


def _keyed_terms(curve: Curve, key: str) -> Iterator[tuple[str, Curve]]:
    """Yields the curves that add up to one, each with its dotted key."""
    if not isinstance(curve, Sum):
        yield key, curve
        return
    for index, term in enumerate(curve.terms):
        yield from _keyed_terms(term, f"{key}.terms.{index}")


def _continue_term(
    term: Curve, now: float, span: float, key: str, notes: list[str], *, is_whole_baseline: bool
) -> Curve:
    if isinstance(term, Table) and term.period is None:
        return _continue_table(term, now, key, notes, is_whole_baseline=is_whole_baseline)
    return _continue_curve(term, now, span * _TABLE_LAGS, notes)


def _continue_table(
    table: Table, end: float, key: str, notes: list[str], *, is_whole_baseline: bool
) -> Curve:
    """Returns a table without a period from `end` on, and adds to `notes` how it ends."""
    remainder = table.continued_from(end)
    assert remainder is not None
    if not _ends_with_record(table, end):
        if is_whole_baseline or remainder.mass != 0:
            notes.append(
                f"The table in {key} is 0 from t = {_end_of_support(remainder):g} of the "
                "forecast on."
            )
        return remainder

    notes.append(f"The table in {key} ends with the record, so the forecast holds its last value.")
    if not isinstance(remainder, Table):
        last_used = -2 if table.interpolation == "step" else -1
        return Constant(value=table.value[last_used])
    last_value = remainder.value[-1]
    if set(remainder.value) == {last_value}:
        return Constant(value=last_value)
    times = (*remainder.t, end * _TABLE_LAGS[-1])
    return remainder.model_copy(update={"t": times, "value": (*remainder.value, last_value)})


def _ends_with_record(table: Table, end: float) -> bool:
    """Returns whether the table's last point only closes the record, as one near T does.

    A table with two points from T on describes what follows the record, however briefly.
    """
    if table.t[-2] >= end:
        return False
    span = table.t[-1] - table.t[0]
    return abs(table.t[-1] - end) < _TABLE_END_TOLERANCE * span


def _end_of_support(remainder: Curve) -> float:
    """Returns the time from which what remains of a table is 0 for good."""
    if not isinstance(remainder, Table) or remainder.mass == 0:
        return 0.0
    last_positive = np.flatnonzero(remainder.value[:-1]).max(initial=0)
    return remainder.t[-1] if remainder.value[-1] > 0 else remainder.t[last_positive + 1]


def _continue_curve(curve: Curve, end: float, lags: Floats, notes: list[str]) -> Curve:
    """Returns one term of a baseline from `end` on, and adds to `notes` what a user should know."""
    continued = curve.continued_from(end)
    if continued is not None:
        return continued
    values = curve(end + lags)
    in_range = np.logical_and.accumulate(values < _LARGEST_TABLE_VALUE)
    notes.append(f"The forecast has g0 as a table, which ends at t = {lags[in_range][-1]:g}.")
    return Table(t=lags[in_range], value=values[in_range])


def _intensity_beyond_history(model: Model, past: Past, target: int, times: Floats) -> Floats:
    """Returns what the past that the history lacks adds to a type's intensity at some times.

    That is the events too old for the history, and the unseen past of a stationary start.
    """
    process = process_of(model)
    intensity = np.zeros(len(times))
    if past.older_events is not None:
        for shape, events, weights in excitations(process, past.older_events, target):
            intensity += excitation(shape, events.times, times, weights)[0]
    if process.is_stationary:
        for shape, scales in kernel_shapes_on(process, target):
            rate = float(scales @ (process.steady_rates * process.mean_impacts))
            intensity += TailIntegral(kernel=shape, rate=rate, end=times[-1])(times)
    return intensity
