"""Chooses the burn-in of a stationary start, and estimates the bias that it leaves.

A stationary start is simulated from a time before 0. All that came earlier acts only through its
mean, so means are exact for any burn-in, and only the far past's noise is missing. The burn-in is
lengthened until each saved array is near enough to its law in the steady state.
"""

import math

import numpy as np

from hawkesctl.curves.composite import sum_of_curves
from hawkesctl.curves.derived import multiple
from hawkesctl.engine.settings import Settings, judged_arrays, tolerance_of
from hawkesctl.memo import memoised
from hawkesctl.methods.base import GRID_ARRAYS
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.theory.distance import array_distance, quick_solver
from hawkesctl.theory.entries import SampledLaw
from hawkesctl.theory.reference import settling_time
from hawkesctl.theory.riccati import Riccati

# The burn-in may use up this share of the tolerance, which leaves the rest for a grid.
_SHARE_OF_TOLERANCE = 0.25
# The solver's tolerance for the moments of Λ and the intensity, of which an estimate is enough.
_MOMENT_SOLVER_TOLERANCE = 1e-6
# The law of more types than this is costly, so a model of one type stands in for them. That mixes
# only the so many kernel shapes that bear the most offspring.
_MOST_TYPES_SOLVED = 4
_MOST_MIXED_SHAPES = 8

# The search starts from this many settling times.
_FIRST_SETTLING_TIMES = 2
# It stops at this many times T or the settling time, whichever is longer, to bound a run's cost.
_LONGEST_MULTIPLE = 1e3
# The distance is taken to fall as burn_in**(−power). This is the power until two distances show
# one, and the least that is believed after that.
_FIRST_POWER = 4.0
_LEAST_POWER = 0.5
# A predicted burn-in is lengthened by this factor, since one that narrowly fails costs another try.
_PREDICTION_MARGIN = 1.1
# From one try to the next the burn-in grows by a factor within these bounds. A distance that falls
# faster than `_FAST_POWER` may fall faster than any power, and a long jump would overshoot.
_LEAST_GROWTH = 1.2
_MOST_GROWTH = 8.0
_MOST_GROWTH_IF_FAST = 2.0
_FAST_POWER = 2.5


def burn_in_for(model: Model, settings: Settings, steps: int) -> float:
    """Returns the burn-in for a run on so many steps, which is 0 unless it starts stationary."""
    if model.start != "stationary":
        return 0.0
    arrays = judged_arrays(settings)
    # Events and S have no distance of their own. Λ stands in, as it feels the past more than they.
    needs_stand_in = "events" in settings.save or "S" in settings.save
    if needs_stand_in and "Lambda" not in arrays:
        arrays += ("Lambda",)
    if not any(array in GRID_ARRAYS for array in arrays):
        steps = 1  # the totals at T do not depend on them, and so share one remembered result
    return _find_burn_in(model, steps, arrays, _SHARE_OF_TOLERANCE * tolerance_of(settings))


@memoised(64)
def burn_in_distance(model: Model, burn_in: float, steps: int, array: str) -> float:
    """Estimates an array's distance from the steady state, under an exact method."""
    if process_of(model).size > _MOST_TYPES_SOLVED:
        model = one_type_stand_in(model)
    process = process_of(model, burn_in)
    is_count = array in ("N_T", "N")
    solver = quick_solver(process) if is_count else Riccati(process, _MOMENT_SOLVER_TOLERANCE)
    return array_distance(SampledLaw(solver, process), model, steps, array, precise=False)


@memoised(32)
def _find_burn_in(model: Model, steps: int, arrays: tuple[str, ...], allowed: float) -> float:
    """Returns a burn-in that leaves each array's distance within `allowed`, or else the longest."""
    stand_in = one_type_stand_in(model)
    settling = settling_time(stand_in)
    longest = _LONGEST_MULTIPLE * max(model.T, settling)
    if stand_in == model:
        burn_in = _FIRST_SETTLING_TIMES * settling
    else:  # the stand-in's search is cheap, and with a stricter goal leaves this one little to do
        burn_in = _find_burn_in(stand_in, steps, arrays, allowed / 2)

    for array in reversed(arrays):  # those on the grid, which come last, need the longest
        previous_distance = None
        growth = 1.0
        while burn_in < longest:
            distance = burn_in_distance(model, burn_in, steps, array)
            if distance <= allowed or math.isnan(distance):
                break
            if previous_distance is None:
                power = _FIRST_POWER
            else:
                observed_power = math.log(previous_distance / distance) / math.log(growth)
                power = max(observed_power, _LEAST_POWER)
            growth = _predict_growth(distance / allowed, power)
            previous_distance = distance
            burn_in = min(burn_in * growth, longest)
    return float(burn_in)


def _predict_growth(error_ratio: float, power: float) -> float:
    """Returns the factor on the burn-in that should divide its distance by `error_ratio`."""
    predicted = _PREDICTION_MARGIN * error_ratio ** (1 / power)
    most_growth = _MOST_GROWTH_IF_FAST if power > _FAST_POWER else _MOST_GROWTH
    return min(max(predicted, _LEAST_GROWTH), most_growth)


@memoised(8)
def one_type_stand_in(model: Model) -> Model:
    """Returns a model of one type without marks that forgets its past about as slowly as this one.

    It has the same branching ratio, the same rate for a type, and the same mix of delays.
    """
    process = process_of(model)
    if not (process.has_types or process.marks):
        return model
    kernels = process.kernels

    # Weigh each kernel shape by the rate at which events set it off in the steady state.
    source_rates = process.steady_rates * process.mean_impacts
    entry_weights = kernels.scales * source_rates[kernels.sources]
    shape_weights = np.bincount(kernels.shape_of, entry_weights, len(kernels.shapes))
    offspring_rates = np.array([shape.mass for shape in kernels.shapes]) * shape_weights
    shape_count = min(np.count_nonzero(offspring_rates), _MOST_MIXED_SHAPES)
    mixed_shapes = np.argsort(-offspring_rates)[:shape_count]

    # Scale the mixture to the branching ratio. A chain of types has a ratio of 0 and yet a memory,
    # so the mixture's mass is at least the share of all events that are offspring.
    ratio_scale = process.branching_ratio / _one_if_zero(offspring_rates[mixed_shapes].sum())
    offspring_share_scale = 1 / _one_if_zero(process.steady_rates.sum())
    scale = max(ratio_scale, offspring_share_scale)
    terms = [multiple(kernels.shapes[i], float(scale * shape_weights[i])) for i in mixed_shapes]
    kernel = sum_of_curves(terms)

    kernel_mass = 0.0 if kernel.mass is None else kernel.mass
    g0 = process.steady_rates.mean() * (1 - kernel_mass)
    return Model(kernel=kernel, g0=g0, T=model.T, start="stationary")


def _one_if_zero(divisor: float) -> float:
    return 1.0 if divisor == 0 else divisor
