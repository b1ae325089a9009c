"""How far each saved array of a sampled law is from the model's exact law.

For counts, the distance is the Kolmogorov distance. Λ and the intensity are judged by their mean
and variance, in `moment_distance`. An array's distance is the greatest over its checked `entries`.

Each distance is either precise or a much quicker estimate. For counts, the estimate inverts no
law. It comes from Esseen's bound on the Kolmogorov distance,

    ∫ |φ(θ) − φ'(θ)| / (2π sin(θ/2)) dθ  over (0, π),

where φ and φ' are the two characteristic functions.
"""

import math

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Complexes, Floats
from hawkesctl.memo import memoised
from hawkesctl.model.model import Model
from hawkesctl.model.process import Process, process_of
from hawkesctl.theory.characteristic import NotALaw, could_be_a_law
from hawkesctl.theory.entries import Entries, SampledLaw, final_entries, grid_entries
from hawkesctl.theory.inversion import CountLaws
from hawkesctl.theory.moment_distance import moment_distances
from hawkesctl.theory.reference import reference_process
from hawkesctl.theory.riccati import Riccati
from hawkesctl.theory.sizes import estimate_sizes
from hawkesctl.theory.totals import laws_of, solver_for_laws

# Esseen's bound is exact for a shift of a normal law, and 1.3 times too high for a stretch.
_BOUND_OVER_DISTANCE = 1.15

# The solver for estimates. With many events, a small relative error is enough to shift their law.
_MANY_EVENTS = 1e4
_QUICK_TOLERANCE = 1e-4
_QUICK_TOLERANCE_FOR_MANY_EVENTS = 1e-7
_QUICK_MARK_SPACING = 0.2

# For an estimate, each frequency costs a solution. A precise distance interpolates the transforms,
# so it can take more frequencies, and start so many times below `CountLaws.lowest_frequency`.
_QUICK_FREQUENCIES_PER_OCTAVE = 1.5
_PRECISE_FREQUENCIES_PER_OCTAVE = 4
_LOW_FREQUENCY_MARGIN = 16

# A precise distance inverts only this many laws, those with the largest bounds. Entries whose
# means and bounds agree to this relative error are taken to have the same law.
_MOST_INVERTED = 6
_SAME_LAW = 0.02

_EXPLODED_MEAN = 100 * limits.EVENTS_PER_PATH  # No model that is accepted comes near this.


def array_distance(
    sampled: SampledLaw, model: Model, steps: int, array: str, *, precise: bool
) -> float:
    """Returns the distance of one array from the model's exact law.

    It is infinite if the sampled transform is not that of a law.

    Args:
        sampled: The law that the run samples.
        model: The model that the run is meant to follow.
        steps: The number of steps on which the array is saved.
        array: `N_T`, `Lambda_T`, `N`, `Lambda` or `intensity`.
        precise: Whether to compute the distance, and not just estimate it.
    """
    if array == "N_T":
        return count_distance(sampled, model, final_entries(model, "count"), precise=precise)
    if array == "Lambda_T":
        return max(
            moment_distances(sampled, model, final_entries(model, "compensator"), precise=precise)
        )

    distances = []
    for entries in grid_entries(model, steps, array):
        if array == "N":
            distances.append(count_distance(sampled, model, entries, precise=precise))
        else:
            distances.append(max(moment_distances(sampled, model, entries, precise=precise)))
    return max(distances)


def count_distance(sampled: SampledLaw, model: Model, entries: Entries, *, precise: bool) -> float:
    """Returns the greatest Kolmogorov distance of these counts from their exact laws.

    It is infinite if the sampled transform is not that of a law.
    """
    if not precise:
        return _estimate_count_distance(sampled, model, entries)

    laws = laws_of(entries.under(sampled.law, sampled.process))
    mean, variance = laws.moments
    has_usable_moments = mean.max() <= _EXPLODED_MEAN and np.isfinite(variance).all()
    if not has_usable_moments:
        return math.inf
    try:
        return _greatest_distance(laws, _exact_laws(model, entries))
    except NotALaw:
        return math.inf


def quick_solver(process: Process) -> Riccati:
    """Returns a new solver that is just accurate enough to estimate a distance of counts."""
    if estimate_sizes(process_of(process.model)).mean < _MANY_EVENTS:
        tolerance = _QUICK_TOLERANCE
    else:
        tolerance = _QUICK_TOLERANCE_FOR_MANY_EVENTS
    return Riccati(process, tolerance, _QUICK_MARK_SPACING)


def _estimate_count_distance(sampled: SampledLaw, model: Model, entries: Entries) -> float:
    """Estimates `count_distance` from Esseen's bound, at some twenty frequencies."""
    theta, exact_logs = _exact_log_transforms(model, entries)
    logs = entries.under(sampled.law, sampled.process).log_transforms(1j * theta)
    if not could_be_a_law(logs):
        return math.inf
    greatest_bound = float(_esseen_bounds(theta, logs, exact_logs).max())
    return min(greatest_bound / _BOUND_OVER_DISTANCE, 1.0)


def _greatest_distance(laws: CountLaws, exact_laws: CountLaws) -> float:
    """Returns the greatest distance, inverting only the laws whose bound says it may be theirs."""
    means = exact_laws.moments.mean
    if len(means) == 1:
        return laws[0].distance(exact_laws[0])

    lowest = min(laws.lowest_frequency, exact_laws.lowest_frequency) / _LOW_FREQUENCY_MARGIN
    theta = _frequencies(lowest, _PRECISE_FREQUENCIES_PER_OCTAVE)
    logs = laws.characteristic_functions.logs(theta)
    exact_logs = exact_laws.characteristic_functions.logs(theta)
    bounds = _esseen_bounds(theta, logs, exact_logs)

    greatest = 0.0
    for _ in range(_MOST_INVERTED):
        index = int(bounds.argmax())
        if bounds[index] <= greatest:
            break
        greatest = max(greatest, laws[index].distance(exact_laws[index]))
        has_same_bound = np.isclose(bounds, bounds[index], rtol=_SAME_LAW, atol=0)
        has_same_mean = np.isclose(means, means[index], rtol=_SAME_LAW, atol=0)
        bounds[has_same_bound & has_same_mean] = 0  # These need not be inverted as well.
    return greatest


@memoised(64)
def _exact_laws(model: Model, entries: Entries) -> CountLaws:
    solver = solver_for_laws(model)
    return laws_of(entries.under(solver, solver.process))


@memoised(64)
def _exact_log_transforms(model: Model, entries: Entries) -> tuple[Floats, Complexes]:
    """Returns the frequencies of an estimate, and the model's log-transforms at them."""
    sizes = estimate_sizes(process_of(model))
    largest_scale = max(math.sqrt(sizes.variance), sizes.large_family, 1.0)
    theta = _frequencies(0.5 / largest_scale, _QUICK_FREQUENCIES_PER_OCTAVE)
    solver = quick_solver(reference_process(model))
    return theta, entries.under(solver, solver.process).log_transforms(1j * theta)


def _frequencies(lowest: float, per_octave: float) -> Floats:
    """Returns frequencies from `lowest` to π that are evenly spaced in their logarithm."""
    octaves = math.log2(np.pi / lowest)
    return np.geomspace(lowest, np.pi, math.ceil(per_octave * octaves) + 1)


def _esseen_bounds(theta: Floats, logs: Complexes, other_logs: Complexes) -> Floats:
    """Returns Esseen's bound for each count, from log-transforms of shape (frequencies, counts).

    The integral is taken over log θ. Below the first frequency the integrand is proportional to
    θ, so that part of the integral equals the integrand's first value.
    """
    differences = np.abs(np.exp(logs) - np.exp(other_logs))
    integrand = differences * (theta / 2 / np.sin(theta / 2))[:, None]
    integral = integrand[0] + np.trapezoid(integrand, np.log(theta), axis=0)
    return np.asarray(integral / np.pi)
