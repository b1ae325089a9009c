"""Cheap estimates of how many events a path has, for sizing buffers and comparing costs.

Every simulation needs them before it starts, so the Riccati equation is the last resort. A single
exponential kernel has a closed form, and a model with small families is solved on a coarse grid.
In both, the variance is overestimated as the mean times the square of the largest family size.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.errors import InputError
from hawkesctl.memo import memoised
from hawkesctl.model.kernels import Kernels
from hawkesctl.model.model import for_each_law
from hawkesctl.model.process import Process
from hawkesctl.theory.reference import require_finite_variance
from hawkesctl.theory.totals import exact_moments

# An estimate above this is near the limit on events, which the exact mean has to decide.
_LARGEST_ESTIMATED_MEAN = 1e12

# The closed form is used for these values of x = (c − b) T. Nearer to 0 it loses its digits. Above
# the range families grow so large that the estimate of the variance would be far too high.
_LEAST_ABSOLUTE_GROWTH = 1e-3
_MOST_GROWTH = 5

_COARSE_CELLS = 16
_LARGEST_COARSE_FAMILY = 20.0  # The coarse grid cannot be trusted if a family's mean is larger.


class Sizes(NamedTuple):
    """Estimates for the count over all types. They may be too large, but never much too small.

    Attributes:
        mean: The mean of N_T.
        variance: The variance of N_T.
        mean_with_burn_in: The mean number of events that are simulated, which includes those of a
            burn-in.
    """

    mean: float
    variance: float
    mean_with_burn_in: float

    @property
    def large_family(self) -> float:
        """Roughly how many events of one path can descend from one immigrant."""
        if not self.mean:
            return 0.0
        return min(self.mean_with_burn_in, self.variance / self.mean)


@memoised(32)
def estimate_sizes(process: Process) -> Sizes:
    """Estimates the number of events on a path, in the cheapest way that suits the process.

    Raises:
        InputError: If an impact has no finite variance, or a path is expected to have more events
            than can be counted.
    """
    require_finite_variance(process.model)
    sizes = _sizes_in_closed_form(process)
    if sizes is None:
        sizes = _sizes_from_families(process)
    if sizes is not None and sizes.mean < _LARGEST_ESTIMATED_MEAN:
        return sizes
    return _sizes_from_exact_moments(process)


def _sizes_in_closed_form(process: Process) -> Sizes | None:
    """Returns the sizes for a constant baseline and the kernel c exp(−b t), and otherwise None.

    This model needs no table of its curves, so a loop over its parameters stays quick.
    """
    model = process.model
    if not isinstance(model.g0, Constant) or isinstance(model.kernel, Kernels):
        return None
    if model.history or model.marks or process.is_stationary:
        return None
    terms = model.kernel.exponentials()
    if terms is None or len(terms.c) > 1:
        return None
    if len(terms.c) == 1:
        c = float(terms.c[0])
        b = float(terms.b[0])
    else:  # There is no kernel, and any decay rate will do.
        c = 0.0
        b = 1.0

    x = (c - b) * model.T
    if not (abs(x) > _LEAST_ABSOLUTE_GROWTH and x <= _MOST_GROWTH):
        return None
    family_size = 1 + c * model.T * math.expm1(x) / x  # of an immigrant at time 0
    mean = model.g0.value * model.T * (1 + c * model.T * (math.expm1(x) - x) / x**2)
    return Sizes(mean, mean * family_size**2, mean)


def _sizes_from_families(process: Process) -> Sizes | None:
    """Returns sizes based on the mean family of each type, or None if families grow too large."""
    try:
        system = np.eye(process.size) - process.truncated_branching_matrix.T
        family_sizes = np.asarray(np.linalg.solve(system, np.ones(process.size)), dtype=float)
    except np.linalg.LinAlgError:
        return None
    is_subcritical = family_sizes.min() > 0
    if not is_subcritical:
        return None

    if process.is_stationary:
        mean, burn_in_mean = _stationary_means(process, family_sizes)
    elif family_sizes.max() < _LARGEST_COARSE_FAMILY:
        mean = _mean_on_coarse_grid(process)
        burn_in_mean = 0.0
    else:
        return None

    # Random impacts raise the variance by up to E f² / (E f)².
    mean_squares = for_each_law(process.model, lambda law: law.impact_moment(2), 1.0)
    impact_factors = np.divide(
        mean_squares, process.mean_impacts**2, out=mean_squares, where=mean_squares > 0
    )
    variance = mean * float(family_sizes.max() ** 2 * impact_factors.max())
    return Sizes(mean, variance, mean + burn_in_mean)


def _stationary_means(process: Process, family_sizes: Floats) -> tuple[float, float]:
    """Estimates the mean number of events in [0, T], and in the burn-in before it."""
    initial_rates = np.array([curve(0.0) for curve in process.immigration])
    all_immigrants = np.array([table.mass for table in process.immigration_tables])
    after_burn_in = all_immigrants - process.burn_in * initial_rates
    # If g0 falls after time 0, the families from before then still arrive at the initial rate.
    immigrants = np.maximum(after_burn_in, process.model.T * initial_rates)
    mean = float(family_sizes @ immigrants)
    burn_in_mean = process.burn_in * float(family_sizes @ initial_rates)
    return mean, burn_in_mean


def _mean_on_coarse_grid(process: Process) -> float:
    """Estimates E N_T by solving the equation of the mean counts on a few cells.

    The weights keep the kernel's mass, so the result is roughly right for cells of any width. It
    errs on the high side, because each event is put at the start of its cell.
    """
    kernels = process.kernels
    edges = np.linspace(0.0, process.end, _COARSE_CELLS + 1)
    immigrants = _immigrants_by_cell(process, edges)

    shape_weights = np.diff(process.shape_integrals(edges))  # (shapes, lags)
    entry_factors = kernels.scales * process.mean_impacts[kernels.sources]
    entry_weights = shape_weights[kernels.shape_of].T * entry_factors  # (lags, kernel entries)
    same_cell_weights = kernels.matrix(shape_weights[:, 0]) * process.mean_impacts
    same_cell_families = np.linalg.inv(np.eye(process.size) - same_cell_weights)

    counts: Floats = np.zeros((_COARSE_CELLS, process.size))
    for cell in range(_COARSE_CELLS):
        by_entry = (entry_weights[cell:0:-1] * counts[:cell, kernels.sources]).sum(axis=0)
        offspring = np.bincount(kernels.targets, by_entry, process.size)  # of the earlier cells
        counts[cell] = same_cell_families @ (immigrants[:, cell] + offspring)
    return max(float(counts.sum()), 0.0)


def _immigrants_by_cell(process: Process, edges: Floats) -> Floats:
    """Returns each baseline's integral over each cell, of shape (types, cells)."""
    integrals = []
    for number, baseline in enumerate(process.baselines):
        if isinstance(baseline, Constant):  # This spares the tables, of which there may be many.
            integrals.append(baseline.value * edges)
        else:
            integrals.append(evaluate(process.baseline_tables[number].integral, edges))
    return np.diff(integrals)


def _sizes_from_exact_moments(process: Process) -> Sizes:
    """Returns the exact moments as sizes, with a generous guess if the variance is not known."""
    try:
        exact = exact_moments(process.model)
    except InputError as error:  # Sizes are only for simulation, which has one more cure.
        cure = "Or stop each path early with max_events, under method: auto or population."
        raise InputError(f"{error}\n{cure}", error.key) from None
    variance = exact.variance
    if not math.isfinite(variance):
        variance = exact.mean * max(exact.mean, 1)
    burn_in_mean = process.burn_in * process.steady_rates.sum() if process.burn_in else 0.0
    return Sizes(exact.mean, variance, exact.mean + burn_in_mean)
