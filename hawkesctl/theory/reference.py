"""The process whose law counts as a model's exact one, and the limits on what is computed of it.

For most models that is the model's own process. A stationary start has an infinite past, which
the reference process replaces by a burn-in so long that a longer one would change nothing.
"""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve
from hawkesctl.errors import refusal
from hawkesctl.memo import memoised
from hawkesctl.model.mark_law import MarkLaw
from hawkesctl.model.model import Model, for_each_law
from hawkesctl.model.process import Process, process_of
from hawkesctl.theory.mesh import kernel_time_scale
from hawkesctl.theory.probe import Kind, Probe
from hawkesctl.theory.quantities import Quantities, total_and_type_directions
from hawkesctl.theory.riccati import Riccati

# The Riccati equation is dense in the types, so its cost grows with their cube. A law takes
# hundreds of its solutions, and the covariances take one for each pair of types.
MOST_TYPES_FOR_LAWS = 12
MOST_TYPES_FOR_VARIANCES = 30

_LARGEST_MEAN_SQUARE_IMPACT = 1e100  # Anything larger is as good as infinite.

# The search for the lag that holds half of a kernel's mass. Its limit is in units of T.
_HORIZON_GROWTH = 16
_LONGEST_HORIZON = 1e6

# The burn-in grows by this factor until the variances of the counts agree to this relative error.
_BURN_IN_GROWTH = 30
_VARIANCE_AGREEMENT = 3e-6
_SOLVER_TOLERANCE = 1e-6
_LONGEST_BURN_IN = 1e7  # In units of T. After a longer one, times in [0, T] keep too few digits.


def has_finite_variance(law: MarkLaw) -> bool:
    """Returns whether the variance of the law's impact is small enough to compute with."""
    return law.impact_moment(2) < _LARGEST_MEAN_SQUARE_IMPACT


def require_finite_variance(model: Model) -> None:
    """Raises an `InputError` if the impact of some type's marks has no finite variance."""
    if model.marks is None:
        return
    is_finite = for_each_law(model, has_finite_variance, otherwise=True).astype(bool)
    if is_finite.all():
        return
    key = "marks.impact"
    if isinstance(model.marks, tuple):
        key = f"marks.{np.flatnonzero(~is_finite)[0]}.impact"
    raise refusal(
        key,
        "has an infinite or astronomical variance under this law, so one rare mark would "
        "outweigh all others.\nCap the marks with max, or bring alpha nearer to 0.",
    )


def settling_time(model: Model) -> float:
    """Returns roughly how long a subcritical process takes to forget its start.

    That is the longest typical delay times the mean size of a family. It ignores a heavy tail,
    and is T if there is no excitation.
    """
    process = process_of(model)
    delays = [_typical_delay(shape, model.T) for shape in process.kernels.shapes]
    time = max(delays, default=0.0) / (1 - process.branching_ratio)
    if time == 0:
        return model.T
    return time


def _typical_delay(shape: Curve, horizon: float) -> float:
    """Returns the shape's time scale or its last breakpoint, whichever is later.

    Both may lie past the model's horizon, which is first extended to hold half of the mass.
    """
    longest = _LONGEST_HORIZON * horizon
    while shape.mass and shape.integral(horizon) < shape.mass / 2 and horizon < longest:
        horizon *= _HORIZON_GROWTH
    table = process_of(Model(kernel=shape, g0=0, T=horizon)).shape_tables[0]
    time_scale = kernel_time_scale(table) if table.mass else 0.0
    return float(max([time_scale, *shape.breakpoints(horizon)[-1:]]))


@memoised(32)
def reference_process(model: Model) -> Process:
    """Returns the model's process, with as long a burn-in as a stationary start needs."""
    if model.start != "stationary":
        return process_of(model)

    burn_in = _BURN_IN_GROWTH * max(model.T, settling_time(model))
    longest = max(_LONGEST_BURN_IN * model.T, _BURN_IN_GROWTH * burn_in)
    variances = _count_variances(process_of(model, burn_in))
    while burn_in < longest:
        burn_in = min(_BURN_IN_GROWTH * burn_in, longest)
        previous = variances
        variances = _count_variances(process_of(model, burn_in))
        if np.allclose(variances, previous, rtol=_VARIANCE_AGREEMENT, atol=0.0):
            break
    return process_of(model, burn_in)


def _count_variances(process: Process) -> Floats:
    """Returns the variance of N_T, for the total and for each type."""
    solver = Riccati(process, _SOLVER_TOLERANCE)
    counts = final_quantities(solver, "count", total_and_type_directions(process.size))
    return counts.moments().variance


def final_quantities(solver: Riccati, kind: Kind, directions: Floats) -> Quantities:
    """Returns N_T, Λ_T or S_T in each direction. They leave out what happens in a burn-in."""
    process = solver.process
    window = process.model.T if process.burn_in else np.inf
    return Quantities(solver, Probe(kind, window), directions, np.array([process.end]))
