"""When events or counts were watched, and how finely their times were recorded."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.errors import InputError
from hawkesctl.fields import as_tuple, real_number
from hawkesctl.readers.clock import Clock
from hawkesctl.readers.file_scale import FileScale

EVERY_RECORD = -1  # stands for a record's number, where a stretch is skipped in all of them


@dataclass(frozen=True, eq=False)
class Observation:
    """How some records were observed. Times are the model's, and records go by their codes.

    By default, every record was watched without a break from 0 to the model's T.

    Attributes:
        ends: Each record's own end, of shape (records,), or None if all of them run to T.
        ends_at_last_event: Whether those ends are the records' last events.
        skipped: The stretches [A, B) that were not watched, of shape (stretches, 2). They may
            overlap, and A and B may be infinite.
        skipped_records: The record in which each of those lies, or `EVERY_RECORD`.
        default_end: What T is unless it is given, if that is not the last event or the last end.
        day_length: If the times are dates alone, the length of a day. Each time is then the
            midnight that starts its day. Otherwise None.
        are_times_exact: Whether the user said that the times are exact, even where they tie.
        clock: The unit and the date of time 0, as far as they are known. It has no origin if each
            record has its own.
        has_default_origin: Whether the reader chose time 0 among the dates, and not the user.
        are_opening_hours: Whether each record is one day's opening hours. A forecast is then of
            the next day's, and does not carry on a record.
        forecast_origin: The date at which a forecast from `default_end` starts, where the clock
            cannot tell it: the next opening, or the end of the last calendar month.
        warnings: Signs that the data were not observed as they will be taken to be. They come
            before all other warnings, and no verdict is "consistent" in spite of one.
        scale: How the file wrote its times.
    """

    ends: Floats | None = None
    ends_at_last_event: bool = False
    skipped: Floats = field(default_factory=lambda: np.empty((0, 2)))
    skipped_records: Integers = field(default_factory=lambda: np.empty(0, int))
    default_end: float | None = None
    day_length: float | None = None
    are_times_exact: bool = False
    clock: Clock | None = None
    has_default_origin: bool = False
    are_opening_hours: bool = False
    forecast_origin: datetime | None = None
    warnings: tuple[str, ...] = ()
    scale: FileScale = field(default_factory=FileScale)

    def spell(self, time: float, record: int | None = None) -> str:
        """Returns a model's time as `--skip` and `--origin` take it for the file at hand.

        Where records have their own origins, `record` is the code of the one that is meant. With
        None, the text stands for that time in every record, which only `--skip` takes. An infinite
        time is the empty string, for the open side of a stretch.
        """
        return self.scale.spell(float(time), record)

    def of_records(self, is_kept: Mask) -> "Observation":
        """Returns the observation of some of the records, which are numbered anew."""
        if is_kept.all():
            return self
        is_common = self.skipped_records == EVERY_RECORD
        stays = is_common | is_kept[self.skipped_records]
        new_codes = np.cumsum(is_kept) - 1
        scale = self.scale
        if scale.has_record_origins:
            scale = replace(
                scale, origins=[scale.origins[int(code)] for code in np.flatnonzero(is_kept)]
            )
        return replace(
            self,
            ends=None if self.ends is None else self.ends[is_kept],
            skipped=self.skipped[stays],
            skipped_records=np.where(is_common, EVERY_RECORD, new_codes[self.skipped_records])[
                stays
            ],
            scale=scale,
        )


def observation_with_skips(skip: Iterable[Any] | None, **others: Any) -> Observation:
    """Returns an observation in which every record skips a user's pairs (A, B) of numbers."""
    stretches = [] if skip is None else [_as_stretch(pair) for pair in _as_pairs(skip)]
    return Observation(
        skipped=np.reshape(np.array(stretches, float), (-1, 2)),
        skipped_records=np.full(len(stretches), EVERY_RECORD),
        **others,
    )


def _as_pairs(skip: Iterable[Any]) -> list[tuple[Any, ...]]:
    try:
        return [as_tuple(pair) for pair in as_tuple(skip)]
    except ValueError:
        raise InputError(
            f"skip: must be a list of pairs, as in skip=[(0, 0.2)], not {skip!r:.60}."
        ) from None


def _as_stretch(pair: tuple[Any, ...]) -> tuple[float, float]:
    try:
        start, stop = map(real_number, pair)
    except ValueError:
        raise InputError(
            f"skip: {pair!r:.60} is not a pair of finite numbers. Give each stretch as (A, B)."
        ) from None
    if not start < stop:
        raise InputError(f"skip: ({start:g}, {stop:g}) is empty. Give its start first.")
    return start, stop
