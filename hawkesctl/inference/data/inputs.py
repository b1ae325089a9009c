"""Turns whatever `check` and `fit` are given into `Events` or `Counts`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.engine.paths import Paths
from hawkesctl.errors import InputError
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.events import Events, Labels

Data = ArrayLike | Events | Counts | Paths


def as_events_or_counts(data: Data, enough_events: float = math.inf) -> Events | Counts:
    """Returns the events of an array of times or of simulated paths, or the counts as they are.

    Each path becomes a record. Paths are taken until they have `enough_events` in all.
    """
    if isinstance(data, Events | Counts):
        return data
    if isinstance(data, Paths):
        return _events_of_paths(data, enough_events)
    return Events(data)


def _events_of_paths(paths: Paths, enough_events: float) -> Events:
    if paths.event_times is None or paths.event_offsets is None:
        raise InputError("the run saved no events.\nSimulate it again with 'save=[events]'.")
    if paths.stopped is not None and paths.stopped.any():
        raise InputError(
            f"max_events: stopped {int(paths.stopped.sum()):,} of the {len(paths.stopped):,} "
            "paths before T, which would pass for a time without events.\n"
            "Simulate them again with a higher max_events, or a shorter T."
        )
    paths_needed = np.searchsorted(paths.event_offsets, enough_events)
    offsets = np.array(paths.event_offsets[: paths_needed + 1])
    taken = slice(offsets[-1])

    marks = None if paths.event_marks is None else paths.event_marks[taken]
    events = Events(paths.event_times[taken], marks=marks)
    if paths.draw is not None:
        events.warnings.append(
            "The paths have draws, and so come from several models. They are treated here as "
            "records of a single one."
        )
    path_of_event = RecordTimes(events.times, offsets).record_numbers()
    events.record_labels = Labels(path_of_event, np.arange(len(offsets) - 1))
    if paths.event_types is not None and isinstance(paths.model.g0, tuple):
        names = np.array(paths.model.types or range(len(paths.model.g0)))
        events.type_labels = Labels(np.array(paths.event_types[taken], np.int32), names)
    return events
