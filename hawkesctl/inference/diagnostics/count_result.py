"""What `check` returns for counts."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers, offsets_of
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.memory import require_memory
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.rounding import bin_numbers
from hawkesctl.inference.diagnostics.count_transforms import CountLaw
from hawkesctl.inference.diagnostics.result import (
    CheckResult,
    Conclusion,
    ResidualTests,
    TestResults,
)
from hawkesctl.inference.diagnostics.time_change import time_change_test
from hawkesctl.model.model import Model

_BYTES_PER_SPREAD_EVENT = 150  # while they are sorted and tested


class BinSeries(NamedTuple):
    """The counts of one type, or of all together, in the watched bins of record after record.

    Attributes:
        counts: Each bin's count.
        compensators: Its part of Λ, which includes what its own events add.
        law: The law of its count, given the bins before it.
        uniforms: Its randomised probability integral transform.
        log_probabilities: The logarithm of the probability of its count under `law`.
    """

    counts: Floats
    compensators: Floats
    law: CountLaw
    uniforms: Floats
    log_probabilities: Floats

    @property
    def pearson_residuals(self) -> Floats:
        """Each count less its mean, over its standard deviation. It is NaN if that is 0."""
        deviations = np.where(self.law.theta > 0, np.sqrt(self.law.variance), np.nan)
        return (self.counts - self.law.mean) / deviations

    @property
    def dispersion(self) -> float:
        """The mean square of the Pearson residuals, which is 1 under the right model."""
        squares = self.pearson_residuals[self.law.theta > 0] ** 2
        return float(squares.mean()) if len(squares) else 1.0


class SpreadEvents:
    """The counted events, each put at random in its bin. It serves the outputs for each event."""

    def __init__(self, model: Model, records: CountRecords, seed: int) -> None:
        self._model = model
        self._records = records
        self._seed = seed

    @cached_property
    def check(self) -> CheckResult:
        """The time-change test of those events. Its p-values are not those of the counts."""
        records = self._records
        require_memory(_BYTES_PER_SPREAD_EVENT * records.counts.sum())
        events = _events_at_bin_starts(records) if records.events is None else records.events
        bins = bin_numbers(events.series.times, records.width)
        columns = bins - records.first_bins[0]
        is_binned = columns < records.bins_per_record
        events = events.take(is_binned)
        owners = events.series.record_numbers()

        shares = np.random.default_rng(self._seed).random(len(events))
        times = records.width * (bins[is_binned] + shares)
        order = np.lexsort((times, owners))
        spread = replace(
            events,
            series=RecordTimes(times[order], events.series.offsets),
            window=records.window,
            types=events.types[order],
            marks=None if events.marks is None else events.marks[order],
            counted=records.watched[owners, columns[is_binned]][order],
            input_positions=events.input_positions[order],
        )
        return time_change_test(self._model, spread)


def _events_at_bin_starts(records: CountRecords) -> EventRecords:
    """Returns an event for each that was counted. Its position in the input is its bin's number."""
    by_record = np.moveaxis(records.counts, 0, 2).astype(np.int64)
    _, columns, types = np.unravel_index(
        np.repeat(np.arange(by_record.size), by_record.ravel()), by_record.shape
    )
    bins = columns + records.first_bins[0]
    series = RecordTimes(records.width * bins, offsets_of(by_record.sum(axis=(1, 2))))
    return EventRecords(series, records.window, types, None, bins >= 0, bins)


@dataclass(frozen=True, eq=False)
class CountTests(TestResults):
    """The tests of the counts of one type, or of all types together.

    The KS test and the rank correlation are of the bins' uniform transforms. The log-likelihood of
    one of several types is that of its own counts, given all earlier bins.

    Attributes:
        bin: The width of a bin.
        dispersion: The mean square of the Pearson residuals, which is 1 under the right model.
        dispersion_pvalue: The p-value of the transforms' spread.
        series: The counts and their laws.
        name: The type's name, or None for all types together.
    """

    bin: float
    dispersion: float
    dispersion_pvalue: float
    series: BinSeries = field(repr=False)
    name: str | None = field(repr=False)
    _spread: SpreadEvents = field(repr=False)
    _type: int | None = field(repr=False)

    @property
    def pvalues(self) -> dict[str, float]:
        direction = "more" if self.dispersion > 1 else "less"
        return {
            "the counts do not have its law": self.ks_pvalue,
            f"the counts vary {direction} than it allows": self.dispersion_pvalue,
            "its errors in consecutive bins are not independent": self.independence_pvalue,
            self.DRIFT: self.drift_pvalue,
        }

    @property
    def sample_size(self) -> int:
        return min(self.events, len(self.series.counts))

    @property
    def expected_after_last_event(self) -> float:
        last = np.flatnonzero(self.series.counts).max(initial=-1)
        return float(self.series.compensators[last + 1 :].sum())

    def cumulative_counts(self) -> tuple[Floats, Floats]:
        return np.cumsum(self.series.compensators), np.cumsum(self.series.counts)

    @property
    def transformed(self) -> Floats:
        """Λ at each event, with the events spread over their bins."""
        return self._of_spread_events.transformed

    @property
    def gaps(self) -> Floats:
        """The gaps between those transformed times, the first counted from 0."""
        return self._of_spread_events.gaps

    @property
    def _of_spread_events(self) -> ResidualTests:
        check = self._spread.check
        return check if self._type is None else check.types[self._type]


@dataclass(frozen=True, eq=False)
class CountCheckResult(Conclusion, CountTests):
    """How well a model fits some counts. The inherited tests are of all types together.

    It has the attributes of a `CheckResult` too. Those with an entry for each event are computed
    when they are first asked for, with the events spread at random over their bins.

    Attributes:
        types: The tests of each type. It is empty for a model without types.
    """

    types: tuple[CountTests, ...] = field(repr=False)
    _records: CountRecords = field(repr=False)

    @property
    def times(self) -> Floats:
        return self._spread.check.times

    @property
    def intensity(self) -> Floats:
        return self._spread.check.intensity

    @property
    def places(self) -> Integers:
        """The index of each event among those given, or its bin's number if counts were given."""
        return self._spread.check.places

    @property
    def records(self) -> int:
        """The number of records."""
        return self._records.record_count

    @property
    def bin_starts(self) -> Floats:
        """The time at which each watched bin starts, record after record."""
        _, columns = np.nonzero(self._records.watched)
        return self.bin * (columns + self._records.first_bins[0])

    @property
    def bin_records(self) -> Integers:
        """The number of each watched bin's record."""
        return np.nonzero(self._records.watched)[0]

    def counts_so_far(self, record: int, t: Floats) -> Floats:
        """Returns a record's tested events up to each time, in the shape (times, types).

        They rise evenly across a bin.
        """
        records = self._records
        edges = records.edges[record if len(records.first_bins) > 1 else 0]
        by_type = [
            np.interp(t, edges, np.append(0, np.cumsum(counts * records.watched[record])))
            for counts in records.counts[:, record]
        ]
        return np.column_stack(by_type)

    def first_record(self) -> Floats:
        return self._spread.check.first_record()

    def along_first_record(self, t: Floats) -> tuple[Floats, Floats]:
        return self._spread.check.along_first_record(t)
