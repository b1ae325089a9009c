"""Estimates how long things take on one core, from the config alone: what `method: auto` compares.

The constants are in nanoseconds unless they say otherwise. They were measured with AVX2, and are
right to a factor of two. They steer only the choice of a method and a grid, and play no part in
verifying that grid or in stating its bias.
"""

import math

from hawkesctl.draws.rows import RowModels
from hawkesctl.engine.grids import Grid
from hawkesctl.engine.settings import Settings, judged_arrays
from hawkesctl.methods.base import GRID_ARRAYS
from hawkesctl.model.process import Process, process_of
from hawkesctl.theory.mesh import kinks
from hawkesctl.theory.scheme import Scheme
from hawkesctl.theory.sizes import estimate_sizes

_NANOSECOND = 1e-9

# Any method: writing out one number of an array on the grid.
_PER_SAVED_NUMBER = 2.0

# An exact method: starting a path, drawing an event, and adding the event to a saved array.
_PER_PATH = 35.0
_PER_EVENT_BY_METHOD = {"population": 22.0, "dassios-zhao": 10.0}
_PER_EVENT_BY_ARRAY = {"N": 5.0, "Lambda_T": 9.0}
# Its Λ and intensity on the grid. Under exponentials, each term has a recursion.
_RECURSION_PER_EVENT = 10
_RECURSION_PER_POINT = 12
# Under other kernels they are summed step by step, or on a very long grid as `check` sums them.
_STEPWISE_PER_EVENT = 45
_STEPWISE_PER_PAIR_OF_STEPS = 0.7
_LONG_GRID_PER_EVENT_OR_STEP = 300
_LONG_GRID_PER_PATH = 1e5

# With draws or `max_events`: an event of either method, of the loop in order of time, and its part
# in an array of Λ or the intensity on the grid.
_PER_EVENT_OF_ROWS = {"population": 45.0, "dassios-zhao": 12.0}
_PER_EVENT_IN_TIME_ORDER = 200.0
_PER_EVENT_OF_ROWS_ON_GRID = 50.0
# Preparing `matched` for one row, what a history adds to that, and drawing from it once.
_PER_PREPARED_ROW = 7e6
_PER_PREPARED_HISTORY = 8e6
_PER_CALL_OF_ROW = 1e5
# So many rows stay prepared from one block to the next. It bounds their memory.
MOST_PREPARED_ROWS = 2048
# With more rows than this, a block has one path for each of this many. With fewer, it has as many
# paths as a block of the most demanding row.
ROWS_PER_BLOCK = 64

# `matched`: the least that a cell of one type can cost.
_CHEAPEST_CELL = 2.5

# The model's exact law: one solution of its Riccati equation, for one type and a smooth kernel.
_PER_SOLUTION = 25e6
# The number of such solutions that each array's distance is worth.
_SOLUTIONS_BY_ARRAY = {"N_T": 1.5, "Lambda_T": 0.5, "N": 6.0, "Lambda": 1.0, "intensity": 1.0}
# The solver's mesh grows with a kernel's polynomial pieces and its kinks. This many of either are
# worth the whole mesh of a smooth kernel.
_PIECES_PER_MESH = 100
_KINKS_PER_MESH = 3
# The cost grows as this power of types times mesh, since each panel has more panels behind it.
_MESH_EXPONENT = 1.5
# The factor on the cost for a stationary start.
_STATIONARY_FACTOR = 2

# The law that a scheme samples: one solution has a fixed cost, and a cost for each cell.
_PER_SCHEME_SOLUTION = 4e6
_PER_SOLVED_CELL = 12e3
# A cell's cost grows as this power of the types, and by this factor without exponentials.
_TYPES_EXPONENT = 2.5
_GENERAL_KERNEL_FACTOR = 2.5


def exact_run_seconds(method: str, process: Process, settings: Settings, steps: int) -> float:
    """Estimates the time of a run by `population` or `dassios-zhao`."""
    events = estimate_sizes(process).mean_with_burn_in
    per_event = _PER_EVENT_BY_METHOD[method]
    per_event += sum(_PER_EVENT_BY_ARRAY.get(array, 0) for array in settings.save)
    per_path = _PER_PATH + events * per_event
    per_path += _saving_nanoseconds(process, settings, steps)
    per_path += _kernel_sum_nanoseconds(process, settings, steps, events)
    return settings.paths * per_path * _NANOSECOND


def exact_rows_seconds(
    method: str, rows: RowModels, settings: Settings, steps: int, burn_in: float
) -> float:
    """Estimates the time of a run by an exact method with draws or `max_events`."""
    events = rows.average_sizes(settings.paths, burn_in).mean_with_burn_in
    per_event = _PER_EVENT_OF_ROWS[method] if rows.max_events is None else _PER_EVENT_IN_TIME_ORDER
    per_event += sum(_PER_EVENT_BY_ARRAY.get(array, 0) for array in settings.save)
    per_event += _PER_EVENT_OF_ROWS_ON_GRID * len({"Lambda", "intensity"} & set(settings.save))
    per_path = _PER_PATH + events * per_event
    per_path += _saving_nanoseconds(process_of(rows.model), settings, steps)
    return settings.paths * per_path * _NANOSECOND


def row_set_up_seconds(rows: RowModels, paths: int) -> float:
    """Estimates what `matched` takes for having to treat each row on its own."""
    kept_share = min(MOST_PREPARED_ROWS / rows.count, 1.0)
    preparations = min(paths, rows.count) * kept_share + paths * (1 - kept_share)
    per_preparation = _PER_PREPARED_ROW + (_PER_PREPARED_HISTORY if rows.model.history else 0)
    calls = paths if rows.count > ROWS_PER_BLOCK else 0
    return (preparations * per_preparation + calls * _PER_CALL_OF_ROW) * _NANOSECOND


def grid_run_seconds(grid: Grid, settings: Settings, scheme: Scheme | None = None) -> float:
    """Estimates the time of a run by `matched`. Without the grid's scheme, it is a lower bound."""
    from hawkesctl.methods.grid.matched_cost import nanoseconds_per_path

    process = grid.process
    if scheme is None:
        per_path = grid.cells_with_burn_in * process.size * _CHEAPEST_CELL
    else:
        per_path = nanoseconds_per_path(scheme, settings.save)
    per_path += _saving_nanoseconds(process, settings, grid.steps)
    return settings.paths * per_path * _NANOSECOND


def exact_law_seconds(process: Process, settings: Settings) -> float:
    """Estimates the time to solve for the model's exact law, which any trial of a grid needs."""
    tables = process.shape_tables
    mean_pieces = sum(len(table.value.edges) for table in tables) / len(tables)
    mesh_size = max(mean_pieces / _PIECES_PER_MESH, 1.0) + len(kinks(process)) / _KINKS_PER_MESH
    effort = (process.size * mesh_size) ** _MESH_EXPONENT
    if process.is_stationary:
        effort *= _STATIONARY_FACTOR
    solutions = sum(_SOLUTIONS_BY_ARRAY[array] for array in judged_arrays(settings))
    return _PER_SOLUTION * effort * solutions * _NANOSECOND


def trial_seconds(grid: Grid, settings: Settings) -> float:
    """Estimates the time of one trial: building the scheme, and its law of the costliest array."""
    process = grid.process
    effort = grid.cells_with_burn_in * math.pow(process.size, _TYPES_EXPONENT)
    if any(shape.exponentials() is None for shape in process.kernels.shapes):
        effort *= _GENERAL_KERNEL_FACTOR
    solutions = max(_SOLUTIONS_BY_ARRAY[array] for array in judged_arrays(settings))
    return (_PER_SCHEME_SOLUTION + _PER_SOLVED_CELL * effort) * solutions * _NANOSECOND


def _saving_nanoseconds(process: Process, settings: Settings, steps: int) -> float:
    """Estimates the time to write out one path's arrays on the grid."""
    arrays = set(settings.save) & set(GRID_ARRAYS)
    return len(arrays) * steps * process.size * _PER_SAVED_NUMBER


def _kernel_sum_nanoseconds(
    process: Process, settings: Settings, steps: int, events: float
) -> float:
    """Estimates the time to sum one path's events into Λ and the intensity on the grid."""
    arrays = {"Lambda", "intensity"} & set(settings.save)
    if not arrays:
        return 0.0
    points = steps * process.size
    nanoseconds = 0.0
    for shape in process.kernels.shapes:
        exponentials = shape.exponentials()
        if exponentials is not None:
            per_term = _RECURSION_PER_EVENT * events + _RECURSION_PER_POINT * points
            nanoseconds += len(exponentials.c) * per_term
        else:
            occupied_steps = min(events, points)
            stepwise = _STEPWISE_PER_EVENT * events
            stepwise += _STEPWISE_PER_PAIR_OF_STEPS * occupied_steps * steps
            long_grid = _LONG_GRID_PER_EVENT_OR_STEP * (events + steps) + _LONG_GRID_PER_PATH
            nanoseconds += len(arrays) * min(stepwise, long_grid)
    return nanoseconds
