"""Observed events in the form that `check` and `fit` work on. `prepare.py` makes them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.inference.data.window import Window
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.readers.observation import Observation

# To pick out a smaller share of the types than one in this many, joining their lists of events
# is quicker than a mask over all events.
_TYPES_PER_CHOSEN_FOR_MASK = 10


@dataclass(frozen=True, eq=False)
class EventRecords:
    """Independent records of events. Each array has an entry for each event, record by record.

    Attributes:
        series: The times, sorted within each record, and the offset of each record.
        window: When the records were observed.
        types: Each event's index among the model's types.
        marks: Each event's mark, or None if the model or the events have none.
        counted: Whether the model has to explain the event. The others are history, or were
            skipped: they excite later events, and have no term of their own in the likelihood.
        input_positions: Each event's index among those that the user gave, or −1 if it comes from
            the model's history.
        notes: What was done to the user's events.
        warnings: What may be wrong with them.
        observation: How the user's events were observed. `window` follows from it.
        record_names: The name of each record, if the user named them.
        jitter: The width over which the times were spread at random, if they were.
        is_simulated: Whether they are the paths of a run.
        multiplicities: In a thinned sample, how many events each one stands for as a source of
            excitation. Otherwise None.
    """

    series: RecordTimes
    window: Window
    types: Integers
    marks: Floats | None
    counted: Mask
    input_positions: Integers = field(repr=False)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    observation: Observation = field(default_factory=Observation, repr=False)
    record_names: NDArray[Any] | None = field(default=None, repr=False)
    jitter: float | None = None
    is_simulated: bool = False
    multiplicities: Integers | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.types)

    @property
    def record_count(self) -> int:
        return len(self.series.offsets) - 1

    @cached_property
    def longest_lag(self) -> float:
        """The longest lag over which an event can act within the window."""
        return self.window.longest_lag(self.series)

    @cached_property
    def tie_count(self) -> int:
        """The number of counted events that have the same time as the one before."""
        times, offsets = self.series.take(self.counted)
        tied = np.flatnonzero(times[1:] == times[:-1]) + 1
        if not len(tied):
            return 0
        starts_a_record = np.isin(tied, offsets)
        return int(np.count_nonzero(~starts_a_record))

    def take(self, chosen: Mask | Integers) -> "EventRecords":
        """Returns the events that a mask or some increasing indices choose, in the same records."""
        if chosen.dtype == bool:
            if chosen.all():
                return self
            chosen = np.flatnonzero(chosen)  # indices are quicker to use several times
        return replace(
            self,
            series=self.series.take(chosen),
            types=self.types[chosen],
            marks=None if self.marks is None else self.marks[chosen],
            counted=self.counted[chosen],
            input_positions=self.input_positions[chosen],
            multiplicities=None if self.multiplicities is None else self.multiplicities[chosen],
        )

    def only_counted(self) -> "EventRecords":
        """Returns the events that the model has to explain."""
        return self.take(self.counted)

    def where_type_in(self, chosen_types: Integers) -> Mask | Integers:
        """Returns a mask or indices for the events of these types, whichever is quicker to make."""
        type_count = self._type_count
        if type_count <= _TYPES_PER_CHOSEN_FOR_MASK * len(chosen_types):
            is_chosen = np.isin(np.arange(type_count), chosen_types)
            return is_chosen[self.types]
        indices = [self._indices_by_type[index] for index in chosen_types if index < type_count]
        return np.sort(np.concatenate([np.empty(0, int), *indices]))

    @cached_property
    def _type_count(self) -> int:
        return int(self.types.max(initial=0)) + 1

    @cached_property
    def _indices_by_type(self) -> list[Integers]:
        order = np.argsort(self.types, kind="stable")
        ends = np.cumsum(np.bincount(self.types))
        return np.split(order, ends[:-1])

    def record_range(self, start: int, stop: int) -> "EventRecords":
        """Returns the records numbered from `start` up to, and not including, `stop`."""
        offsets = self.series.offsets[start : stop + 1]
        chosen = np.zeros_like(self.counted)
        chosen[offsets[0] : offsets[-1]] = True
        part = self.take(chosen)
        return replace(
            part,
            series=RecordTimes(part.series.times, offsets - offsets[0]),
            window=self.window.of_records(slice(start, stop)),
        )

    def with_history_of(self, model: Model) -> "EventRecords":
        """Returns the records with the model's history added to each, as events not counted.

        One sum over past events then covers the history too.
        """
        history = model.history
        if not len(history):
            return self

        def prepend(history_values: Any, values: NDArray[Any]) -> NDArray[Any]:
            for_one_record = np.broadcast_to(history_values, len(history)).astype(values.dtype)
            return np.concatenate([np.tile(for_one_record, self.record_count), values])

        times = prepend(history.times, self.series.times)
        history_owners = np.arange(self.record_count, dtype=np.int32).repeat(len(history))
        owners = np.append(history_owners, self.series.record_numbers())
        order = np.lexsort((times, owners))
        offsets = self.series.offsets + len(history) * np.arange(self.record_count + 1)
        marks = None
        if self.marks is not None:
            marks = prepend(np.nan if history.marks is None else history.marks, self.marks)[order]
        return replace(
            self,
            series=RecordTimes(times[order], offsets),
            types=prepend(process_of(model).history_types, self.types)[order],
            marks=marks,
            counted=prepend(False, self.counted)[order],
            input_positions=prepend(-1, self.input_positions)[order],
        )
