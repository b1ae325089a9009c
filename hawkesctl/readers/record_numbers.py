"""Looks for holes in the numbering of records, which are likely to be records with no events."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Integers

# Fewer names than this say too little about how they were given out.
_FEWEST_RECORDS = 10
# Numbers that fill less of their range are identifiers, such as those of customers.
_LEAST_FILLED_SHARE = 0.25
# A numbering starts at 0 or 1. Its first few records may be empty, up to this many mean steps.
_MOST_STEPS_BEFORE_FIRST = 5
# If every record has more events than this, a rare hole is unlikely to be an empty record.
_FEW_EVENTS = 3
_RARE_HOLE_SHARE = 0.05


def missing_record_warnings(codes: Integers, names: NDArray[Any], cure: str) -> tuple[str, ...]:
    """Returns a warning if the records are numbered from 0 or 1, and some numbers are absent.

    Args:
        codes: Each event's record.
        names: The records' names, sorted.
        cure: A sentence that says how to give the empty records.
    """
    if names.dtype.kind != "i" or len(names) < _FEWEST_RECORDS:
        return ()
    first = int(names[0])
    last = int(names[-1])
    span = last - first + 1
    absent = span - len(names)
    starts_low = 0 <= first <= _MOST_STEPS_BEFORE_FIRST * span / len(names)
    if absent == 0 or not starts_low or len(names) < _LEAST_FILLED_SHARE * span:
        return ()

    fewest_events = np.bincount(codes, minlength=len(names)).min()
    if fewest_events == 0:  # The user has listed the empty records.
        return ()
    if fewest_events > _FEW_EVENTS and absent < _RARE_HOLE_SHARE * span:
        return ()
    return (
        f"The records are numbered from {first:,} to {last:,}, but {absent:,} of those numbers "
        "have no events and were not counted as records. If they are empty records, leaving them "
        f"out makes the baseline too high. {cure}",
    )
