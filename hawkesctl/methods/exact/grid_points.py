"""Finds the point of the saved grid at which an event first shows."""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.jit import inlined

# A few rounding errors below 1. An estimate of a time's step that is scaled by this can be one too
# small but never too large, so one comparison corrects it.
_JUST_BELOW_ONE = 1 - 1e-15


@inlined
def next_grid_point(grid: Floats, time: float) -> np.uint64:
    """Returns the index of the point that ends the step which holds the time.

    The grid is even and starts at 0. A step includes its right end, and the first also includes 0.
    A negative time gives 0.
    """
    if time < 0:
        return np.uint64(0)
    steps = len(grid) - 1
    steps_per_time = steps / grid[steps] * _JUST_BELOW_ONE
    point = min(int(time * steps_per_time) + 1, steps)
    is_one_short = grid[np.uint64(point)] < time
    return np.uint64(point + int(is_one_short))
