"""Sums of a batch's kernels over events on a grid, where each row of the sums has its own model.

The sums and their shape are those of `exact.kernel_sums`, whose functions are used for any curve
that is worth tabulating.
"""

import math

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.curve import Curve
from hawkesctl.draws.batch import OwnShapes
from hawkesctl.draws.shapes import CurveShapes, FormulaShapes, places_by_value
from hawkesctl.jit import compiled, inlined
from hawkesctl.memo import memoised
from hawkesctl.methods.exact.grid_points import next_grid_point
from hawkesctl.methods.exact.intensity import ShapeSum, choose_sum
from hawkesctl.methods.exact.kernel_sums import INTEGRAL, VALUE, WeightedEvents
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of

# Tabulating a curve takes about as long as evaluating its formula for so many events and points.
_PAIRS_PER_TABLE = 100_000


def sums_on_grid(
    shapes: OwnShapes,
    model_of_row: Integers,
    events: WeightedEvents,
    grid: Floats,
    quantities: list[int],
    burn_in: float,
) -> Floats:
    """Returns the sums of each row's kernel over its events, which must have weights."""
    if isinstance(shapes, CurveShapes):
        curve_of_row = shapes.curve_of_model[model_of_row]
        curves = dict(enumerate(shapes.curves))
    elif shapes.formula.is_exponential:
        formula = shapes.formula.take(model_of_row)
        sums = np.zeros((2, events.row_count, len(grid)))
        _sum_exponentials(formula.c, formula.b, grid, events, sums)
        return sums[quantities]
    else:
        models = np.unique(model_of_row[events.rows]).tolist()
        if len(events.times) * len(grid) <= _PAIRS_PER_TABLE * len(models):
            return _sum_directly(shapes, model_of_row, events, grid, quantities)
        curve_of_row = model_of_row
        curves = {model: shapes.curve(model) for model in models}

    sums = np.zeros((len(quantities), events.row_count, len(grid)))
    for index, places in places_by_value(curve_of_row[events.rows]):
        rows, row_of_event = np.unique(events.rows[places], return_inverse=True)
        own_events = WeightedEvents(
            events.times[places], events.weights[places], row_of_event.astype(np.uint32), len(rows)
        )
        sum_over = _sum_of_curve(curves[index], grid[-1], len(grid), burn_in, tuple(quantities))
        sums[:, rows] = sum_over(own_events)
    return sums


@memoised(32)
def _sum_of_curve(
    curve: Curve, end: float, points: int, burn_in: float, quantities: tuple[int, ...]
) -> ShapeSum:
    process = process_of(Model(kernel=curve, g0=0, T=end), burn_in)
    return choose_sum(process, 0, np.linspace(0.0, end, points), list(quantities), on_grid=True)


def _sum_directly(
    shapes: FormulaShapes,
    model_of_row: Integers,
    events: WeightedEvents,
    grid: Floats,
    quantities: list[int],
) -> Floats:
    """Evaluates the formula of each row for each of its events and each later point."""
    order = np.argsort(events.times, kind="stable")
    times = events.times[order]
    rows = events.rows[order].astype(np.intp)
    models = model_of_row[rows]
    weights = events.weights[order]

    sums = np.zeros((len(quantities), events.row_count, len(grid)))
    for point, count in enumerate(np.searchsorted(times, grid).tolist()):
        lags = grid[point] - times[:count]
        for index, quantity in enumerate(quantities):
            evaluate = shapes.values if quantity == VALUE else shapes.integrals
            terms = weights[:count] * evaluate(models[:count], lags)
            sums[index, :, point] = np.bincount(rows[:count], terms, events.row_count)
    if INTEGRAL in quantities:  # What the burn-in's events added before time 0 does not count.
        sums[-1] -= sums[-1, :, :1]
    return sums


@inlined
def _exponential_integral(b: float, t: float) -> float:
    return t if b == 0 else -math.expm1(-b * t) / b


@compiled
def _sum_exponentials(
    c: Floats, b: Floats, grid: Floats, events: WeightedEvents, sums: Floats
) -> None:
    """Fills both quantities for the kernels c e^(−bt), by the recursion of `exponential_sums`."""
    for event in range(len(events.times)):
        row = events.rows[event]
        point = next_grid_point(grid, events.times[event])
        lag = grid[point] - events.times[event]
        weight = c[row] * events.weights[event]
        sums[VALUE, row, point] += weight * math.exp(-b[row] * lag)
        sums[INTEGRAL, row, point] += weight * _exponential_integral(b[row], lag)

    for row in range(events.row_count):
        step_decay = math.exp(-b[row] * grid[1])
        step_integral = _exponential_integral(b[row], grid[1])
        values = sums[VALUE, row]
        integrals = sums[INTEGRAL, row]
        integrals[0] = 0.0
        for step in range(len(grid) - 1):
            integrals[step + 1] += integrals[step] + step_integral * values[step]
            values[step + 1] += step_decay * values[step]
