"""The method of Dassios and Zhao, which draws the wait for the next event by inversion.

It takes kernels that are sums of exponentials, written as modes (see `markov_form`). A mode with
excitation L and decay rate b has the compensator L (1 − e^(−bw)) / b over a wait w. Its next event
comes when that reaches an Exp(1) variate, which for b > 0 it may never do. The process's next event
is the earliest of the modes' events and the next immigrant, so no candidate is ever rejected.

With several types, a mode's excitation is the sum of its parts for each target type. The event's
type is drawn after its time, in proportion to the types' intensities. That takes more rows in
`MarkovState.lanes`, after those of the modes:

    modes × types rows:  each type's part of each mode, mode by mode
    types rows:          scratch space for the cumulative weights of the types
"""

from hawkesctl.curves.constant import Constant
from hawkesctl.errors import refusal
from hawkesctl.jit import compiled, inlined
from hawkesctl.methods.base import Request
from hawkesctl.methods.exact.cohorts import CohortWindows
from hawkesctl.methods.exact.envelope import NEVER
from hawkesctl.methods.exact.markov_form import markov_form
from hawkesctl.methods.exact.markov_loop import (
    FIRST_MODE,
    NEXT_IMMIGRANT,
    NOW,
    SMALLEST_EXCITATION,
    TYPE,
    ChunkBuffers,
    MarkovState,
    fill_chunk,
    markov_sampler,
)
from hawkesctl.methods.exact.sampler import ExactSampler
from hawkesctl.model.process import Process
from hawkesctl.sampling.elementary import at_least, expm1, log1p
from hawkesctl.sampling.lanes import Lanes, broadcast, load, store, where
from hawkesctl.sampling.streams import exponential, uniform

# An event's cost grows with the modes, and with the modes × types, where that of `population` does
# not. Up to these numbers, this method is the quicker.
_MOST_QUICK_MODES = 3
_MOST_QUICK_PARTS = 6


def prepare(request: Request) -> ExactSampler:
    """Returns the sampler of `method: dassios-zhao`.

    Raises:
        InputError: A kernel is no sum of exponentials, or one of several baselines varies.
    """
    process = request.process
    cure = "Use method: population, which is exact for every model."
    form = markov_form(process.kernels)
    if form is None:
        raise refusal(
            "method", f"dassios-zhao takes only an exponential kernel, or a sum of them.\n{cure}"
        )
    if process.size == 1:
        return markov_sampler(request, form, _fill_chunk_one_type)
    if not _has_constant_baselines(process):
        raise refusal(
            "method",
            f"dassios-zhao takes several types only with constant g0 and no history.\n{cure}",
        )
    method_rows = len(form.decays) * process.size + process.size
    return markov_sampler(request, form, _fill_chunk_several_types, method_rows)


def beats_population(process: Process) -> bool:
    """Returns whether this method takes the process's kernels and is quicker than `population`.

    It is not for a varying baseline, whose immigrants it draws one lane at a time.
    """
    decays: set[float] = set()
    for shape in process.kernels.shapes:
        terms = shape.exponentials()
        if terms is None:
            return False
        decays.update(terms.b.tolist())
    if len(decays) > _MOST_QUICK_MODES or len(decays) * process.size > _MOST_QUICK_PARTS:
        return False
    return _has_constant_baselines(process)


def _has_constant_baselines(process: Process) -> bool:
    return all(isinstance(curve, Constant) for curve in process.baselines)


@inlined
def _move_to_next_event(state: MarkovState) -> tuple[Lanes, Lanes]:
    """Sets NOW to the time of each lane's next event. The modes are left as they were.

    Returns:
        The wait for the event, and the Exp(1) variate that was drawn for the last mode.
    """
    shortest_wait = broadcast(NEVER)
    variate = broadcast(0.0)
    for mode in range(len(state.decays)):
        excitation = load(state.lanes, FIRST_MODE + mode)
        b = state.decays[mode]
        variate = exponential(state.stream)
        # This is e^(−b·wait) − 1 at the mode's event. There is no event if it is −1 or less.
        relative_change = variate * -b / at_least(excitation, SMALLEST_EXCITATION)
        wait = where(relative_change > -1.0, log1p(relative_change) * (-1.0 / b), NEVER)
        if b < 0:  # even the smallest excitation would grow into an event, but 0 does not
            wait = where(excitation > 0.0, wait, NEVER)
        shortest_wait = where(wait < shortest_wait, wait, shortest_wait)

    now = load(state.lanes, NOW)
    next_immigrant = load(state.lanes, NEXT_IMMIGRANT)
    next_child = now + shortest_wait
    store(state.lanes, NOW, where(next_child < next_immigrant, next_child, next_immigrant))
    immigrant_wait = next_immigrant - now
    return where(shortest_wait < immigrant_wait, shortest_wait, immigrant_wait), variate


@inlined
def _advance_one_type(state: MarkovState) -> tuple[Lanes, Lanes]:
    """Moves each lane to its next event, as `markov_loop.Advance` describes.

    Where an immigrant came first, the last mode's compensator stopped short of its variate. The
    exponential law has no memory, so the rest of that variate is a fresh one, and is returned.
    """
    wait, variate = _move_to_next_event(state)
    compensator = broadcast(0.0)  # over the wait; after the loop, that of the last mode
    for mode in range(len(state.decays)):
        excitation = load(state.lanes, FIRST_MODE + mode)
        b = state.decays[mode]
        change = excitation * expm1(wait * -b)
        store(state.lanes, FIRST_MODE + mode, (excitation + change) + state.jumps[mode, 0, 0])
        compensator = change * (-1.0 / b)
    return load(state.lanes, NOW), at_least(variate - compensator, 0.0)


@inlined
def _advance_several_types(state: MarkovState) -> tuple[Lanes, Lanes]:
    """Does what `_advance_one_type` does, and also draws each event's type."""
    lanes = state.lanes
    mode_count = len(state.decays)
    type_count = len(state.baselines)
    wait, variate = _move_to_next_event(state)

    # Each type's part of each mode decays over the wait.
    compensator = broadcast(0.0)
    for mode in range(mode_count):
        b = state.decays[mode]
        relative_change = expm1(wait * -b)
        compensator = load(lanes, FIRST_MODE + mode) * relative_change * (-1.0 / b)
        for target in range(type_count):
            row = _part_row(state, mode, target)
            store(lanes, row, load(lanes, row) * (1.0 + relative_change))

    event_type = _draw_type(state)
    store(lanes, TYPE, event_type)

    # Each part jumps by what an event of that type adds, and the modes are summed anew.
    for mode in range(mode_count):
        excitation = broadcast(0.0)
        for target in range(type_count):
            jump = broadcast(state.jumps[mode, target, 0])
            for source in range(1, type_count):
                jump = where(event_type >= source, state.jumps[mode, target, source], jump)
            row = _part_row(state, mode, target)
            part = load(lanes, row) + jump
            store(lanes, row, part)
            excitation += part
        store(lanes, FIRST_MODE + mode, excitation)
    return load(lanes, NOW), at_least(variate - compensator, 0.0)


@inlined
def _part_row(state: MarkovState, mode: int, type: int) -> int:
    """Returns the row of `lanes` that holds one type's part of one mode."""
    return FIRST_MODE + len(state.decays) + mode * len(state.baselines) + type


@inlined
def _draw_type(state: MarkovState) -> Lanes:
    """Draws the type of each lane's event.

    An immigrant's is in proportion to the types' baselines, and a child's to their excitations.
    """
    lanes = state.lanes
    type_count = len(state.baselines)
    first_scratch_row = len(lanes) - type_count
    immigrant_share = where(load(lanes, NOW) >= load(lanes, NEXT_IMMIGRANT), 1.0, 0.0)

    total = broadcast(0.0)
    for type in range(type_count):
        excitation = broadcast(0.0)
        for mode in range(len(state.decays)):
            excitation += load(lanes, _part_row(state, mode, type))
        total += immigrant_share * state.baselines[type] + (1.0 - immigrant_share) * excitation
        store(lanes, first_scratch_row + type, total)

    # The type is the number of cumulative weights that lie below a uniform height.
    height = uniform(state.stream) * total
    event_type = broadcast(0.0)
    for type in range(type_count - 1):
        event_type += where(load(lanes, first_scratch_row + type) < height, 1.0, 0.0)
    return event_type


@compiled
def _fill_chunk_one_type(
    state: MarkovState, windows: CohortWindows | None, buffers: ChunkBuffers
) -> None:
    fill_chunk(_advance_one_type, state, windows, buffers)


@compiled
def _fill_chunk_several_types(
    state: MarkovState, windows: CohortWindows | None, buffers: ChunkBuffers
) -> None:
    fill_chunk(_advance_several_types, state, windows, buffers)
