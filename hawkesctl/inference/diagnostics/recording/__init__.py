"""Signs that the data were not observed as the likelihood assumes.

It assumes exact times or exact counts, watched without a break wherever the window says so. The
warnings here come before all others, and no verdict is "consistent" in spite of one.

`gaps.py` gives events and counts one form, and `reference.py` tests whether some gaps are too
empty. `hours.py`, `cycles.py`, `silences.py` and `rounded.py` each look for one kind of cause.
"""

import math

from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.recording.cycles import find_cycles
from hawkesctl.inference.diagnostics.recording.gaps import Gaps
from hawkesctl.inference.diagnostics.recording.hours import empty_hours_warning
from hawkesctl.inference.diagnostics.recording.rounded import rounded_time_warnings
from hawkesctl.inference.diagnostics.recording.silence_wording import describe_silences
from hawkesctl.inference.diagnostics.recording.silences import find_silences
from hawkesctl.model.model import Model

_FEWEST_TIMES = 20  # with fewer distinct times or occupied bins, any pattern could be chance
_TOLERABLE_STANDARD_ERRORS = 2  # of bias from ending records at their last events


def recording_warnings(model: Model, records: EventRecords | CountRecords) -> list[str]:
    """Returns the warnings, each with its cause and the option that cures it.

    Args:
        model: The model that was fitted to the records, or that is checked against them.
        records: The data. The model's own history may be among them, as events not counted.
    """
    messages = list(records.observation.warnings)
    if isinstance(records, EventRecords) and records.is_simulated:
        return messages
    messages += _unwatched_time_warnings(model, records)
    if isinstance(records, EventRecords):
        messages += rounded_time_warnings(model, records)
    return messages + _last_event_warnings(records)


def _unwatched_time_warnings(model: Model, records: EventRecords | CountRecords) -> list[str]:
    """Names empty hours, or else a cycle and the silences that it does not explain."""
    gaps = Gaps.of(records)
    if len(gaps.points.times) < _FEWEST_TIMES:
        return []
    of_hours = empty_hours_warning(model, gaps, records.observation)
    if of_hours is not None:
        return [of_hours]

    silences = find_silences(model, gaps)
    cycles = find_cycles(model, gaps, records)
    if cycles is None:
        return describe_silences(gaps, silences, records.observation)
    silences = silences[gaps.lengths[silences] > cycles.period]
    return [*describe_silences(gaps, silences, records.observation), cycles.warning]


def _last_event_warnings(records: EventRecords | CountRecords) -> list[str]:
    """Warns if the wait after each record's last event, which is not counted, matters.

    It raises the rates by about records / events, and their relative error is about 1 / √events.
    """
    if not records.observation.ends_at_last_event:
        return []
    if isinstance(records, EventRecords):
        event_count = int(records.counted.sum())
    else:
        event_count = records.event_count
    record_count = records.record_count
    if event_count == 0 or record_count <= _TOLERABLE_STANDARD_ERRORS * math.sqrt(event_count):
        return []
    return [
        f"Each of the {record_count:,} records is taken to end at its last event, which leaves "
        f"out the wait after it and raises the rates by about {record_count / event_count:.0%}. "
        "Unless watching really stopped at those events, give the true ends as a column, with "
        "--record-end COLUMN (ends= in Python)."
    ]
