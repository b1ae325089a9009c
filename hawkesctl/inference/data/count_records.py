"""Observed counts in the form that `check` and `fit` work on. `binning.py` makes them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.window import Window
from hawkesctl.readers.observation import Observation

# A sample has this many stretches, as one of events does. Each follows a history of so many times
# its own length, and what came before that is left to the baseline.
_STRETCH_COUNT = 12
_HISTORY_PER_STRETCH = 2


@dataclass(frozen=True, eq=False)
class CountRecords:
    """Independent records of counts, in bins of one width.

    Attributes:
        counts: Whole numbers as doubles, of shape (types, records, bins). The types are the
            model's. A record that has ended is filled up with zeros.
        width: The width of a bin.
        first_bins: The number of each record's first bin, of shape (1 or records,). Bin 0 starts at
            time 0, and earlier bins are history.
        watched: Which bins the model has to explain, of shape (records, bins). The events in the
            others excite later ones, and add no term to the likelihood.
        window: When the records were watched, in whole bins.
        notes: What was done to the user's data.
        warnings: What may be wrong with them.
        observation: How the user's data were observed.
        record_names: The name of each record, if the user named them.
        events: The events that were counted, if the user gave events.
    """

    counts: Floats = field(repr=False)
    width: float
    first_bins: Integers
    watched: Mask = field(repr=False)
    window: Window
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    observation: Observation = field(default_factory=Observation, repr=False)
    record_names: NDArray[Any] | None = field(default=None, repr=False)
    events: EventRecords | None = field(default=None, repr=False)

    @property
    def record_count(self) -> int:
        return self.counts.shape[1]

    @property
    def bins_per_record(self) -> int:
        return self.counts.shape[2]

    @property
    def bin_numbers(self) -> Integers:
        """The number of each bin, of shape (1 or records, bins)."""
        return self.first_bins[:, None] + np.arange(self.bins_per_record)

    @property
    def edges(self) -> Floats:
        """The times of the bins' edges, of shape (1 or records, bins + 1)."""
        return self.width * (self.first_bins[:, None] + np.arange(self.bins_per_record + 1))

    @cached_property
    def occupied(self) -> Mask:
        """Which watched bins have events, of shape (records, bins)."""
        return self.watched & self.counts.any(axis=0)

    @cached_property
    def counts_by_type(self) -> Floats:
        """The number of events of each type in the watched bins."""
        return self.counts.sum(axis=(1, 2), where=self.watched)

    @property
    def event_count(self) -> int:
        """The number of events in the watched bins."""
        return int(self.counts_by_type.sum())

    def sample(self, occupied_count: int) -> "CountRecords":
        """Returns stretches from all over the records, with about so many occupied bins in all.

        Each stretch is a record of its own, on the same clock.
        """
        occupied = np.flatnonzero(self.occupied)
        bin_count = occupied_count / len(occupied) * np.count_nonzero(self.watched)
        length = min(int(bin_count / _STRETCH_COUNT) + 1, self.bins_per_record)
        history = min(_HISTORY_PER_STRETCH * length, self.bins_per_record - length)

        positions = np.linspace(0, len(occupied) - 1, round(bin_count / length)).astype(int)
        records, middles = np.divmod(occupied[positions], self.bins_per_record)
        firsts = np.clip(
            middles - length // 2 - history, 0, self.bins_per_record - length - history
        )
        offsets = np.arange(history + length)
        chosen = records[:, None], firsts[:, None] + offsets
        has_its_past = (offsets >= history) | (firsts[:, None] == 0)
        return replace(
            self,
            counts=self.counts[:, *chosen],
            first_bins=np.broadcast_to(self.first_bins, self.record_count)[records] + firsts,
            watched=self.watched[chosen] & has_its_past,
            window=self.window.of_records(records),
            events=None,
        )
