"""The likelihood of a held-out window, under a fit and under a Poisson model of the same past."""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.backtest.splits import Observed
from hawkesctl.inference.data.bin_probabilities import BinProbabilities, constant_part
from hawkesctl.inference.data.bin_sums import bin_means
from hawkesctl.inference.data.binning import count_events, prepare_counts
from hawkesctl.inference.data.compensator import time_change
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.prepare import prepare_records
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.rounding import Rounding
from hawkesctl.inference.results.fit import Fit
from hawkesctl.model.history import History
from hawkesctl.model.model import Model, baselines_of, mark_laws, type_names
from hawkesctl.model.process import process_of
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.events import Events

# A type with no events yet is taken to have had this many, so that its first is not impossible.
_EVENTS_OF_AN_UNSEEN_TYPE = 0.5


class HeldOut(NamedTuple):
    """What happened in a window.

    Attributes:
        events: The number of events that the fit describes.
        left_out: The number of others, which have another type or too small a mark.
        has_mark_above_max: Whether a mark is larger than the fit allows.
        poisson_mean: The count that a Poisson model of the past expects.
        log_likelihood: That of the times and types, or of the counts, under the fit.
        poisson_log_likelihood: The same under that Poisson model, which has a rate for each type.
    """

    events: int
    left_out: int
    has_mark_above_max: bool
    poisson_mean: float
    log_likelihood: float
    poisson_log_likelihood: float


def evaluate_window(
    found: Fit, past: Observed, window: Observed, ahead: float, rounding: Rounding, seed: int
) -> HeldOut:
    """Evaluates a window whose time 0 is the end of the past that was fitted.

    `rounding` is how the fit treated the times, and `seed` is for any jitter.
    """
    rates = _poisson_rates(found.model, records_for(found.model, past, rounding, seed))
    model = found.forecast.model_copy(update={"T": ahead, "clock": None})
    if rounding.jitter is not None:
        rounding = rounding._replace(jitter=min(rounding.jitter, ahead))
    records = records_for(model, _of_known_types(model, window), rounding, seed)

    if isinstance(records, CountRecords):
        log_likelihoods = _of_counts(model, records, rates)
        events = records.events
    else:
        log_likelihoods = _of_events(model, records, rates)
        events = records
    count = int(_counts_by_type(model, records).sum())
    total = int(window.by_record.sum()) if isinstance(window, Counts) else len(window)
    return HeldOut(
        count,
        total - count,
        events is not None and _has_mark_above_max(model, events),
        float(rates.sum()) * ahead,
        *log_likelihoods,
    )


def records_for(
    model: Model, data: Observed, rounding: Rounding, seed: int
) -> EventRecords | CountRecords:
    """Returns the data as a model sees them."""
    if isinstance(data, Counts):
        return prepare_counts(model, data, rounding.bin_width or data.width)
    events = prepare_records(model, rounding.noted_in(data), jitter=rounding.jitter, seed=seed)
    if rounding.bin_width is None:
        return events
    return count_events(model, events, rounding.bin_width)


def _of_known_types(model: Model, window: Observed) -> Observed:
    """Leaves out events of types that the model lacks, which may be all that a window has."""
    has_types = isinstance(model.g0, tuple)
    if isinstance(window, Events) and window.type_labels is not None and has_types:
        return window.take(window.type_labels.places_in(type_names(model)) >= 0)
    return window


def _counts_by_type(model: Model, records: EventRecords | CountRecords) -> Floats:
    if isinstance(records, CountRecords):
        return records.counts_by_type
    counts = np.bincount(records.types[records.counted], minlength=len(baselines_of(model)))
    return counts.astype(float)


def _poisson_rates(model: Model, records: EventRecords | CountRecords) -> Floats:
    """Returns each type's number of events over the time that was watched."""
    window = records.window
    watched_time = window.watched_up_to(np.array([window.end]), records.record_count)[0]
    return np.maximum(_counts_by_type(model, records), _EVENTS_OF_AN_UNSEEN_TYPE) / watched_time


def _of_events(model: Model, records: EventRecords, rates: Floats) -> tuple[float, float]:
    """Returns the log-likelihood of events under the model, and under constant rates."""
    counted = records.only_counted()
    poisson = float(np.log(rates)[counted.types].sum() - rates.sum() * model.T)

    # Summing the history with the events is quicker than tabulating what it leaves behind.
    sources = records.with_history_of(model)
    only_bins = History.of(np.empty(0), bins=model.history.bins)
    process = process_of(model.model_copy(update={"history": only_bins}))
    total = 0.0
    for target in range(process.size):
        times = counted.series.take(counted.types == target)
        at_events = time_change(process, sources, times, target)
        with np.errstate(divide="ignore"):
            total += float(np.log(at_events.intensity).sum()) - at_events.compensator
    return total, poisson


def _of_counts(model: Model, records: CountRecords, rates: Floats) -> tuple[float, float]:
    """Returns the log-likelihood of counts under the model, and under constant rates."""
    from scipy.stats import poisson

    counts = records.counts[:, records.watched]
    inherited, same_bin = bin_means(process_of(model), records)
    probabilities = BinProbabilities(counts, inherited[:, records.watched], same_bin)
    total = float(probabilities.log_probabilities.sum()) + constant_part(counts)
    return total, float(poisson.logpmf(counts, rates[:, None] * records.width).sum())


def _has_mark_above_max(model: Model, events: EventRecords) -> bool:
    if events.marks is None:
        return False
    largest_marks = np.array([law.support()[1] for law in mark_laws(model)])
    return bool((events.marks > largest_marks[events.types]).any())
