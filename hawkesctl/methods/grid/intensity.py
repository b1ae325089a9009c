"""The intensity at the grid points, from the counts of all the cells before each.

At the end of cell i it is the baseline plus Σ_{j≤i} e_{i−j} N_j, where e is the scheme's
`response`. Only the ends of steps are saved. So each pair of a substep and a type is treated as a
source of its own. The convolution then runs over steps, and computes no value that is not saved.
"""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.model.model import baselines_of
from hawkesctl.model.process import Process
from hawkesctl.theory.scheme import Scheme
from hawkesctl.theory.series import convolve


class GridIntensity:
    """Computes the intensity of a scheme's paths on a grid of `steps` steps."""

    def __init__(self, scheme: Scheme, steps: int) -> None:
        substeps = scheme.cells.count // steps
        # So many empty cells go before the live ones, to make those a whole number of steps.
        self._padding = -scheme.cells.live % substeps
        response = np.pad(scheme.response, ((0, 0), (0, 0), (0, self._padding)))
        self._weights = _response_by_step(response, substeps)
        self._baseline = _baseline_on_grid(scheme.cells.process, steps)

    def evaluate(self, cell_counts: Floats) -> Floats:
        """Returns the intensity (paths, steps + 1, types) for counts (paths, live cells, types)."""
        paths = len(cell_counts)
        points = len(self._baseline)
        sources = self._weights.shape[1]
        if self._padding > 0:
            cell_counts = np.pad(cell_counts, ((0, 0), (self._padding, 0), (0, 0)))
        counts_by_source = cell_counts.reshape(paths, -1, sources).transpose(0, 2, 1)

        # The last live step ends at T. A burn-in gives more values than there are grid points, and
        # a late first event gives fewer.
        excitation = convolve(self._weights, counts_by_source)[..., -points:]
        excitation = np.maximum(excitation, 0.0)  # An FFT's rounding can leave it just below 0.
        excited_points = excitation.shape[-1]
        intensity = np.repeat(self._baseline[None], paths, axis=0)
        intensity[:, -excited_points:] += excitation.transpose(0, 2, 1)
        return intensity


def _response_by_step(response: Floats, substeps: int) -> Floats:
    """Rearranges (target, source, lag in cells) as (target, substeps × source, lag in steps)."""
    types = len(response)
    lag_steps = response.shape[-1] // substeps
    by_lag_in_step = response.reshape(types, types, lag_steps, substeps)
    by_substep = by_lag_in_step[..., ::-1]  # A step's last cell is the nearest to its end.
    return np.ascontiguousarray(by_substep.transpose(0, 3, 1, 2).reshape(types, -1, lag_steps))


def _baseline_on_grid(process: Process, steps: int) -> Floats:
    """Returns g0 plus the effect of what came before the cells, of shape (steps + 1, types)."""
    # g0 is read on the model's own clock, and not on the process's, which starts with the burn-in.
    # Rounding then cannot move a grid point across a jump of g0.
    times = np.linspace(0.0, process.model.T, steps + 1)
    by_type = []
    for g0, inherited_curves in zip(baselines_of(process.model), process.inherited, strict=True):
        baseline = g0(times)
        for curve in inherited_curves:
            baseline = baseline + curve(process.burn_in + times)
        by_type.append(baseline)
    return np.stack(by_type, axis=1)
