"""Joins a user's data to a config with free parameters, and refuses what cannot be fitted."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.curves.sums.records import shortest_lag
from hawkesctl.errors import InputError, refusal
from hawkesctl.inference.data.alignment import on_clock
from hawkesctl.inference.data.binning import (
    count_events,
    end_of_whole_bins,
    prepare_counts,
    require_counted_bins,
    width_for_counts,
)
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.memory import require_memory
from hawkesctl.inference.data.prepare import (
    EventFilter,
    filter_events,
    prepare_records,
    require_counted_events,
)
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.rounding import BinChoice, Rounding, choose_rounding
from hawkesctl.inference.data.window import is_skipped
from hawkesctl.inference.differences import stencil
from hawkesctl.inference.likelihoods.counts.likelihood import CountLikelihood
from hawkesctl.inference.likelihoods.events.likelihood import EventLikelihood
from hawkesctl.inference.likelihoods.marks import MarkFit, fit_mark_law
from hawkesctl.inference.parameters.coordinates import LEAST_RANGE_OF_TIME_SCALES, TimeScales
from hawkesctl.inference.parameters.design import Design
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.inference.parameters.template import ModelTemplate
from hawkesctl.inference.parameters.validation import call_for_key
from hawkesctl.model.history import History
from hawkesctl.model.model import Model
from hawkesctl.readers.clock import as_clock
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.events import Events
from hawkesctl.readers.observation import Observation
from hawkesctl.readers.type_matching import type_indices

_BYTES_PER_DOUBLE = 8.0
_BYTES_PER_HISTORY_EVENT = 100.0  # in each record, while the history is sorted into it
_WORKING_DOUBLES_PER_EVENT = 12  # beside the columns: times, weights and the recursions' states
_WORKING_DOUBLES_PER_BIN = 30  # a kernel's weights on a stencil, and the FFT's arrays


def likelihood_of(
    keys: Mapping[str, Any],
    data: Events | Counts,
    *,
    jitter: float | None = None,
    bin_choice: BinChoice = None,
    seed: int = 0,
) -> EventLikelihood | CountLikelihood:
    """Returns the likelihood of the data under the model that `keys` describe.

    The arguments are those of `hk.fit`. The laws of marks are fitted here, since the least mark
    decides which events count.
    """
    clock = call_for_key("clock", as_clock, keys.get("clock"))
    given_end = keys.get("T")
    data = on_clock(data, clock, float(given_end) if isinstance(given_end, Real) else None)
    if data.observation.clock is not None:
        keys = {**keys, "clock": data.observation.clock}
    if isinstance(data, Counts):
        return _likelihood_of_counts(keys, data, width_for_counts(data, jitter, bin_choice), seed)
    observed_types = None if data.type_labels is None else data.type_labels.names
    template = ModelTemplate(keys, observed_types, has_marks=data.marks is not None)
    notes = template.notes()
    usable = filter_events(data, template.type_names, template.least_marks())
    rounding = choose_rounding(data, jitter, bin_choice, has_impact=template.has_impact)
    events = rounding.noted_in(data)

    end = template.keys.get("T")
    if end is None:
        end = _default_end(events, usable.kept, rounding, notes)
    end = template.base_model(end, History()).T  # this validates it
    if rounding.bin_width is not None:
        end = end_of_whole_bins(end, rounding.bin_width, notes)

    history = template.history()
    mark_fits = _fit_mark_laws(template, events, usable, end, history)
    for mark_fit in mark_fits:
        notes += mark_fit.notes
    base_model = template.base_model(end, history, [mark_fit.law for mark_fit in mark_fits])

    observed = prepare_records(base_model, events, jitter=rounding.jitter, seed=seed)
    require_counted_events(observed, "fit")
    if rounding.bin_width is None:
        return _event_likelihood(template, base_model, observed, mark_fits, notes)
    counts = count_events(base_model, observed, rounding.bin_width)
    return _count_likelihood(template, base_model, counts, mark_fits, notes, seed)


def _likelihood_of_counts(
    keys: Mapping[str, Any], counts: Counts, width: float, seed: int
) -> CountLikelihood:
    template = ModelTemplate(keys, counts.type_names)
    notes = template.notes()
    end = template.keys.get("T")
    if end is None:
        end = _end_as_observed(counts.observation)
    if end is None:
        end = counts.width * (counts.by_record.shape[1] - counts.history_bins)
    end = end_of_whole_bins(template.base_model(end, History()).T, width, notes)

    mark_fits = [MarkFit.of_fixed_law(law) for law in template.mark_laws]
    base_model = template.base_model(end, template.history(), template.mark_laws)
    records = prepare_counts(base_model, counts, width)
    return _count_likelihood(template, base_model, records, mark_fits, notes, seed)


def _event_likelihood(
    template: ModelTemplate,
    base_model: Model,
    observed: EventRecords,
    mark_fits: list[MarkFit],
    notes: list[str],
) -> EventLikelihood:
    require_memory(_BYTES_PER_HISTORY_EVENT * observed.record_count * len(base_model.history))
    records = observed.with_history_of(base_model)

    end = base_model.T
    shortest = shortest_lag(records.series, records.series.take(records.counted))
    time_scales = TimeScales(min(shortest, end / LEAST_RANGE_OF_TIME_SCALES), end)
    space = ParameterSpace(template, base_model, time_scales, [fit.law for fit in mark_fits])
    _add_free_impacts(space, records)

    _require_something_to_estimate(space.design, mark_fits)
    counted = observed.only_counted()
    counts_by_type = np.bincount(counted.types, minlength=template.type_count)
    _require_events_of_each_type(space, counts_by_type)
    _require_enough_times(space.design, counted)
    working_doubles = _WORKING_DOUBLES_PER_EVENT * len(records)
    _require_memory_for_columns(space.design, counts_by_type, working_doubles)
    return EventLikelihood(space, observed, records, mark_fits, (*observed.notes, *notes))


def _count_likelihood(
    template: ModelTemplate,
    base_model: Model,
    records: CountRecords,
    mark_fits: list[MarkFit],
    notes: list[str],
    seed: int,
) -> CountLikelihood:
    require_counted_bins(records, "fit")
    time_scales = TimeScales(min(records.width, base_model.T / 2), base_model.T)
    space = ParameterSpace(template, base_model, time_scales, [fit.law for fit in mark_fits])

    _require_something_to_estimate(space.design, mark_fits)
    _require_events_of_each_type(space, records.counts_by_type)
    _require_enough_bins(space.design, records)
    # A column is held once in the cache, and once more for the coefficients' maximum.
    values_by_type = np.full(template.type_count, 2 * np.count_nonzero(records.occupied))
    working_doubles = _WORKING_DOUBLES_PER_BIN * records.counts.size
    _require_memory_for_columns(space.design, values_by_type, working_doubles)
    return CountLikelihood(space, records, mark_fits, (*records.notes, *notes), seed)


def _default_end(events: Events, kept: Mask, rounding: Rounding, notes: list[str]) -> float:
    """Returns T for a config without one, and notes what it is."""
    observation = events.observation
    is_last_day_whole = observation.day_length is not None and not rounding.are_exact
    if observation.day_length is None or is_last_day_whole or observation.ends is not None:
        end = _end_as_observed(observation)
        if end is not None and end > 0:
            if is_last_day_whole and observation.ends is None:
                notes.append(
                    f"T is the end of the last day, {end:.10g}. Give T if the record runs on."
                )
            return end

    # An event that the model leaves out still shows that the record ran until then.
    last_time = float(events.times.max(initial=0.0))
    if last_time <= 0 or not kept.any():
        cause = "no event is after time 0" if kept.any() else "there are no events to fit"
        raise InputError(
            f"{cause}.\nCheck the times' column and origin, the types, and the least mark. "
            "A fit needs events at several times."
        )
    notes.append(f"T is the last event, {last_time:.10g}. Give T if the record runs on.")
    return last_time


def _end_as_observed(observation: Observation) -> float | None:
    """Returns the end of the longest record, if the data say when they end."""
    if observation.ends is not None:
        return float(observation.ends.max(initial=0.0))
    return observation.default_end


def _fit_mark_laws(
    template: ModelTemplate, events: Events, usable: EventFilter, end: float, history: History
) -> list[MarkFit]:
    """Fits each law to the watched marks in [0, end] of the types that have it."""
    if events.marks is None:
        return [MarkFit.of_fixed_law(law) for law in template.mark_laws]
    history_marks = np.array(history.marks or ())
    history_types: Integers = np.zeros(len(history_marks), int)
    if len(history_marks) and template.type_names is not None and history.types is not None:
        history_types = type_indices(history.types, template.type_names)

    record_codes = None if events.record_labels is None else events.record_labels.codes
    is_watched = (events.times >= 0) & ~is_skipped(events.observation, events.times, record_codes)

    fits = []
    for law in template.mark_laws:
        up_to_end = usable.kept & (events.times <= end) & np.isin(usable.types, law.types)
        in_window = up_to_end & is_watched
        in_history = np.isin(history_types, law.types) & (history_marks >= law.least_mark)
        marks_with_history = np.append(events.marks[up_to_end], history_marks[in_history])
        fits.append(fit_mark_law(law, events.marks[in_window], marks_with_history))
    return fits


def _add_free_impacts(space: ParameterSpace, records: EventRecords) -> None:
    if records.marks is None:
        return
    for law in space.mark_laws:
        if law.alpha is not None:
            if space.base_model.history.bins is not None:
                raise refusal(
                    law.alpha.key,
                    "cannot be fitted after a history of counts, which have no marks.\n"
                    "Give it a number, or list the history's events.",
                )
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


def _require_events_of_each_type(space: ParameterSpace, counts_by_type: Floats | Integers) -> None:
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


def _require_enough_bins(design: Design, records: CountRecords) -> None:
    bin_count = int(np.count_nonzero(records.watched))
    if min(bin_count * len(records.counts), records.event_count) < design.free_count:
        raise InputError(
            f"{records.event_count:,} event(s) in {bin_count:,} bin(s) are too few to estimate "
            f"{design.free_count:,} parameter(s).\nUse a longer record or narrower bins, or give "
            "some parameters a value."
        )


def _require_memory_for_columns(
    design: Design, values_by_type: Integers, working_doubles: int
) -> None:
    """Each column keeps its derivative rows at so many events or bins of its target."""
    rows = [len(stencil(len(design.coordinates_of(column))).weights) for column in design.columns]
    column_doubles = int(values_by_type[design.targets] @ rows)
    require_memory(_BYTES_PER_DOUBLE * (column_doubles + working_doubles))
