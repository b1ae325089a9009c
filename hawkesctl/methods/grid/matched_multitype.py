"""`matched` for several types: a cell's count is the whole progeny of its founders under k_0."""

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.jit import compiled, inlined
from hawkesctl.methods.grid.complex_math import expm1, quotient, squared_size
from hawkesctl.methods.grid.loop import Job, add_to, first_step_end, save_step, write_out
from hawkesctl.methods.grid.memory import Summed, open_leaf, summed_past
from hawkesctl.sampling.elementary import at_least
from hawkesctl.sampling.generalised_poisson import Descendants, generalised_poisson
from hawkesctl.sampling.lanes import any_lane, load, spread, store
from hawkesctl.sampling.streams import Stream
from hawkesctl.theory.scheme import Recursion
from hawkesctl.theory.series import add_multiple

_WARM_ATTEMPTS = 8


@compiled
def march(job: Job, markov: None, summed: Summed, start: int, stop: int) -> None:
    stream, baseline, k0, tables, _, alpha, saved = job
    types = len(k0)
    for group in range(len(saved.totals)):
        open_leaf(summed.rows, summed.carried, group, start * types, (stop - start) * types)
        step_end = first_step_end(saved, start)
        for i in range(start, stop):
            counts = summed.rows[(i - start) * types : (i - start + 1) * types]
            for j in range(types):
                excited = summed_past(summed, i - start, stop - start, j, types)
                store(alpha, j, at_least(excited + baseline[j, i], 0.0))
                store(counts, j, spread(0.0))
            _draw_cell(stream, k0, tables, alpha, counts, saved.totals[group], i >= saved.origin)
            write_out(counts, saved.counts, group, i * types)
            if i + 1 == step_end:
                step_end = save_step(saved, group, step_end)
        write_out(summed.rows[: (stop - start) * types], summed.carried, group, start * types)


@inlined
def _draw_cell(
    stream: Stream,
    k0: Floats,
    tables: Descendants,
    alpha: Floats,
    counts: Floats,
    totals: Floats,
    is_reported: bool,
) -> None:
    """Types take turns. Each closes its own loop in one draw, which uses up its α and adds to the
    others', until none has any left."""
    types, j, spent = len(k0), 0, 0
    while spent < types:
        spent += 1
        founders = load(alpha, j)
        if any_lane(founders > 0.0):
            born = generalised_poisson(stream, founders, k0[j, j], tables, j)
            add_to(counts, j, born)
            if is_reported:
                add_to(totals, j, born)
                add_to(totals, types + j, founders + k0[j, j] * born)
            if any_lane(born > 0.0):
                spent = 1
                for target in range(types):
                    add_to(alpha, target, k0[target, j] * born)
            store(alpha, j, spread(0.0))
        j = j + 1 if j + 1 < types else 0


def recur(recursion: Recursion, start: int, stop: int) -> None:
    types = len(recursion.weights)
    theta, h = np.zeros((2, types), complex)
    k0 = np.ascontiguousarray(recursion.weights[..., 0])
    _recur(recursion, k0, theta, h, np.empty((types, types + 1), complex), start, stop)


@compiled
def _recur(
    recursion: Recursion,
    k0: Floats,
    theta: Complexes,
    h: Complexes,
    system: Complexes,
    start: int,
    stop: int,
) -> None:
    weights, types = recursion.weights, len(k0)
    for column in range(len(recursion.arguments)):
        z = recursion.arguments[column]
        real, imaginary = recursion.parts[2 * column], recursion.parts[2 * column + 1]
        for j in range(types):
            h[j] = 0j
        for i in range(start, stop):
            for j in range(types):
                theta[j] = complex(real[j, i], imaginary[j, i])
                if recursion.of_compensator:
                    for target in range(types):
                        theta[j] += z[target, i] * k0[target, j]
                else:
                    theta[j] += z[j, i]
            _solve_cell(k0, theta, h, system)
            for target in range(types):
                f = h[target] + (z[target, i] if recursion.of_compensator else 0j)
                real[target, i], imaginary[target, i] = f.real, f.imag
                for j in range(types):
                    add_multiple(real[j, i + 1 : stop], f.real, weights[target, j, 1:])
                    add_multiple(imaginary[j, i + 1 : stop], f.imag, weights[target, j, 1:])


@inlined
def _solve_cell(k0: Floats, theta: Complexes, h: Complexes, system: Complexes) -> None:
    """h_j = exp(θ_j + Σ_i k0[i, j] h_i) − 1, by Newton's method from the h that it is given.

    If that is slow it starts again from −1, whence each step sums more of the family trees.
    """
    types = len(k0)
    for attempt in range(80):
        for j in range(types * (attempt == _WARM_ATTEMPTS)):
            h[j] = -1.0
        for j in range(types):
            angle = theta[j]
            for i in range(types):
                angle += k0[i, j] * h[i]
            z = expm1(angle)
            for i in range(types):
                system[j, i] = (i == j) - (1.0 + z) * k0[i, j]
            system[j, types] = z - h[j]
        is_principal = _eliminate(system)
        moved = size = moved_real = size_real = 0.0
        for j in range(types):
            step = system[j, types]
            h[j] += step
            moved, size = moved + abs(step.imag), size + abs(h[j].imag)
            moved_real, size_real = moved_real + abs(step.real), size_real + abs(h[j].real)
        # A tiny imaginary part has a real part of its square, which must settle too.
        scale_real = size_real + min(size * size, size) + 1e-250
        if is_principal and moved_real <= 1e-7 * scale_real and moved <= 1e-7 * (size + scale_real):
            return
    for j in range(types):
        h[j] = np.nan  # past the branch point, the transform is infinite


@inlined
def _eliminate(system: Complexes) -> bool:
    """Solves (I − M) x = the last column, in its place. Says whether M's loops all die out."""
    types, dies_out = len(system), True
    for pivot in range(types):
        dies_out &= squared_size(1.0 - system[pivot, pivot]) < 1.0
        scale = quotient(1 + 0j, system[pivot, pivot])
        for column in range(pivot + 1, types + 1):
            system[pivot, column] *= scale
            for row in range(types):
                if row != pivot:
                    system[row, column] -= system[row, pivot] * system[pivot, column]
    return dies_out
