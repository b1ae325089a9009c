"""Splits a long path into cohorts, which can be drawn independently.

[0, T] is cut into windows. A *cohort* is the immigrants of one window with all their descendants,
who may be born at any time up to T. The families of different immigrants are independent, so a path
is the superposition of its cohorts.

Cohorts let a single path fill all the SIMD lanes, and each is small enough for the cache. Those of
neighbouring windows overlap little in time, so merging them is cheap.

With n cohorts to a path, cohort c of a block belongs to path c // n, and has window c % n.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.jit import inlined
from hawkesctl.methods.base import Request
from hawkesctl.methods.exact.envelope import Envelope, build_envelope

# Smaller cohorts fit the cache better, but there are more to start and to merge.
_EVENTS_PER_COHORT = 1024
# This bounds the arrays that have an entry for each cohort of a path.
_MOST_COHORTS = 2**20


class CohortWindows(NamedTuple):
    """The windows of a path's cohorts, and the baseline from which their immigrants are drawn.

    Attributes:
        baseline: The envelope of the baseline.
        edges: The edges of the windows, from 0 to T.
        masses: The envelope's integral up to each edge.
        mean_events: The mean number of events in a cohort, roughly.
    """

    baseline: Envelope
    edges: Floats
    masses: Floats
    mean_events: float


def cohorts_per_path(request: Request) -> int:
    """Returns the number of cohorts into which each path is split, which is 1 for a short path."""
    return int(min(request.sizes.mean // _EVENTS_PER_COHORT + 1, _MOST_COHORTS))


def cohort_windows(request: Request) -> CohortWindows:
    """Returns windows that have equal shares of the baseline, for a model of one type."""
    count = cohorts_per_path(request)
    baseline = build_envelope(request.process.baseline_tables[0].value)
    masses = np.linspace(0.0, baseline.cumulative[-1], count + 1)
    inner_edges = np.interp(masses[1:-1], baseline.cumulative, baseline.edges)
    edges = np.concatenate([[0.0], inner_edges, [request.model.T]])
    return CohortWindows(baseline, edges, masses, request.sizes.mean / count)


@inlined
def window_index(windows: CohortWindows, cohort: int) -> int:
    """Returns the index in `edges` and `masses` of the start of a cohort's window."""
    return cohort % (len(windows.edges) - 1)
