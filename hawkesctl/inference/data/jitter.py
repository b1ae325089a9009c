"""Spreads rounded times at random, so that they no longer tie."""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.errors import InputError
from hawkesctl.fields import real_number, whole_number


def jitter_times(times: Floats, width: float, end: float, seed: int) -> Floats:
    """Returns the times, each moved by up to `width` / 2 either way and reflected into [0, end]."""
    _require_valid_width(width, end)
    _require_valid_seed(seed)
    noise = np.random.default_rng(int(seed)).uniform(-width / 2, width / 2, len(times))
    moved = np.abs(times + noise)
    return np.where(moved > end, 2 * end - moved, moved)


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
