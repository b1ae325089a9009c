"""Observed counts: the numbers of events in consecutive bins of one width."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkesctl.arrays import Integers
from hawkesctl.readers.observation import observation_with_skips


class Counts:
    """The numbers of events in consecutive bins, of which the first starts at time 0.

    Args:
        counts: Whole numbers, of shape (bins,) or (bins, types).
        width: The width of a bin, in the model's unit of time.
        types: The name of each column of `counts`. By default they go by their numbers.
        skip: Pairs (A, B), for the stretches that were not watched, or not completely.

    Attributes:
        by_record: All the counts, of shape (records, bins, types). A record that is shorter than
            the others is filled up with zeros, and has its end in `observation`.
        width: The width of a bin.
        history_bins: The number of bins at the start of each record that lie before time 0.
        type_names: The name of each type, or None if the counts have no types.
        record_names: The name of each record, or None if there is just one.
        observation: When the records were watched, and their clock.
        notes: What was assumed about the input, or done to it.
        warnings: Signs that the input may not mean what it was read as.
    """

    def __init__(
        self,
        counts: ArrayLike,
        width: float = 1.0,
        *,
        types: Sequence[str | int] | None = None,
        skip: Iterable[Any] | None = None,
    ) -> None:
        array = np.asarray(counts).astype(np.int64)
        self.by_record: Integers = array.reshape(1, len(array), -1)
        self.width = float(width)
        self.history_bins = 0
        self.type_names: NDArray[Any] | None = None
        if array.ndim == 2:
            self.type_names = np.arange(array.shape[1]) if types is None else np.array(types)
        self.record_names: NDArray[Any] | None = None
        self.observation = observation_with_skips(skip)
        self.notes: list[str] = []
        self.warnings: list[str] = []
