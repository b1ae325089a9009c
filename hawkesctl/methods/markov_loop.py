"""Event-by-event simulation in lanes, for kernels that are sums of exponentials.

Each lane follows one strand, and takes up the next when it ends. Immigrants arrive on their own
clock; a method supplies the rule for when the excitation produces a candidate.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import inlined, subroutine
from hawkesctl.methods.envelope import Envelope, envelope, next_point
from hawkesctl.methods.exact import CHUNK, Source
from hawkesctl.model.curve import Exponentials
from hawkesctl.model.formulas import Constant
from hawkesctl.model.model import Model, baseline, baseline_table
from hawkesctl.sampling.elementary import exp
from hawkesctl.sampling.lanes import WIDTH, Lanes, first_flag, flags, load, spread, store, where
from hawkesctl.sampling.streams import Stream, aligned_zeros, exponential, new_pool, next_uniform


class Job(NamedTuple):
    stream: Stream
    pool: Floats
    end: float
    c: Floats
    b: Floats
    source: Envelope
    share: float
    mean_gap: float  # between immigrants if the baseline is constant, else 0
    strands: Integers
    cursor: Integers  # the next strand to start, and flags of the lanes at work
    owners: Integers  # from here on, one entry a lane
    now: Floats
    arrival: Floats  # of the next immigrant
    passed: Floats  # the baseline envelope's mass up to that arrival
    levels: Floats  # (m, WIDTH): each exponential's part of the intensity


# job → the wait for a candidate, and the excitation that it must find there to be an event
Rule = Callable[[Job], tuple[Lanes, Lanes]]


def markov_source(
    model: Model, terms: Exponentials, run: Callable[[Job, Floats, Integers], int]
) -> Source:
    """`run` is `run_with` for the method's rule, compiled."""
    curve, source = baseline(model), envelope(baseline_table(model).value)
    rate = curve.value if isinstance(curve, Constant) else 0.0
    # So small a rate changes nothing, and spares the formulas a special case at b = 0.
    c, b = terms.c.copy(), np.where(terms.b == 0, 1e-40 / model.T, terms.b)

    def events(
        stream: Stream, strands: Integers, share: float
    ) -> Iterator[tuple[Floats, Integers]]:
        mean_gap = 1 / (rate * share) if rate else 0.0
        cursor, owners = np.zeros(2, np.int64), np.zeros(WIDTH, strands.dtype)
        lanes = *aligned_zeros(3, WIDTH), aligned_zeros(len(c), WIDTH)
        job = Job(
            stream,
            new_pool(),
            model.T,
            c,
            b,
            source,
            share,
            mean_gap,
            strands,
            cursor,
            owners,
            *lanes,
        )
        while cursor[0] < len(strands) or cursor[1]:
            times, paths = np.empty(CHUNK), np.empty(CHUNK, strands.dtype)
            count = run(job, times, paths)
            yield times[:count], paths[:count]

    return events


@inlined
def run_with(rule: Rule, job: Job, times: Floats, paths: Integers) -> int:
    """Writes events until the strands or the room run out, and returns how many."""
    count, working = 0, job.cursor[1]
    while count + WIDTH <= len(times):
        if working != 2**WIDTH - 1:
            working = _start_strands(job, working)
            if not working:
                break
        wait, needed = rule(job)
        now, arrival = load(job.now, 0), load(job.arrival, 0)
        immigrant = arrival - now <= wait
        wait = where(immigrant, arrival - now, wait)
        now = where(immigrant, arrival, now + wait)
        inside = now <= job.end
        happens = (immigrant | (_decay(job, where(inside, wait, 0.0)) >= needed)) & inside
        for mode in range(len(job.c)):
            store(job.levels, mode, load(job.levels, mode) + where(happens, job.c[mode], 0.0))
        store(job.now, 0, now)
        working &= flags(inside)
        if job.mean_gap:
            gap = exponential(job.stream) * job.mean_gap
            store(job.arrival, 0, where(immigrant, now + gap, arrival))
        else:
            _draw_arrivals(job, flags(immigrant) & working)
        events = flags(happens) & working
        while events:
            i = first_flag(events)
            times[count], paths[count] = job.now[i], job.owners[i]
            count += 1
            events &= events - 1
    job.cursor[1] = working
    return count


@inlined
def _decay(job: Job, wait: Lanes) -> Lanes:
    total = spread(0.0)
    for mode in range(len(job.c)):
        exponent = wait * -job.b[mode]
        level = load(job.levels, mode) * exp(where(exponent < 700.0, exponent, 700.0))
        level = where(level > 1e-200, level, 0.0)  # subnormal numbers are slow
        store(job.levels, mode, level)
        total += level
    return total


@subroutine
def _draw_arrivals(job: Job, lanes: int) -> None:
    while lanes:
        i = first_flag(lanes)
        arrival, job.passed[i] = next_point(
            job.stream, job.pool, job.source, job.share, job.passed[i], job.end
        )
        job.arrival[i] = max(arrival, job.now[i])
        lanes &= lanes - 1


@inlined
def _start_strands(job: Job, working: int) -> int:
    """Gives idle lanes new strands while there are any. Returns the lanes then at work."""
    idle = (2**WIDTH - 1) ^ working
    while idle and job.cursor[0] < len(job.strands):
        i = first_flag(idle)
        job.owners[i] = job.strands[job.cursor[0]]
        job.cursor[0] += 1
        job.now[i] = job.passed[i] = 0.0
        for mode in range(len(job.c)):
            job.levels[mode, i] = 0.0
        if job.mean_gap:
            job.arrival[i] = -math.log(next_uniform(job.stream, job.pool)) * job.mean_gap
        else:
            _draw_arrivals(job, 1 << i)
        if job.arrival[i] <= job.end:  # else the strand is empty, and the lane takes another
            working |= 1 << i
            idle &= idle - 1
    return working
