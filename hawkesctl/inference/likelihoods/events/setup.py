"""Joins a user's events to a config with free parameters, and refuses what cannot be fitted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hawkesctl.arrays import Integers, Mask
from hawkesctl.curves.sums.records import shortest_lag
from hawkesctl.errors import InputError, refusal
from hawkesctl.inference.data.memory import require_memory
from hawkesctl.inference.data.prepare import (
    EventFilter,
    filter_events,
    prepare_records,
    require_counted_events,
)
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.differences import stencil
from hawkesctl.inference.likelihoods.events.likelihood import EventLikelihood
from hawkesctl.inference.likelihoods.marks import MarkFit, fit_mark_law
from hawkesctl.inference.parameters.coordinates import LEAST_RANGE_OF_TIME_SCALES, TimeScales
from hawkesctl.inference.parameters.design import Design
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.inference.parameters.template import ModelTemplate
from hawkesctl.model.history import History
from hawkesctl.readers.events import Events
from hawkesctl.readers.type_matching import type_indices

_BYTES_PER_DOUBLE = 8.0
_BYTES_PER_HISTORY_EVENT = 100.0  # in each record, while the history is sorted into it
_WORKING_DOUBLES_PER_EVENT = 12  # beside the columns: times, weights and the recursions' states


def event_likelihood(
    keys: Mapping[str, Any], events: Events, *, jitter: float | None = None, seed: int = 0
) -> EventLikelihood:
    """Returns the likelihood of the events under the model that `keys` describe.

    The arguments are those of `hk.fit`. The laws of marks are fitted here, since the least mark
    decides which events count.
    """
    observed_types = None if events.type_labels is None else events.type_labels.names
    template = ModelTemplate(keys, observed_types, has_marks=events.marks is not None)
    notes = template.notes()
    usable = filter_events(events, template.type_names, template.least_marks())

    end = template.keys.get("T")
    if end is None:
        end = _last_event_time(events, usable.kept)
        notes.append(f"T is the last event, {end:.10g}. Give T if the record runs on.")
    end = template.base_model(end, History()).T  # this validates it

    history = template.history()
    mark_fits = _fit_mark_laws(template, events, usable, end, history)
    for mark_fit in mark_fits:
        notes += mark_fit.notes
    laws = [mark_fit.law for mark_fit in mark_fits]
    base_model = template.base_model(end, history, laws)

    observed = prepare_records(base_model, events, jitter=jitter, seed=seed)
    require_counted_events(observed, "fit")
    require_memory(_BYTES_PER_HISTORY_EVENT * observed.record_count * len(base_model.history))
    records = observed.with_history_of(base_model)

    shortest = shortest_lag(records.series, records.series.take(records.counted))
    time_scales = TimeScales(min(shortest, end / LEAST_RANGE_OF_TIME_SCALES), end)
    space = ParameterSpace(template, base_model, time_scales, laws)
    _add_free_impacts(space, records)

    _require_something_to_estimate(space.design, mark_fits)
    counted = observed.only_counted()
    counts_by_type = np.bincount(counted.types, minlength=template.type_count)
    _require_events_of_each_type(space, counts_by_type)
    _require_enough_times(space.design, counted)
    _require_memory_for_columns(space.design, counts_by_type, records)
    return EventLikelihood(space, observed, records, mark_fits, (*observed.notes, *notes))


def _last_event_time(events: Events, kept: Mask) -> float:
    last_time = float(events.times.max(where=kept, initial=0.0))
    if last_time > 0:
        return last_time
    cause = "no event is after time 0" if kept.any() else "there are no events to fit"
    raise InputError(
        f"{cause}.\nCheck the times' column and origin, the types, and the least mark. "
        "A fit needs events at several times."
    )


def _fit_mark_laws(
    template: ModelTemplate, events: Events, usable: EventFilter, end: float, history: History
) -> list[MarkFit]:
    """Fits each law to the marks in [0, end] of the types that have it."""
    if events.marks is None:
        return [MarkFit.of_fixed_law(law) for law in template.mark_laws]
    history_marks = np.array(history.marks or ())
    history_types: Integers = np.zeros(len(history_marks), int)
    if len(history_marks) and template.type_names is not None and history.types is not None:
        history_types = type_indices(history.types, template.type_names)

    fits = []
    for law in template.mark_laws:
        up_to_end = usable.kept & (events.times <= end) & np.isin(usable.types, law.types)
        in_window = up_to_end & (events.times >= 0)
        in_history = np.isin(history_types, law.types) & (history_marks >= law.least_mark)
        marks_with_history = np.append(events.marks[up_to_end], history_marks[in_history])
        fits.append(fit_mark_law(law, events.marks[in_window], marks_with_history))
    return fits


def _add_free_impacts(space: ParameterSpace, records: EventRecords) -> None:
    if records.marks is None:
        return
    for law in space.mark_laws:
        if law.alpha is not None:
            marks = records.marks[np.isin(records.types, law.types)]
            exponents = law.law(law.estimate).impact_exponents(marks)
            space.design.add_free_impact(law.alpha, law.types, exponents)


def _require_something_to_estimate(design: Design, mark_fits: list[MarkFit]) -> None:
    if design.free_count:
        return
    for mark_fit in mark_fits:
        # A `max` may be read off the marks without the user having asked for that.
        if mark_fit.law.free_names or mark_fit.closed_form.keys() - {"max"}:
            return
    raise InputError(
        "there is nothing to estimate: every parameter has a value.\nWrite fit for those "
        "to estimate, as in g0=fit. To test the model as it stands, use check."
    )


def _require_events_of_each_type(space: ParameterSpace, counts_by_type: Integers) -> None:
    names = space.template.type_names
    targets = space.design.targets[space.design.is_free]
    without_events = targets[counts_by_type[targets] == 0]
    if names is not None and len(without_events):
        raise refusal(
            "types",
            f"{names[without_events[0]]!r:.60} has no events between 0 and T, so nothing "
            "can be estimated of it.\nCheck its spelling, or remove it from the model.",
        )


def _require_enough_times(design: Design, counted: EventRecords) -> None:
    times = counted.series.times
    if len(times) < max(design.free_count, 2):
        raise InputError(
            f"{len(times):,} event(s) between 0 and T are too few to estimate "
            f"{design.free_count:,} parameter(s).\nUse a longer record, or give some a value."
        )
    if times.min() == times.max():
        raise InputError(
            f"all {len(times):,} events are at the same time, {times[0]:g}.\n"
            "Check the column of times, and that it is not rounded too coarsely."
        )


def _require_memory_for_columns(
    design: Design, counts_by_type: Integers, records: EventRecords
) -> None:
    """Each column keeps its derivative rows at every event of its target."""
    rows = [len(stencil(len(design.coordinates_of(column))).weights) for column in design.columns]
    column_doubles = int(counts_by_type[design.targets] @ rows)
    working_doubles = _WORKING_DOUBLES_PER_EVENT * len(records)
    require_memory(_BYTES_PER_DOUBLE * (column_doubles + working_doubles))
