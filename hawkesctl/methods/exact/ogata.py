"""Ogata's thinning, the paper's Algorithm 3, for a model of one type.

Candidates are drawn at a rate that bounds the excitation, and each becomes an event with
probability excitation / bound. Immigrants arrive on their own clock and are never rejected.

For a sum of exponentials the excitation follows from the modes, so this module gives `markov_loop`
its function `advance`. Any other kernel needs a sum over the past, which `thinning` does. A kernel
that is infinite at 0 has no bound, so it is simulated as K(t + ε), and the run is not exact.
"""

import math
from dataclasses import replace

import numpy as np

from hawkesctl import limits
from hawkesctl.curves.composite import Function
from hawkesctl.curves.curve import Curve, Tabulated, tabulate
from hawkesctl.curves.derived import Shifted
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.errors import InputError
from hawkesctl.jit import compiled, inlined
from hawkesctl.methods.base import Request, SamplerFacts
from hawkesctl.methods.exact.cohorts import CohortWindows, cohort_windows, cohorts_per_path
from hawkesctl.methods.exact.envelope import NEVER
from hawkesctl.methods.exact.markov_form import markov_form
from hawkesctl.methods.exact.markov_loop import (
    FIRST_MODE,
    NEXT_IMMIGRANT,
    NOW,
    REJECTED,
    SMALLEST_EXCITATION,
    ChunkBuffers,
    MarkovState,
    fill_chunk,
    markov_sampler,
)
from hawkesctl.methods.exact.sampler import ExactSampler, require_few_enough_events
from hawkesctl.methods.exact.thinning import BoundedKernel, bound_kernel, thinning_generator
from hawkesctl.model.kernels import everywhere
from hawkesctl.sampling.elementary import at_least, expm1
from hawkesctl.sampling.lanes import Lanes, broadcast, load, store, where
from hawkesctl.sampling.streams import exponential, uniform

# The share of a singular kernel's mass that the default shift ε loses, roughly. A smaller ε would
# lose less, but raises K(ε), and with it the bound that candidates are drawn from.
_DEFAULT_LOST_MASS = 1e-9
# A term of a sum over the past costs less than an event does, so a run may have more of them.
_MOST_KERNEL_VALUES = 10 * limits.EVENTS_DRAWN
# A candidate's height is at least this, so that an excitation of 0 never accepts one.
_SMALLEST_HEIGHT = 1e-300


def prepare(request: Request) -> ExactSampler:
    """Returns the sampler of `method: ogata`.

    Raises:
        InputError: A callable has no bound, or the run would take too long.
    """
    process = request.process
    kernel = process.kernels.curve(0, 0)
    _require_bounded_callables(kernel, "kernel")
    _require_bounded_callables(process.immigration[0], "g0")
    form = markov_form(process.kernels)
    if form is not None:
        return markov_sampler(request, form, _fill_chunk)

    require_few_enough_events(request)
    facts: SamplerFacts = {}
    if np.isinf(kernel(0.0)):
        facts = _choose_shift(request, kernel)
        kernel = Shifted(curve=kernel, by=facts["epsilon"])
    bounded = bound_kernel(tabulate(kernel, request.model.T).value)
    windows = cohort_windows(request)
    _require_few_enough_kernel_values(request, bounded, windows)

    sampler = ExactSampler(
        request,
        thinning_generator(bounded, windows),
        cohorts_per_path(request),
        simulated=replace(process, kernels=everywhere(kernel, 1)),
    )
    sampler.facts = facts
    return sampler


def _require_bounded_callables(curve: Curve, key: str) -> None:
    if any(isinstance(part, Function) and part.bound is None for part in curve.parts()):
        raise InputError(
            f"method: ogata needs a bound on the callable given as {key}.\n"
            "Wrap it as hawkesctl.Function(f, bound=...), or use method: population.",
            "method",
        )


def _require_few_enough_kernel_values(
    request: Request, kernel: BoundedKernel, windows: CohortWindows
) -> None:
    """Raises an `InputError` if the sums over the past would have too many terms in all."""
    events = request.paths * request.sizes.mean
    # A sum runs over the candidate's own cohort, which holds whole families.
    terms_per_sum = max(windows.mean_events, request.sizes.large_family)
    sums_per_event = max(kernel.ceiling_mass, 1)
    kernel_values = events * terms_per_sum * sums_per_event
    if kernel_values > _MOST_KERNEL_VALUES:
        raise InputError(
            f"method: ogata would add up about {kernel_values:.1g} kernel values, which takes "
            "days.\nUse method: population, which is exact and linear in the events.",
            "method",
        )


def _choose_shift(request: Request, kernel: Curve) -> SamplerFacts:
    """Returns the shift ε for a singular kernel, and the share of its mass that this loses."""
    table = tabulate(kernel, request.model.T)
    epsilon = request.epsilon
    if epsilon is None:
        epsilon = _default_epsilon(table)
    lost_mass = float(evaluate(table.integral, epsilon)) / table.mass
    return {"epsilon": epsilon, "lost_mass": lost_mass}


def _default_epsilon(table: Tabulated) -> float:
    """Returns the last panel edge that loses little enough mass, rounded to one digit.

    If none does, it takes the first edge after 0.
    """
    edges = table.value.edges[1:]
    loses_little = evaluate(table.integral, edges) <= _DEFAULT_LOST_MASS * min(table.mass, 1.0)
    edge = edges[max(int(loses_little.sum()) - 1, 0)]
    return float(f"{edge:.0e}")


@inlined
def _advance(state: MarkovState) -> tuple[Lanes, Lanes]:
    """Moves each lane to its next candidate and thins it, as `markov_loop.Advance` describes."""
    lanes = state.lanes
    wait, height = _draw_candidate(state)
    now = load(lanes, NOW)
    next_immigrant = load(lanes, NEXT_IMMIGRANT)
    is_immigrant = now + wait >= next_immigrant
    wait = where(is_immigrant, next_immigrant - now, wait)
    now = where(is_immigrant, next_immigrant, now + wait)
    store(lanes, NOW, now)

    total_excitation = broadcast(0.0)
    for mode in range(len(state.decays)):
        excitation = load(lanes, FIRST_MODE + mode)
        excitation += excitation * expm1(wait * -state.decays[mode])
        store(lanes, FIRST_MODE + mode, excitation)
        total_excitation += excitation

    # A time past T is never rejected, because it marks the end of its cohort in the trace.
    is_accepted = is_immigrant | (total_excitation >= height) | (now > state.end)
    for mode in range(len(state.decays)):
        jump = where(is_accepted, state.jumps[mode, 0, 0], 0.0)
        store(lanes, FIRST_MODE + mode, load(lanes, FIRST_MODE + mode) + jump)
    return where(is_accepted, now, REJECTED), exponential(state.stream)


@inlined
def _draw_candidate(state: MarkovState) -> tuple[Lanes, Lanes]:
    """Draws each lane's next candidate for a child.

    If every mode decays, the present excitation is a bound. A growing mode is bounded by e times
    its present value, until the fastest has grown by that factor. A lane whose candidate would come
    later stops at that horizon, with a candidate that cannot be accepted.

    Returns:
        The wait for the candidate, and the height that the excitation must reach to accept it.
    """
    bound = broadcast(0.0)
    fastest_growth = 0.0
    for mode in range(len(state.decays)):
        b = state.decays[mode]
        headroom = math.e if b < 0 else 1.0
        bound += load(state.lanes, FIRST_MODE + mode) * headroom
        fastest_growth = max(fastest_growth, -b)
    wait = exponential(state.stream) / at_least(bound, SMALLEST_EXCITATION)
    height = at_least(uniform(state.stream) * bound, _SMALLEST_HEIGHT)
    if fastest_growth > 0:
        horizon = 1 / fastest_growth
        is_within = wait < horizon
        return where(is_within, wait, horizon), where(is_within, height, NEVER)
    return wait, height


@compiled
def _fill_chunk(state: MarkovState, windows: CohortWindows | None, buffers: ChunkBuffers) -> None:
    fill_chunk(_advance, state, windows, buffers)
