"""Kernels and resolvents on a grid: the weights from which the schemes are built.

For a sum of exponentials, each kind of weights has a closed form as a sum of geometric sequences.
docs/mathematics.md derives them.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Exponentials
from hawkesctl.model.model import spectral_radius
from hawkesctl.theory.cells import Cells

# Up to this |x|, the formula for (x − 1 + e^−x) / x² cancels, and its series is used instead.
_SERIES_RADIUS = 1e-3


class Modes(NamedTuple):
    """One type's weights as k_j = Σ gain × decay^(j−1), for j ≥ 1. Each term is a mode.

    A sum over the past with these weights is a recursion, which keeps one number for each mode.
    """

    gain: Floats
    decay: Floats


class Weights(NamedTuple):
    """A kernel on a grid.

    Attributes:
        values: values[target, source, j] is the effect of an event on the j-th cell after its own.
        modes: The same weights as a sum of geometric sequences, if they are one.
    """

    values: Floats
    modes: Modes | None = None

    @property
    def same_cell_branching_ratio(self) -> float:
        """The branching ratio within one cell. It is infinite if a weight there is not finite."""
        same_cell = self.values[..., 0]
        if not np.isfinite(same_cell).all():  # A NaN would pass a test such as `ratio >= 1`.
            return np.inf
        return spectral_radius(same_cell)


def kernel_weights(cells: Cells) -> Weights:
    """Returns k_j, the kernel's integral over cell j."""
    if cells.exponentials is None:
        return Weights(cells.kernel_integrals())
    return _integrated_weights(cells.exponentials, cells.width, cells.live)


def averaged_weights(cells: Cells) -> Weights:
    """Returns K̃_j, the kernel's mass in cell j for a parent spread evenly over cell 0."""
    if cells.exponentials is None:
        return Weights(cells.kernel_averages())
    same_cell, modes = _averaged_modes(cells.exponentials, cells.width)
    return _weights_from_modes(same_cell, modes, cells.live)


def exponential_resolvent(kernel: Exponentials) -> Exponentials:
    """Returns the resolvent of a sum of exponentials, which is another such sum."""
    fastest_first = np.argsort(-kernel.b)  # In this order the slow rates keep their digits.
    c, b = _rank_one_update(kernel.c[fastest_first], kernel.b[fastest_first], -1.0)
    return Exponentials(c, b)


def exponential_resolvent_weights(kernel: Exponentials, width: float, cells: int) -> Weights:
    """Returns r_j, the integral of the kernel's resolvent over cell j."""
    return _integrated_weights(exponential_resolvent(kernel), width, cells)


def averaged_exponential_resolvent(kernel: Exponentials, width: float, cells: int) -> Weights:
    """Returns R̃_j, the resolvent's mass in cell j for a parent spread evenly over cell 0."""
    same_cell, modes = _averaged_modes(exponential_resolvent(kernel), width)
    return _weights_from_modes(same_cell, modes, cells)


def exponential_matched_weights(kernel: Exponentials, width: float, cells: int) -> Weights:
    """Returns the weights of the `matched` scheme, which are the power series 1 − 1/(1 + R̃)."""
    r0, resolvent_modes = _averaged_modes(exponential_resolvent(kernel), width)
    gain, decay = _rank_one_update(resolvent_modes.gain, resolvent_modes.decay, -1 / (1 + r0))
    return _weights_from_modes(r0 / (1 + r0), Modes(gain / (1 + r0) ** 2, decay), cells)


def _integrated_weights(curve: Exponentials, width: float, cells: int) -> Weights:
    """Returns the integral of a sum of exponentials over each cell."""
    first_integrals = curve.c * width * _mean_of_decay(curve.b * width)
    decay = np.exp(-curve.b * width)
    return _weights_from_modes(first_integrals.sum(), Modes(first_integrals * decay, decay), cells)


def _averaged_modes(curve: Exponentials, width: float) -> tuple[float, Modes]:
    """Returns the weight of cell 0 and the later modes, for a parent spread evenly over cell 0."""
    x = curve.b * width
    mean = _mean_of_decay(x)
    series = 1 / 2 - x / 6 + x**2 / 24 - x**3 / 120
    same_cell_factors = np.divide(1 - mean, x, out=series, where=np.abs(x) > _SERIES_RADIUS)
    same_cell = float(np.sum(curve.c * width * same_cell_factors))
    return same_cell, Modes(gain=curve.c * width * mean**2, decay=np.exp(-x))


def _mean_of_decay(x: Floats) -> Floats:
    """Returns (1 − e^−x) / x, which is the mean of e^−s over s from 0 to x."""
    return np.divide(-np.expm1(-x), x, out=np.ones_like(x), where=x != 0)


def _weights_from_modes(same_cell: float, modes: Modes, cells: int) -> Weights:
    """Returns one type's weights on so many cells, from that of cell 0 and the later modes."""
    values = np.zeros(cells)
    values[0] = same_cell
    for gain, decay in zip(modes.gain, modes.decay, strict=True):
        values[1:] += gain * decay ** np.arange(cells - 1)
    return Weights(values[None, None], modes)


def _rank_one_update(gains: Floats, rates: Floats, feedback: float) -> tuple[Floats, Floats]:
    """Returns the gains and rates of a sum of modes whose output is fed back into its input.

    The new rates are the eigenvalues of diag(rates) + feedback × √gains √gainsᵀ.
    """
    roots = np.sqrt(gains)
    new_rates, eigenvectors = np.linalg.eigh(np.diag(rates) + feedback * np.outer(roots, roots))
    new_gains = (roots @ eigenvectors) ** 2
    return new_gains, new_rates
