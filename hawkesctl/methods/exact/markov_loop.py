"""The event-by-event loop that `dassios-zhao` and `ogata` share for sums of exponentials.

Each of the WIDTH SIMD lanes simulates one cohort (see `cohorts`), and takes up the next when its
own has passed T. Immigrants arrive on a clock of their own, which this loop keeps, so a method only
has to deal with the excitation. It supplies a function `advance`, which moves every lane to its
next candidate for an event.

Lanes cannot cheaply append to separate lists. So the times from each call of `advance` are stored
as one row of a *trace*, which has a column for each lane. When the trace is full, each column is
read from top to bottom. The part of a column that belongs to one cohort becomes one segment of a
chunk, without its rejected candidates, and ends at the first time past T.

The baseline takes one of two forms. If it is constant, the next immigrants of all lanes are found
at once, and the argument `windows` is None, for which the loop is compiled without envelopes. If it
varies, there is only one type, and immigrants are drawn lane by lane from its envelope.

Where paths have different models, a lane takes up its path's parameters with its cohort.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.constant import Constant
from hawkesctl.jit import inlined, subroutine
from hawkesctl.methods.base import Request
from hawkesctl.methods.exact.chunks import CHUNK_EVENTS, Chunk, expand_segments
from hawkesctl.methods.exact.cohorts import (
    CohortWindows,
    cohort_windows,
    cohorts_per_path,
    window_index,
)
from hawkesctl.methods.exact.envelope import NEVER, draw_next_point
from hawkesctl.methods.exact.kernel_sums import nonzero_decay
from hawkesctl.methods.exact.markov_form import MarkovForm
from hawkesctl.methods.exact.sampler import ExactSampler, require_few_enough_events
from hawkesctl.sampling.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    bitmask,
    load,
    lowest_set_bit,
    store,
    where,
)
from hawkesctl.sampling.streams import Stream, new_pool, next_uniform

# What `advance` returns in place of the time of a candidate that it rejects.
REJECTED = -1.0
# An excitation is raised to this before it divides anything. The wait that follows is past any T.
SMALLEST_EXCITATION = 1e-200

# A longer trace is cut into segments less often, and a shorter one fits the cache better.
_TRACE_ROWS = 256
# A trace gives at most this many events, and at most this many segments.
_TRACE_SIZE = _TRACE_ROWS * WIDTH
# A chunk has room for the most segments that a trace can give, and as many from earlier traces.
_CHUNK_SEGMENTS = 2 * _TRACE_SIZE

# A set of lanes is an integer, whose bit i stands for lane i. `lowest_set_bit` gives its lowest
# lane, and `lanes &= lanes - 1` removes that lane.
_ALL_LANES = 2**WIDTH - 1

# The rows of `MarkovState.lanes`.
NOW = 0  # the time of the latest candidate
TYPE = 1  # its type, if there are several
NEXT_IMMIGRANT = 2  # the time of the cohort's next immigrant, or NEVER
_WINDOW_END = 3  # the time after which the cohort has no more immigrants
_MASS_PASSED = 4  # for a varying baseline: its envelope's integral up to the next immigrant
_COHORT = 5  # the cohort's number in the block
_MEAN_GAP = 6  # for constant baselines: the mean time between immigrants of any type
FIRST_MODE = 7  # from here, each mode's excitation; then any rows of the method's own

# The entries of `MarkovState.progress`.
_COHORTS_STARTED = 0
_BUSY_LANES = 1  # the set of lanes whose cohorts have not yet passed T
_SEGMENTS_WRITTEN = 2  # in the current chunk
_EVENTS_WRITTEN = 3  # in the current chunk
_PROGRESS_ENTRIES = 4

# The rows of `MarkovState.traces`.
_TIMES = 0
_TYPES = 1


class MarkovState(NamedTuple):
    """All that the loop needs for one block. Its arrays carry over from one call to the next.

    Attributes:
        stream: The block's random stream.
        pool: Its spare uniforms, for draws that are made one lane at a time.
        progress: Counters, whose entries are named above.
        lanes: The state of each lane's cohort, with shape (rows, WIDTH). The rows are named above.
            Those from FIRST_MODE on are set to 0 when a cohort starts. An idle lane goes on
            computing, but nothing reads its results.
        traces: The trace of times, and for several types that of types. Each is flat, row by row.
        cohort_count: The number of cohorts in the block.
        cohorts_per_path: The number of cohorts in a path.
        end: The model's T.
        jumps: What an event adds to each mode, with shape (modes, targets, sources).
        decays: Each mode's decay rate b, which is never 0.
        baselines: Each type's baseline if they are constant, and otherwise empty.
        parameters: A row for each path, or one for all. It has the mean time between immigrants,
            and then whatever the method wants in the last rows of `lanes`.
    """

    stream: Stream
    pool: Floats
    progress: Integers
    lanes: Floats
    traces: Floats
    cohort_count: int
    cohorts_per_path: int
    end: float
    jumps: Floats
    decays: Floats
    baselines: Floats
    parameters: Floats


class ChunkBuffers(NamedTuple):
    """The arrays into which the loop writes the columns of one chunk.

    Attributes:
        times: Room for the events' times.
        types: Room for their types. It is empty if there is only one type.
        owners: Room for each segment's cohort.
        lengths: Room for each segment's number of events. Until its trace has been read, an entry
            holds the index in the trace at which the segment starts.
    """

    times: Floats
    types: Integers
    owners: Integers
    lengths: Integers


# Moves each lane to its next candidate, which is its next immigrant at the latest, and updates NOW,
# TYPE and the modes. It returns the candidates' times, with REJECTED for those that are no events
# and come by T. It also returns a variate for each lane, which must be a fresh Exp(1) in the lanes
# that are at an immigrant.
Advance = Callable[[MarkovState], tuple[Lanes, Lanes]]

# `fill_chunk` with its first argument fixed, and compiled. Each method defines one of its own,
# since Numba cannot cache a closure.
ChunkFiller = Callable[[MarkovState, CohortWindows | None, ChunkBuffers], None]


class MarkovSetup(NamedTuple):
    """What all blocks of a run share. `MarkovState` describes the attributes of the same names.

    Attributes:
        fill: The method's compiled loop.
        lane_rows: The number of rows of `MarkovState.lanes`.
        windows: The cohorts' windows if the baseline varies, and otherwise None.
    """

    fill: ChunkFiller
    lane_rows: int
    cohorts_per_path: int
    end: float
    jumps: Floats
    decays: Floats
    baselines: Floats
    windows: CohortWindows | None


def markov_sampler(
    request: Request, form: MarkovForm, fill: ChunkFiller, method_rows: int = 0
) -> ExactSampler:
    """Returns a sampler that runs the loop.

    Args:
        request: The run's request. If it has several types, all their baselines must be constant.
        form: The request's kernels, as modes.
        fill: The method's compiled loop.
        method_rows: The number of rows that the method needs in `lanes`, after those of the modes.
    """
    require_few_enough_events(request)
    process = request.process
    end = request.model.T
    per_path = cohorts_per_path(request)
    decays = np.array([nonzero_decay(b, end) for b in form.decays])
    lane_rows = FIRST_MODE + len(decays) + method_rows

    rates = [curve.value for curve in process.baselines if isinstance(curve, Constant)]
    windows = None if rates else cohort_windows(request)
    baselines = np.array(rates)
    parameters = np.array([[mean_gaps(sum(rates))]])
    setup = MarkovSetup(fill, lane_rows, per_path, end, form.jumps, decays, baselines, windows)
    return ExactSampler(request, partial(generate_markov_events, setup, parameters), per_path)


def mean_gaps(rates: Any) -> Any:
    """Returns the mean time between immigrants at each rate, which is NEVER for a rate of 0."""
    return 1 / np.maximum(rates, 1 / NEVER)


def generate_markov_events(
    setup: MarkovSetup, parameters: Floats, stream: Stream, cohort_count: int
) -> Iterator[Chunk]:
    """Yields the events of a block. `parameters` are those of `MarkovState`."""
    has_several_types = len(setup.baselines) > 1
    # Positional arguments keep this quick, which counts in a loop over single short paths.
    state = MarkovState(
        stream,
        new_pool(),
        np.zeros(_PROGRESS_ENTRIES, np.int64),
        aligned_zeros(setup.lane_rows, WIDTH),
        np.empty((2 if has_several_types else 1, _TRACE_SIZE)),
        cohort_count,
        setup.cohorts_per_path,
        setup.end,
        setup.jumps,
        setup.decays,
        setup.baselines,
        parameters,
    )
    while True:
        times = np.empty(CHUNK_EVENTS)
        types = np.empty(CHUNK_EVENTS if has_several_types else 0, np.int32)
        owners = np.empty(_CHUNK_SEGMENTS, np.uint32)
        lengths = np.empty(_CHUNK_SEGMENTS, np.uint32)
        setup.fill(state, setup.windows, ChunkBuffers(times, types, owners, lengths))

        progress = state.progress.tolist()
        events = progress[_EVENTS_WRITTEN]
        segments = progress[_SEGMENTS_WRITTEN]
        chunk = Chunk(times[:events], owners[:segments], types[:events], lengths=lengths[:segments])
        # Segments are counted and grouped without regard to type, so they suit only one type.
        yield expand_segments(chunk) if has_several_types else chunk
        if progress[_COHORTS_STARTED] == cohort_count and not progress[_BUSY_LANES]:
            return


@inlined
def fill_chunk(
    advance: Advance, state: MarkovState, windows: CohortWindows | None, buffers: ChunkBuffers
) -> None:
    """Fills and reads traces until every cohort has ended, or another trace might not fit."""
    progress = state.progress
    progress[_SEGMENTS_WRITTEN] = 0
    progress[_EVENTS_WRITTEN] = 0
    most_events = len(buffers.times) - _TRACE_SIZE
    most_segments = len(buffers.owners) - _TRACE_SIZE
    while progress[_EVENTS_WRITTEN] <= most_events and progress[_SEGMENTS_WRITTEN] <= most_segments:
        first_segment = progress[_SEGMENTS_WRITTEN]
        rows = _fill_trace(advance, state, windows, buffers)
        _read_trace(state, rows, first_segment, buffers)
        if rows < _TRACE_ROWS:
            break


@inlined
def _fill_trace(
    advance: Advance, state: MarkovState, windows: CohortWindows | None, buffers: ChunkBuffers
) -> int:
    """Advances the lanes until the trace is full or every cohort has ended. Returns its rows."""
    lanes = state.lanes
    busy = state.progress[_BUSY_LANES]

    # The cohorts that carry on from the last trace each begin a new segment in this one.
    carrying_on = busy
    while carrying_on:
        _open_segment(state, lowest_set_bit(carrying_on), 0, buffers)
        carrying_on &= carrying_on - 1

    row = 0
    while row < _TRACE_ROWS:
        if busy != _ALL_LANES:
            busy = _start_cohorts(state, windows, busy, row, buffers)
            if not busy:
                break
        times, exponentials = advance(state)
        store(state.traces[_TIMES], row, times)
        if len(buffers.types):
            store(state.traces[_TYPES], row, load(lanes, TYPE))
        row += 1

        now = load(lanes, NOW)
        next_immigrant = load(lanes, NEXT_IMMIGRANT)
        busy &= bitmask(now <= state.end)
        # The lanes that have reached their immigrant need the one after it.
        if windows is None:
            following = now + exponentials * load(lanes, _MEAN_GAP)
            following = where(following <= load(lanes, _WINDOW_END), following, NEVER)
            store(lanes, NEXT_IMMIGRANT, where(now < next_immigrant, next_immigrant, following))
        else:
            _draw_immigrants(state, windows, bitmask(now >= next_immigrant) & busy)
    state.progress[_BUSY_LANES] = busy
    return row


@subroutine
def _draw_immigrants(state: MarkovState, windows: CohortWindows, lane_set: int) -> None:
    """Draws the next immigrant of each lane in the set, from a varying baseline."""
    lanes = state.lanes
    while lane_set:
        lane = lowest_set_bit(lane_set)
        time, mass_passed = draw_next_point(
            state.stream,
            state.pool,
            windows.baseline,
            lanes[_MASS_PASSED, lane],
            lanes[_WINDOW_END, lane],
        )
        lanes[_MASS_PASSED, lane] = mass_passed
        lanes[NEXT_IMMIGRANT, lane] = max(time, lanes[NOW, lane])  # rounding must not go back
        lane_set &= lane_set - 1


@inlined
def _start_cohorts(
    state: MarkovState, windows: CohortWindows | None, busy: int, row: int, buffers: ChunkBuffers
) -> int:
    """Gives new cohorts to the idle lanes, while there are any. Returns the new set of busy lanes.

    `row` is the row of the trace that will be written next.
    """
    lanes = state.lanes
    idle = _ALL_LANES ^ busy
    while idle and state.progress[_COHORTS_STARTED] < state.cohort_count:
        lane = lowest_set_bit(idle)
        cohort = state.progress[_COHORTS_STARTED]
        state.progress[_COHORTS_STARTED] += 1
        path = cohort // state.cohorts_per_path if len(state.parameters) > 1 else 0
        parameters = state.parameters[path]

        if windows is None:  # the windows have equal widths
            window = cohort % state.cohorts_per_path
            width = state.end / state.cohorts_per_path
            lanes[_MEAN_GAP, lane] = parameters[0]
            gap = -math.log(next_uniform(state.stream, state.pool)) * parameters[0]
            lanes[NOW, lane] = window * width
            lanes[_WINDOW_END, lane] = (window + 1) * width
            lanes[NEXT_IMMIGRANT, lane] = lanes[NOW, lane] + gap
        else:
            window = window_index(windows, cohort)
            lanes[NOW, lane] = windows.edges[window]
            lanes[_WINDOW_END, lane] = windows.edges[window + 1]
            lanes[_MASS_PASSED, lane] = windows.masses[window]
            _draw_immigrants(state, windows, 1 << lane)

        # A cohort with no immigrant has no events. Its lane stays idle, and takes the next one.
        if lanes[NEXT_IMMIGRANT, lane] <= lanes[_WINDOW_END, lane]:
            lanes[_COHORT, lane] = cohort
            for mode_row in range(FIRST_MODE, len(lanes)):
                lanes[mode_row, lane] = 0.0
            for index in range(1, len(parameters)):
                lanes[len(lanes) - len(parameters) + index, lane] = parameters[index]
            _open_segment(state, lane, row, buffers)
            busy |= 1 << lane
            idle &= idle - 1
    return busy


@inlined
def _open_segment(state: MarkovState, lane: int, row: int, buffers: ChunkBuffers) -> None:
    """Notes that the lane's cohort has a segment which starts at this row of the trace."""
    segment = state.progress[_SEGMENTS_WRITTEN]
    buffers.owners[segment] = state.lanes[_COHORT, lane]
    buffers.lengths[segment] = row * WIDTH + lane
    state.progress[_SEGMENTS_WRITTEN] = segment + 1


@inlined
def _read_trace(state: MarkovState, rows: int, first_segment: int, buffers: ChunkBuffers) -> None:
    """Copies the events of the trace's segments to the buffers, and sets the segments' lengths."""
    written = np.uint64(state.progress[_EVENTS_WRITTEN])
    for segment in range(first_segment, state.progress[_SEGMENTS_WRITTEN]):
        written_before = written
        start = buffers.lengths[segment]
        for index in range(start, rows * WIDTH, WIDTH):
            time = state.traces[_TIMES, np.uint64(index)]
            if time > state.end:
                break
            # Every candidate is copied. One that was rejected is overwritten by the next.
            buffers.times[written] = time
            if len(buffers.types):
                buffers.types[written] = state.traces[_TYPES, np.uint64(index)]
            written += np.uint64(time >= 0)
        buffers.lengths[segment] = written - written_before
    state.progress[_EVENTS_WRITTEN] = written
