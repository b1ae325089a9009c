"""What `check` returns for events, and the parts of that which it returns for counts too."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.inference.data.compensator import time_change
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.gap_tests import gaps_of
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.readers.clock import Clock

_KEYS_OF_COUNTS = ("bin", "dispersion", "dispersion_pvalue")


@dataclass(frozen=True, eq=False)
class TestResults(ABC):
    """The tests of one type, or of all types together, whether on events or on counts.

    Attributes:
        events: The number of events tested.
        compensator: Λ at T, summed over the records. It is the number of events expected.
        log_likelihood: The log-likelihood.
        ks_statistic: The Kolmogorov–Smirnov distance of the residuals from their law.
        ks_pvalue: Its p-value.
        gap_correlation: Spearman's correlation of each residual with the next.
        independence_pvalue: Its p-value.
        drift_statistic: How far the events run ahead of Λ or behind it (see `drift.py`).
        drift_pvalue: Its p-value.
    """

    DRIFT: ClassVar[str] = (
        "it expects too many events in one part of the record, and too few in another"
    )

    events: int
    compensator: float
    log_likelihood: float
    ks_statistic: float
    ks_pvalue: float
    gap_correlation: float
    independence_pvalue: float
    drift_statistic: float
    drift_pvalue: float

    @property
    @abstractmethod
    def pvalues(self) -> dict[str, float]:
        """The p-value of each test, by the words for what a small one shows."""

    @property
    @abstractmethod
    def sample_size(self) -> int:
        """The number of observations that give the tests their power."""

    @property
    @abstractmethod
    def expected_after_last_event(self) -> float:
        """What Λ gains between the last event and the end."""

    @abstractmethod
    def cumulative_counts(self) -> tuple[Floats, Floats]:
        """Returns Λ and the number of events so far, at points all along the records."""

    @property
    def smallest_pvalue(self) -> float:
        return min(self.pvalues.values())

    def as_json(self) -> dict[str, Any]:
        """Returns the attributes by name, without the arrays. Those of bins may be None."""
        report = {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.repr}
        for key in _KEYS_OF_COUNTS:
            report.setdefault(key, None)
        types = getattr(self, "types", ())
        if types:
            report["types"] = [{"name": tests.name} | tests.as_json() for tests in types]
        return report


@dataclass(frozen=True, eq=False)
class Conclusion:
    """What a check concludes.

    Attributes:
        rejected: Whether a test rejects the model.
        verdict: The conclusion in words.
        notes: What was done to the data.
        warnings: Why the result may not be trustworthy.
        clock: That of the data's times, or else the model's.
    """

    rejected: bool
    verdict: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    clock: Clock | None = field(repr=False)
    _model: Model = field(repr=False)  # for one record of events, its history is among those

    @property
    def T(self) -> float:
        return self._model.T


@dataclass(frozen=True, eq=False)
class ResidualTests(TestResults):
    """The time-change test of the events of one type, or of all types together.

    The residuals are the gaps between the transformed times, and their law is Exp(1). The
    log-likelihood is Σ log λ over the events, less the compensator.

    Attributes:
        transformed: Λ at each event, with the records joined end to end.
    """

    transformed: Floats = field(repr=False)

    @property
    def gaps(self) -> Floats:
        """The gaps in transformed time, the first counted from 0. They should be Exp(1)."""
        return gaps_of(self.transformed)

    @property
    def pvalues(self) -> dict[str, float]:
        return {
            "the transformed gaps are not exponential": self.ks_pvalue,
            "consecutive gaps are not independent": self.independence_pvalue,
            self.DRIFT: self.drift_pvalue,
        }

    @property
    def sample_size(self) -> int:
        return self.events

    @property
    def expected_after_last_event(self) -> float:
        return self.compensator - (self.transformed[-1] if self.events else 0.0)

    def cumulative_counts(self) -> tuple[Floats, Floats]:
        return self.transformed, np.arange(1.0, self.events + 1)


@dataclass(frozen=True, eq=False)
class TypeResult(ResidualTests):
    """The time-change test of the events of the type called `name`."""

    name: str


@dataclass(frozen=True, eq=False)
class CheckResult(Conclusion, ResidualTests):
    """How well a model fits some events. The inherited tests are of all types together.

    Attributes:
        times: The time of each event tested, record by record.
        intensity: The intensity of each event's own type, just before it.
        types: The tests of each type. It is empty for a model without types.
    """

    times: Floats = field(repr=False)
    intensity: Floats = field(repr=False)
    types: tuple[TypeResult, ...] = field(repr=False)
    _records: EventRecords = field(repr=False)

    @property
    def places(self) -> Integers:
        """The index of each tested event among those that were given."""
        return self._records.input_positions[self._records.counted]

    @property
    def records(self) -> int:
        """The number of records."""
        return self._records.record_count

    @property
    def first_record_end(self) -> float:
        return float(self._records.window.record_ends[0])

    def skipped_in_first_record(self) -> Floats:
        """Returns the start and the stop of each stretch that it skips, of shape (stretches, 2)."""
        stretches = self._records.window.edges[0, 1:-1].reshape(-1, 2)
        return stretches[stretches[:, 0] < stretches[:, 1]]

    def counts_so_far(self, record: int, t: Floats) -> Floats:
        """Returns a record's tested events up to each time, in the shape (times, types)."""
        events = self._records.record_range(record, record + 1).only_counted()
        by_type = [
            np.searchsorted(events.series.times[events.types == index], t, side="right")
            for index in range(process_of(self._model).size)
        ]
        return np.column_stack(by_type).astype(float)

    def first_record(self) -> Floats:
        """Returns the times of the tested events of the first record."""
        count = np.count_nonzero(self._records.record_range(0, 1).counted)
        return self.times[:count]

    def along_first_record(self, t: Floats) -> tuple[Floats, Floats]:
        """Returns the first record's total intensity, and its Λ, at sorted times up to its end."""
        record = self._records.record_range(0, 1)
        along = time_change(process_of(self._model), record, RecordTimes.single(t))
        return along.intensity, along.transformed
