"""Events for a grid method: each cell's counts, spread evenly over it in a random order."""

import numpy as np

from hawkesctl.arrays import Arrays, Floats, Integers
from hawkesctl.jit import compiled
from hawkesctl.sampling.lanes import WIDTH, store
from hawkesctl.sampling.streams import Stream, aligned_zeros, exponential, new_pool, next_uniform


def scatter_in_cells(stream: Stream, counts: Floats, edges: Floats) -> Arrays:
    """For counts by path, cell and type, of which the last cells are those between `edges`."""
    reported = counts[:, counts.shape[1] + 1 - len(edges) :].astype(np.int64)
    totals = reported.sum(axis=2)
    times, types = np.empty(totals.sum()), np.zeros(totals.sum(), np.int32)
    _fill_cells(stream, aligned_zeros(WIDTH), totals, edges, times)
    if counts.shape[2] > 1:
        _deal_types(stream, new_pool(), totals.ravel(), reported.reshape(totals.size, -1), types)
    return {"event_times": times, "event_types": types}


@compiled
def _fill_cells(
    stream: Stream, gaps: Floats, counts: Integers, edges: Floats, times: Floats
) -> None:
    """n sorted uniforms are the partial sums of n + 1 exponentials, over their total."""
    first, used = 0, WIDTH
    for path in range(len(counts)):
        for cell in range(len(edges) - 1):
            events = times[first : first + counts[path, cell]]
            if not len(events):
                continue
            total = 0.0
            for i in range(len(events) + 1):
                if used == WIDTH:
                    store(gaps, 0, exponential(stream))
                    used = 0
                total += gaps[used]
                used += 1
                if i < len(events):
                    events[i] = total
            # Rounding must not put an event on an edge, where either cell could claim it.
            margin = edges[cell + 1] * 2.0**-50
            scale = (edges[cell + 1] - edges[cell] - 2 * margin) / total
            for i in range(len(events)):
                events[i] = edges[cell] + margin + events[i] * scale
            first += len(events)


@compiled
def _deal_types(
    stream: Stream, pool: Floats, totals: Integers, left: Integers, types: np.ndarray
) -> None:
    """Draws each cell's types without replacement, which uses up `left`."""
    event = 0
    for cell in range(len(totals)):
        for remaining in range(totals[cell], 0, -1):
            place, kind = min(int(next_uniform(stream, pool) * remaining), remaining - 1), 0
            while place >= left[cell, kind]:
                place -= left[cell, kind]
                kind += 1
            left[cell, kind] -= 1
            types[event] = kind
            event += 1
