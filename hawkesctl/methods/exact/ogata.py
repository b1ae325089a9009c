"""Ogata's thinning, the paper's Algorithm 3, with its Markov form for sums of exponentials."""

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
from hawkesctl.methods.exact.envelope import NEVER
from hawkesctl.methods.exact.markov_loop import (
    ARRIVAL,
    LEVELS,
    NOW,
    REJECTED,
    Job,
    Room,
    markov_form,
    markov_sampler,
    run_with,
)
from hawkesctl.methods.exact.sampler import ExactSampler, require_few_enough
from hawkesctl.methods.exact.strands import Strands, cut_into_strands, strand_count
from hawkesctl.methods.exact.thinning import bounded_kernel, thinning_source
from hawkesctl.model.kernels import everywhere
from hawkesctl.sampling.elementary import at_least, expm1
from hawkesctl.sampling.lanes import Lanes, load, spread, store, where
from hawkesctl.sampling.streams import exponential, uniform

_DEFAULT_LOST_MASS = 1e-9


def prepare(request: Request) -> ExactSampler:
    model = request.model
    kernel = request.process.kernels.curve(0, 0)
    facts: SamplerFacts = {}
    _require_bounds(kernel=kernel, g0=request.process.immigration[0])
    if (form := markov_form(request.process.kernels)) is not None:
        return markov_sampler(request, form, _run)
    require_few_enough(request)
    if np.isinf(kernel(0.0)):
        table = tabulate(kernel, model.T)
        epsilon = request.epsilon or _default_epsilon(table)
        kernel = Shifted(curve=kernel, by=epsilon)
        lost = float(evaluate(table.integral, epsilon)) / table.mass
        facts = {"epsilon": epsilon, "lost_mass": lost}
    bounded = bounded_kernel(tabulate(kernel, model.T).value)
    strands = cut_into_strands(request)
    past = max(strands.mean, request.sizes.large_family)  # a strand holds whole families
    terms_summed = request.paths * request.sizes.mean * past * max(bounded.ceiling_mass, 1)
    if terms_summed > 10 * limits.EVENTS_DRAWN:
        raise InputError(
            f"method: ogata would add up about {terms_summed:.1g} kernel values, which takes "
            "days.\nUse method: population, which is exact and linear in the events.",
            "method",
        )
    source = thinning_source(bounded, strands)
    excited = replace(request.process, kernels=everywhere(kernel, 1))
    sampler = ExactSampler(request, source, strand_count(request), excited)
    sampler.facts = facts
    return sampler


def _require_bounds(**curves: Curve) -> None:
    for key, curve in curves.items():
        if any(isinstance(part, Function) and part.bound is None for part in curve.parts()):
            raise InputError(
                f"method: ogata needs a bound on the callable given as {key}.\n"
                "Wrap it as hawkesctl.Function(f, bound=...), or use method: population.",
                "method",
            )


def _default_epsilon(table: Tabulated) -> float:
    edges = table.value.edges[1:]
    small = evaluate(table.integral, edges) <= _DEFAULT_LOST_MASS * min(table.mass, 1.0)
    return float(f"{edges[max(small.sum() - 1, 0)]:.0e}")


@inlined
def _step(job: Job) -> tuple[Lanes, Lanes]:
    wait, needed = _candidate(job)
    now, arrival = load(job.lanes, NOW), load(job.lanes, ARRIVAL)
    immigrant = now + wait >= arrival
    wait = where(immigrant, arrival - now, wait)
    now = where(immigrant, arrival, now + wait)
    store(job.lanes, NOW, now)
    excitation = spread(0.0)
    for mode in range(len(job.b)):
        level = load(job.lanes, LEVELS + mode)
        level += level * expm1(wait * -job.b[mode])
        store(job.lanes, LEVELS + mode, level)
        excitation += level
    happens = immigrant | (excitation >= needed) | (now > job.end)
    for mode in range(len(job.b)):
        level = load(job.lanes, LEVELS + mode)
        store(job.lanes, LEVELS + mode, level + where(happens, job.jumps[mode, 0, 0], 0.0))
    return where(happens, now, REJECTED), exponential(job.stream)


@inlined
def _candidate(job: Job) -> tuple[Lanes, Lanes]:
    """The wait for it, and the excitation that it must find there to be an event.

    It comes from the present excitation. If that can grow, it looks one e-folding ahead.
    """
    bound, growth = spread(0.0), 0.0
    for mode in range(len(job.b)):
        bound += load(job.lanes, LEVELS + mode) * (math.e if job.b[mode] < 0 else 1.0)
        growth = max(growth, -job.b[mode])
    wait = exponential(job.stream) / at_least(bound, 1e-200)
    needed = at_least(uniform(job.stream) * bound, 1e-300)
    if growth:
        return where(wait < 1 / growth, wait, 1 / growth), where(wait < 1 / growth, needed, NEVER)
    return wait, needed


@compiled
def _run(job: Job, varying: Strands | None, room: Room) -> None:
    run_with(_step, job, varying, room)
