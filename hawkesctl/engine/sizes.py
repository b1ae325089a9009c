"""Estimates how much memory a plan needs, and refuses it if the machine has less."""

import math

from hawkesctl.engine.plan import Plan
from hawkesctl.errors import refusal
from hawkesctl.machine import free_memory
from hawkesctl.methods.base import EVENT_ARRAYS, GRID_ARRAYS

_BYTES_PER_NUMBER = 8
_SIZE_UNITS = ("kB", "MB", "GB", "TB", "PB")
# A run with fewer events and cells than this is not checked, so that a loop of tiny runs need not
# ask the system for its free memory.
_LEAST_CHECKED_SIZE = 10_000
# Room for events is their mean count and this many standard deviations.
_SPARE_DEVIATIONS = 4

# Rough sizes of a method's working arrays. A grid scheme holds so many numbers for each cell, and
# an exact method so many for each step on which it saves arrays.
_WORKING_NUMBERS_PER_CELL = 8
_WORKING_NUMBERS_PER_STEP = 4
# A block is taken to hold no more of those at once than this, unless one path alone needs more.
_MOST_WORKING_NUMBERS = 2**25
# Putting events in order takes so many bytes for each, and more for a type, a mark or a parent.
_WORKING_BYTES_PER_EVENT = 12
_WORKING_BYTES_PER_EVENT_ATTRIBUTE = 16


def format_bytes(size: float) -> str:
    """Returns a number of bytes as text, such as "8.2 TB"."""
    power = int(math.log10(max(size, 1)) // 3)
    power = min(max(power, 1), len(_SIZE_UNITS))
    return f"{size / 1000**power:,.1f} {_SIZE_UNITS[power - 1]}"


def likely_events(plan: Plan, paths: int) -> float:
    """Returns a count of saved events that so many paths will seldom exceed."""
    sizes = plan.request.sizes
    return paths * sizes.mean + _SPARE_DEVIATIONS * math.sqrt(paths * sizes.variance)


def array_bytes(plan: Plan, paths: int) -> float:
    """Returns the size of the saved arrays for so many paths."""
    numbers = 0.0
    for name in plan.request.arrays:
        if name in EVENT_ARRAYS:
            numbers += likely_events(plan, paths)
        else:
            numbers += paths * math.prod(plan.request.row_shape(name))
    return _BYTES_PER_NUMBER * numbers


def block_bytes(plan: Plan) -> float:
    """Returns the memory that drawing one block takes: its arrays twice, and its working arrays."""
    saved_bytes = array_bytes(plan, plan.block_paths)
    return 2 * saved_bytes + _grid_working_bytes(plan) + _event_working_bytes(plan)


def _grid_working_bytes(plan: Plan) -> int:
    request = plan.request
    if plan.on_grid:
        numbers_per_type = _WORKING_NUMBERS_PER_CELL * request.cells
    elif request.saves(*GRID_ARRAYS):
        numbers_per_type = _WORKING_NUMBERS_PER_STEP * request.steps
    else:
        return 0
    numbers_per_path = numbers_per_type * request.process.size
    most_numbers = max(numbers_per_path, _MOST_WORKING_NUMBERS)
    return _BYTES_PER_NUMBER * min(plan.block_paths * numbers_per_path, most_numbers)


def _event_working_bytes(plan: Plan) -> float:
    request = plan.request
    if not request.saves("events"):
        return 0.0
    attributes = [name for name in request.arrays if name in EVENT_ARRAYS and name != "event_times"]
    per_event = _WORKING_BYTES_PER_EVENT + _WORKING_BYTES_PER_EVENT_ATTRIBUTE * len(attributes)
    return per_event * likely_events(plan, plan.block_paths)


def require_memory(plan: Plan, *, keeps_all_paths: bool) -> None:
    """Raises an InputError unless one block fits in memory, and if they are kept, all the paths."""
    request = plan.request
    events_and_cells = request.sizes.mean + request.cells * request.process.size
    if request.paths * events_and_cells < _LEAST_CHECKED_SIZE:
        return
    needed = block_bytes(plan)
    free = free_memory()
    if needed > free:
        raise refusal(
            "save",
            f"simulating even one block of {plan.block_paths:,} path(s) needs about "
            f"{format_bytes(needed)} of memory, and {format_bytes(free)} is free.\n"
            "Save only N_T and Lambda_T, or use fewer steps or a shorter T.",
        )
    if keeps_all_paths:
        needed += array_bytes(plan, request.paths)
    if needed > free:
        raise refusal(
            "paths",
            f"the arrays need about {format_bytes(needed)} of memory, and {format_bytes(free)} is "
            "free.\nUse fewer paths, save less, or run hawkesctl simulate, which streams to disk.",
        )
