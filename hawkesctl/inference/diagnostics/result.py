"""What `check` returns."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.inference.data.compensator import time_change
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.gap_tests import gaps_of
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of


@dataclass(frozen=True, eq=False)
class ResidualTests:
    """The time-change test of the events of one type, or of all types together.

    Attributes:
        events: The number of events tested.
        compensator: Λ at T, summed over the records. It is the number of events expected.
        log_likelihood: Σ log λ over the events, less the compensator.
        ks_statistic: The Kolmogorov–Smirnov distance of the transformed gaps from Exp(1).
        ks_pvalue: Its p-value.
        gap_correlation: Spearman's correlation of each transformed gap with the next.
        independence_pvalue: Its p-value.
        transformed: Λ at each event, with the records joined end to end.
    """

    events: int
    compensator: float
    log_likelihood: float
    ks_statistic: float
    ks_pvalue: float
    gap_correlation: float
    independence_pvalue: float
    transformed: Floats = field(repr=False)

    @property
    def gaps(self) -> Floats:
        """The gaps in transformed time, the first counted from 0. They should be Exp(1)."""
        return gaps_of(self.transformed)

    @property
    def smallest_pvalue(self) -> float:
        return min(self.ks_pvalue, self.independence_pvalue)

    def as_json(self) -> dict[str, Any]:
        """Returns the attributes by name, without the arrays."""
        return {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.repr}


@dataclass(frozen=True, eq=False)
class TypeResult(ResidualTests):
    """The time-change test of the events of the type called `name`."""

    name: str


@dataclass(frozen=True, eq=False)
class CheckResult(ResidualTests):
    """How well a model fits some events. The inherited attributes are of all types together.

    Attributes:
        rejected: Whether a test rejects the model.
        verdict: The conclusion in words.
        notes: What was done to the events.
        warnings: Why the result may not be trustworthy.
        times: The time of each event tested, record by record.
        intensity: The intensity of each event's own type, just before it.
        types: The tests of each type. It is empty for a model without types.
    """

    rejected: bool
    verdict: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    times: Floats = field(repr=False)
    intensity: Floats = field(repr=False)
    types: tuple[TypeResult, ...] = field(repr=False)
    _model: Model = field(repr=False)  # its history may have moved into `_records`
    _records: EventRecords = field(repr=False)

    @property
    def places(self) -> Integers:
        """The index of each tested event among those that were given."""
        return self._records.input_positions[self._records.counted]

    @property
    def T(self) -> float:
        return self._model.T

    @property
    def records(self) -> int:
        """The number of records."""
        return self._records.record_count

    @property
    def first_record_end(self) -> float:
        return float(self._records.window.record_ends[0])

    def first_record(self) -> Floats:
        """Returns the times of the tested events of the first record."""
        count = np.count_nonzero(self._records.record_range(0, 1).counted)
        return self.times[:count]

    def along_first_record(self, t: Floats) -> tuple[Floats, Floats]:
        """Returns the first record's total intensity, and its Λ, at sorted times up to its end."""
        record = self._records.record_range(0, 1)
        along = time_change(process_of(self._model), record, RecordTimes.single(t))
        return along.intensity, along.transformed

    def as_json(self) -> dict[str, Any]:
        """Returns what `hawkesctl check --json` prints."""
        report = super().as_json()
        if self.types:
            report["types"] = [{"name": tests.name} | tests.as_json() for tests in self.types]
        return report
