"""A run's bias: the distance of each saved array from the model's exact law.

A run can be biased in three ways: by a grid, by `factors` in place of the kernel, and by the
finite burn-in of a stationary start. Each bias is computed from the two laws, and not from the
sample. theory/distance.py defines the distances.
"""

import math
from typing import NamedTuple, NotRequired, TypedDict

from hawkesctl.draws.rows import row_models
from hawkesctl.engine.burn_in import burn_in_distance
from hawkesctl.engine.choice import Choice, choose
from hawkesctl.engine.grids import Grid, grid_distance
from hawkesctl.engine.plan import Plan, simulated_model
from hawkesctl.engine.settings import Settings, judged_arrays, sampling_noise
from hawkesctl.memo import memoised
from hawkesctl.methods import METHODS
from hawkesctl.methods.base import GRID_ARRAYS, TooFewSteps
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.theory.distance import array_distance, count_distance
from hawkesctl.theory.entries import SampledLaw, final_entries
from hawkesctl.theory.law import SchemeLaw
from hawkesctl.theory.probe import Kind
from hawkesctl.theory.quantities import Quantities
from hawkesctl.theory.riccati import Riccati
from hawkesctl.theory.totals import exact_moments

# Up to this many cells, a scheme's exact law costs a few hundredths of a second.
_CHEAP_CELLS = 1024
# A scheme's exact law costs about as much as 3,000 paths, which is little beside this many.
_PATHS_THAT_HIDE_THE_COST = 100_000
# The solver's tolerance for the law of a model with factors: the least `tolerance` of a config.
_FACTORS_SOLVER_TOLERANCE = 1e-7

# A distance is extrapolated only if it is already below this share of the sampling noise, or if
# it falls steadily: at more than this order, and from less than this distance.
_NEGLIGIBLE_SHARE_OF_NOISE = 0.5
_LEAST_STEADY_ORDER = 0.25
_GREATEST_STEADY_DISTANCE = 0.2
# Otherwise the extrapolation is tried again from grids this many times as fine.
_REFINEMENT = 4
# An error counts as at least this, so that the ratio of two of them is always defined.
_SMALLEST_ERROR = 1e-12


class Bias(TypedDict):
    """The distance of the law that a run samples from the model's exact law.

    A distance that the grid is too coarse to compute is infinite, and None once it is stored.
    Folders of version 0.1.0 lack `worst`, `worst_array` and `arrays`.

    Attributes:
        kolmogorov: The Kolmogorov distance of N_T over all types.
        mean: The sampled law's mean of that count, less the exact mean.
        noise: The sampling noise, 0.5/√paths, against which to judge a distance.
        extrapolated: Whether the figures come from two coarser grids.
        start: With a stationary start, the greatest distance that the burn-in alone leaves.
        worst: The greatest of `arrays`.
        worst_array: The array that has it.
        arrays: The distance of each saved array, for the worst of the total and the types.
        rows: With draws, the most demanding rows. Each figure is the worst of theirs.
    """

    kolmogorov: float | None
    mean: float | None
    noise: float
    extrapolated: bool
    start: NotRequired[float | None]
    worst: float | None
    worst_array: str
    arrays: dict[str, float]
    rows: NotRequired[list[int]]


class TotalCountError(NamedTuple):
    """The Kolmogorov distance of N_T over all types, and the bias of its mean."""

    kolmogorov: float
    mean: float


class Distances(NamedTuple):
    """The distances of a run from the exact law.

    Attributes:
        by_array: The distance of each judged array, for the worst of the total and the types.
        total: The error of N_T over all types. It is None for a quick estimate, and where the
            burn-in is the only source of bias.
        extrapolated: Whether they come from two coarser grids.
    """

    by_array: dict[str, float]
    total: TotalCountError | None = None
    extrapolated: bool = False


def run_bias(plan: Plan) -> Bias | None:
    """Returns the bias of the plan's run, or None if it is exact."""
    return compute_bias(plan.model, plan.settings, plan.choice)


def compute_bias(model: Model, settings: Settings, choice: Choice) -> Bias | None:
    """Returns `run_bias` from the small parts of a plan, so that its sampler need not be kept."""
    distances = run_distances(model, settings, choice, precise=True)
    if distances is None:
        return None
    total = distances.total
    if total is None:  # a burn-in leaves the mean exact
        total = TotalCountError(kolmogorov=distances.by_array["N_T"], mean=0.0)
    worst_array = _worst_array(distances.by_array)
    bias: Bias = {
        "kolmogorov": total.kolmogorov,
        "mean": total.mean,
        "noise": sampling_noise(settings.paths),
        "extrapolated": distances.extrapolated,
        "worst": distances.by_array[worst_array],
        "worst_array": worst_array,
        "arrays": dict(distances.by_array),  # a copy, since the user may change it
    }
    if choice.burn_in:
        models = _judged_models(model, settings, choice)
        by_model = [_burn_in_distances(one, settings.for_one_row(), choice) for one in models]
        bias["start"] = max(_worst_of(by_model).by_array.values())
    if settings.draws is not None:
        bias["rows"] = list(choice.checked_rows)
    return bias


def _judged_models(model: Model, settings: Settings, choice: Choice) -> list[Model]:
    """Returns the run's model, or with draws those of its most demanding rows."""
    if settings.draws is None:
        return [model]
    rows = row_models(model, settings.draws, settings.max_events)
    return [rows.model_of(row) for row in choice.checked_rows]


def _worst_of(by_model: list[Distances]) -> Distances:
    """Returns each figure for the model in which it is largest."""
    by_array = {
        array: max(distances.by_array[array] for distances in by_model)
        for array in by_model[0].by_array
    }
    totals = [distances.total for distances in by_model if distances.total is not None]
    total = None
    if totals:
        kolmogorov, means = zip(*totals, strict=True)
        total = TotalCountError(max(kolmogorov), max(means, key=abs))
    return Distances(by_array, total, any(distances.extrapolated for distances in by_model))


def scheme_law(model: Model, settings: Settings, w: float) -> SchemeLaw | None:
    """Returns exact values of the law that the settings' grid scheme would sample.

    The transforms are taken at `w`. The result is None if the method is an exact one.
    """
    simulated, _ = simulated_model(model, settings.factors)
    choice = choose(simulated, settings.unchecked_copy(seed=None))
    if not METHODS[choice.method].on_grid:
        return None
    grid = choice.grid(simulated)
    counts = _total_at_the_end(grid.sampled, model, "count")
    compensators = _total_at_the_end(grid.sampled, model, "compensator")
    by_array = {
        array: grid_distance(grid, model, array, precise=True) for array in judged_arrays(settings)
    }
    (mean,), (variance,) = counts.moments()
    worst_array = _worst_array(by_array)
    return SchemeLaw(
        method=grid.method,
        steps=grid.steps,
        mean=float(mean),
        variance=float(variance),
        laplace_N=counts.laplace(w),
        laplace_Lambda=compensators.laplace(w),
        kolmogorov=_total_count_error(grid.sampled, model, by_array["N_T"]).kolmogorov,
        substeps=grid.substeps,
        worst=by_array[worst_array],
        worst_array=worst_array,
    )


def run_distances(
    model: Model, settings: Settings, choice: Choice, *, precise: bool
) -> Distances | None:
    """Returns a run's distances from the exact law of `model`, or None if the run is exact.

    Without `precise` they are a quick estimate, which is good enough to decide on a warning.
    """
    if settings.has_rows:
        if not choice.checked_rows:
            return None
        by_model = [
            run_distances(one, settings.for_one_row(), choice, precise=precise)
            for one in _judged_models(model, settings, choice)
        ]
        biased = [distances for distances in by_model if distances is not None]
        return _worst_of(biased) if biased else None

    simulated, facts = simulated_model(model, settings.factors)
    arrays = judged_arrays(settings)
    if METHODS[choice.method].on_grid:
        grid = choice.grid(simulated)
        if _should_extrapolate(grid, settings, choice, precise=precise):
            noise = sampling_noise(settings.paths)
            extrapolated = _extrapolate(grid, model, arrays, noise, precise=precise)
            if extrapolated is not None:
                return extrapolated
        return _grid_distances(grid, model, arrays, precise=precise)
    if facts.get("factors_error"):
        return _factors_distances(simulated, model, choice.steps, arrays, precise=precise)
    if choice.burn_in:
        return _burn_in_distances(model, settings, choice)
    return None


def _worst_array(by_array: dict[str, float]) -> str:
    return max(by_array, key=lambda array: by_array[array])


def _total_at_the_end(sampled: SampledLaw, model: Model, kind: Kind) -> Quantities:
    """Returns the count or the compensator at T, summed over types, under the sampled law."""
    return final_entries(model, kind)._replace(total_only=True).under(*sampled)


def _total_count_error(sampled: SampledLaw, model: Model, worst_distance: float) -> TotalCountError:
    """Returns the error of N_T over all types.

    `worst_distance` is the distance of N_T for the worst of the total and the types. With one type
    that is the total's, which then need not be computed again.
    """
    target = final_entries(model, "count")._replace(total_only=True)
    sampled_mean = float(target.under(*sampled).moments().mean[0])
    mean_bias = sampled_mean - exact_moments(model).mean
    if sampled.process.size == 1:
        return TotalCountError(worst_distance, mean_bias)
    return TotalCountError(count_distance(sampled, model, target, precise=True), mean_bias)


def _grid_distances(
    grid: Grid, model: Model, arrays: tuple[str, ...], *, precise: bool
) -> Distances:
    """Returns the distances of a grid scheme, with any bias from factors or a burn-in."""
    by_array = {array: grid_distance(grid, model, array, precise=precise) for array in arrays}
    if not precise:
        return Distances(by_array)
    return Distances(by_array, _total_count_error(grid.sampled, model, by_array["N_T"]))


@memoised(8)
def _factors_distances(
    simulated: Model, model: Model, steps: int, arrays: tuple[str, ...], *, precise: bool
) -> Distances:
    """Returns the distances of an exact method that simulates factors in place of the kernel."""
    process = process_of(simulated)
    sampled = SampledLaw(Riccati(process, _FACTORS_SOLVER_TOLERANCE), process)
    by_array = {
        array: array_distance(sampled, model, steps, array, precise=precise) for array in arrays
    }
    if not precise:
        return Distances(by_array)
    return Distances(by_array, _total_count_error(sampled, model, by_array["N_T"]))


def _burn_in_distances(model: Model, settings: Settings, choice: Choice) -> Distances:
    """Returns the distances that the burn-in alone leaves, as under an exact method."""
    by_array = {}
    for array in judged_arrays(settings):
        steps = choice.steps if array in GRID_ARRAYS else 1
        by_array[array] = burn_in_distance(model, choice.burn_in, steps, array)
    return Distances(by_array)


def _should_extrapolate(grid: Grid, settings: Settings, choice: Choice, *, precise: bool) -> bool:
    """Returns whether the grid is so long that its own law would cost more than the run."""
    if grid.cells <= 2 * _CHEAP_CELLS or grid.burn_in:
        return False
    was_searched = choice.verified is not None  # the search has then computed its distances
    is_paid_for = was_searched or settings.paths >= _PATHS_THAT_HIDE_THE_COST
    return not (precise and is_paid_for)


def _extrapolate(
    grid: Grid, model: Model, arrays: tuple[str, ...], noise: float, *, precise: bool
) -> Distances | None:
    """Estimates a long grid's distances from two shorter grids, one twice as fine as the other.

    Each error is taken to fall as a power of the number of cells, at the order that the two grids
    show. The result is None if the errors do not yet fall steadily on any grid that is at most
    half as long.
    """

    def distances_with(cells: int) -> Distances:
        steps = min(grid.steps, cells)
        shorter = grid._replace(steps=steps, substeps=cells // steps)
        return _grid_distances(shorter, model, arrays, precise=precise)

    highest_order = METHODS[grid.method].order
    cells = _CHEAP_CELLS
    if grid.steps <= _CHEAP_CELLS:  # then both grids keep the steps, with whole substeps
        cells = 2 * grid.steps * math.ceil(_CHEAP_CELLS / 2 / grid.steps)
    while 2 * cells <= grid.cells:
        try:
            coarse = distances_with(cells // 2)
            fine = distances_with(cells)
        except TooFewSteps:
            cells *= _REFINEMENT
            continue
        if _fall_steadily(coarse, fine, highest_order, noise):
            return _scale_distances(coarse, fine, highest_order, cells / grid.cells)
        cells *= _REFINEMENT
    return None


def _fall_steadily(coarse: Distances, fine: Distances, highest_order: int, noise: float) -> bool:
    """Returns whether each array's distance is negligible, or falls as a power of the cells."""
    for array, distance in fine.by_array.items():
        order = _observed_order(coarse.by_array[array], distance, highest_order)
        is_negligible = distance < _NEGLIGIBLE_SHARE_OF_NOISE * noise
        is_steady = order > _LEAST_STEADY_ORDER and distance < _GREATEST_STEADY_DISTANCE
        if not (is_negligible or is_steady):
            return False
    return True


def _scale_distances(
    coarse: Distances, fine: Distances, highest_order: int, width_ratio: float
) -> Distances:
    """Returns the distances for cells that are `width_ratio` times as wide as the fine grid's."""

    def scale(coarse_error: float, fine_error: float) -> float:
        return fine_error * width_ratio ** _observed_order(coarse_error, fine_error, highest_order)

    by_array = {
        array: scale(coarse.by_array[array], distance) for array, distance in fine.by_array.items()
    }
    total = None
    if coarse.total is not None and fine.total is not None:
        total = TotalCountError(
            kolmogorov=scale(coarse.total.kolmogorov, fine.total.kolmogorov),
            mean=scale(coarse.total.mean, fine.total.mean),
        )
    return Distances(by_array, total, extrapolated=True)


def _observed_order(coarse_error: float, fine_error: float, highest_order: int) -> float:
    """Returns the order of convergence that halving the cells shows, from 0 to `highest_order`."""
    if not (math.isfinite(coarse_error) and math.isfinite(fine_error)):
        return 0.0
    ratio = max(abs(coarse_error), _SMALLEST_ERROR) / max(abs(fine_error), _SMALLEST_ERROR)
    return min(max(math.log2(ratio), 0.0), highest_order)
