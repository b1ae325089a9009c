"""Spreads rounded times at random, so that they no longer tie."""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.errors import InputError
from hawkesctl.fields import real_number, whole_number


def jitter_times(times: Floats, width: float, ends: Floats, seed: int, *, forward: bool) -> Floats:
    """Returns the times, each moved at random and reflected into its record.

    Args:
        width: The step to which they were rounded.
        ends: The end of each time's record.
        forward: Whether each time is the start of the step that it stands for, as a date is.
            Otherwise it is the middle.
    """
    earliest = 0.0 if forward else -width / 2
    noise = np.random.default_rng(int(seed)).uniform(earliest, earliest + width, len(times))
    moved = np.abs(times + noise)
    return np.where(moved > ends, np.maximum(2 * ends - moved, 0.0), moved)


def describe_jitter(width: float, seed: int, *, forward: bool) -> str:
    """Returns the note that says what `jitter_times` did."""
    if forward:
        return f"Each date was spread over the {width:g} after its midnight, with seed {seed}."
    return f"Each time was moved by up to {width / 2:g} either way, with seed {seed}."


def require_valid_jitter(width: float, end: float, seed: int) -> None:
    """Raises an InputError unless times on [0, end] can be spread over this width."""
    _require_valid_width(width, end)
    _require_valid_seed(seed)


def _require_valid_width(width: float, end: float) -> None:
    try:
        real_number(width)
    except ValueError as error:
        raise InputError(f"jitter: {error}.") from None
    if not 0 < width <= end:
        raise InputError(
            f"jitter: must be above 0 and at most T, not {width:g}. Use the rounding step."
        )


def _require_valid_seed(seed: int) -> None:
    try:
        whole_number(seed)
    except ValueError as error:
        raise InputError(f"seed: {error}.") from None
    if seed < 0:
        raise InputError(f"seed: must be at least 0, not {seed}.")
