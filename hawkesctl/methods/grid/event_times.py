"""Events for a grid method. A cell's events are uniform in it, with their types in random order."""

import numpy as np

from hawkesctl.arrays import Arrays, Floats, Integers
from hawkesctl.jit import compiled
from hawkesctl.sampling.lanes import WIDTH, aligned_zeros, store
from hawkesctl.sampling.streams import Stream, exponential, new_pool, next_uniform

# Events keep this share of the time, a few units of rounding, away from a cell's edges. An event on
# an edge could be counted in either cell.
_EDGE_MARGIN = 2.0**-50


def draw_event_times(stream: Stream, cell_counts: Floats, edges: Floats) -> Arrays:
    """Draws a time and a type for every event that some cells count.

    Args:
        stream: The source of random numbers.
        cell_counts: Shape (paths, cells, types).
        edges: The times that bound the cells, of shape (cells + 1,).

    Returns:
        `event_times` and `event_types`, path by path, and in order of time within each path.
    """
    counts = cell_counts.astype(np.int64)
    cell_totals = counts.sum(axis=2)
    events = cell_totals.sum()

    event_times = np.empty(events)
    _draw_times(stream, aligned_zeros(WIDTH), cell_totals, edges, event_times)
    event_types = np.zeros(events, np.int32)
    if counts.shape[2] > 1:
        counts_by_cell = counts.reshape(cell_totals.size, -1)
        _draw_types(stream, new_pool(), cell_totals.ravel(), counts_by_cell, event_types)
    return {"event_times": event_times, "event_types": event_types}


@compiled
def _draw_times(
    stream: Stream, exponentials: Floats, cell_totals: Integers, edges: Floats, event_times: Floats
) -> None:
    """Fills `event_times` with sorted uniform times in each cell.

    No sorting is needed, because n sorted uniforms have the law of the first n partial sums of
    n + 1 exponential variates, divided by the last.

    Args:
        stream: The source of random numbers.
        exponentials: Space for WIDTH variates, which are drawn together and used one by one.
        cell_totals: The number of events of all types, of shape (paths, cells).
        edges: The times that bound the cells.
        event_times: The output, with one entry for each event.
    """
    first_event = 0
    used_exponentials = WIDTH
    for path in range(len(cell_totals)):
        for cell in range(len(edges) - 1):
            times = event_times[first_event : first_event + cell_totals[path, cell]]
            if len(times) == 0:
                continue

            partial_sum = 0.0
            for i in range(len(times) + 1):
                if used_exponentials == WIDTH:
                    store(exponentials, 0, exponential(stream))
                    used_exponentials = 0
                partial_sum += exponentials[used_exponentials]
                used_exponentials += 1
                if i < len(times):
                    times[i] = partial_sum

            margin = edges[cell + 1] * _EDGE_MARGIN
            scale = (edges[cell + 1] - edges[cell] - 2 * margin) / partial_sum
            for i in range(len(times)):
                times[i] = edges[cell] + margin + times[i] * scale
            first_event += len(times)


@compiled
def _draw_types(
    stream: Stream, pool: Floats, cell_totals: Integers, counts: Integers, event_types: Integers
) -> None:
    """Fills `event_types` by drawing from each cell's events without replacement.

    Args:
        stream: The source of random numbers.
        pool: A pool for `next_uniform`.
        cell_totals: The number of events of all types, of shape (paths × cells,).
        counts: The number of each type, of shape (paths × cells, types). They are counted down to
            0 as they are drawn.
        event_types: The output, with one entry for each event.
    """
    event = 0
    for cell in range(len(cell_totals)):
        for remaining in range(cell_totals[cell], 0, -1):
            position = min(int(next_uniform(stream, pool) * remaining), remaining - 1)
            event_type = 0
            while position >= counts[cell, event_type]:
                position -= counts[cell, event_type]
                event_type += 1
            counts[cell, event_type] -= 1
            event_types[event] = event_type
            event += 1
