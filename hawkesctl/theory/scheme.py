"""A grid scheme as the theory sees it, and the exact transform of the law that it samples.

A scheme has weights k and a baseline g on n cells. Number the cells backwards from the last, and
take the sum to which cell i adds u_i times its count and w_i times its part of Λ. Every scheme is
affine, so the log-transform of that sum is

    Σ_i f_i g_{n−1−i},    f_i = exponent(u_i, w_i, s_i),    s_i = Σ_{l<i} k_{i−l} f_l.

The function `exponent` is all that differs between schemes. The coefficients f_i do not depend on
n, so one recursion serves every end. docs/mathematics.md derives this.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hawkesctl.arrays import Complexes, Floats, Integers
from hawkesctl.jit import inlined
from hawkesctl.theory.cells import Cells
from hawkesctl.theory.probe import Probe
from hawkesctl.theory.series import (
    add_multiple,
    convolve,
    leaf_length,
    march_in_leaves,
    solve_renewal,
)
from hawkesctl.theory.weights import Modes, Weights

# Maps (u_i, w_i, s_i, k_0, f_{i−1}) to f_i. An exponent that iterates starts from f_{i−1}.
Exponent = Callable[[complex, complex, complex, float, complex], complex]

_COEFFICIENTS_PER_BATCH = 2**21  # This bounds the memory of one recursion.
_MOST_DIRECT_TERMS = 2**22  # With more terms than this, the sums against the baseline go by FFT.

_NO_MODES = Modes(np.empty(0), np.empty(0))  # Compiled code needs arrays even where none are used.


class Recursion(NamedTuple):
    """The arrays on which a compiled loop computes the coefficients f.

    Each column is a separate problem, for one row of z. Cells are numbered backwards.

    Attributes:
        arguments: Each cell's u or w, of shape (columns, types, cells). The other of the two is 0.
        is_compensator: Whether the arguments are w.
        coefficients: The real and imaginary part of each column, as alternate rows of an array of
            shape (2 × columns, types, cells). A cell holds s until the loop reaches it, and then f.
        weights: k, of shape (targets, sources, cells).
        has_modes: Whether s is computed from the modes. One call must then cover every cell.
        gain: Each mode's gain.
        decay: Each mode's decay.
        mode_sums: Scratch space for each mode's part of s.
    """

    arguments: Complexes
    is_compensator: bool
    coefficients: Floats
    weights: Floats
    has_modes: bool
    gain: Floats
    decay: Floats
    mode_sums: Complexes


@dataclass(frozen=True)
class Scheme:
    """A grid scheme on given cells. It is a `Transform`.

    Attributes:
        cells: The cells on which it runs.
        weights: The weights k.
        baseline: The baseline g, of shape (types, live cells).
        recur: Called as `recur(recursion, start, stop)`, it turns s into f on those cells.
        kernel_at_ends: The method of `Cells` that gives the scheme's `response`.
    """

    cells: Cells
    weights: Weights
    baseline: Floats
    recur: Callable[[Recursion, int, int], None]
    kernel_at_ends: Callable[[Cells], Floats] = Cells.kernel_from_start

    @cached_property
    def response(self) -> Floats:
        """What an event adds to the intensity at the end of its own cell, and of each later one."""
        return self.kernel_at_ends(self.cells)

    @cached_property
    def means(self) -> Floats:
        """The solution of m = g + k∗m, of shape (types, live cells).

        For `ivi` and `matched`, these are the expected counts.
        """
        with np.errstate(all="ignore"):
            return solve_renewal(self.weights.values, self.baseline[None])[0]

    @property
    def mean_founders(self) -> Floats:
        """The part of `means` that has no parent in its own cell, which is the expected input α."""
        same_cell_offspring = np.einsum("ts,sn->tn", self.weights.values[..., 0], self.means)
        return np.maximum(self.means - same_cell_offspring, 0.0)

    def log_transforms(self, probe: Probe, z: Complexes, ends: Floats) -> Complexes:
        """Returns the log-transforms that `Transform` describes.

        They are NaN where the grid is too coarse for the scheme's transform to be finite.
        """
        cells_to_ends = np.rint(np.asarray(ends) / self.cells.width).astype(np.int64)
        lengths = np.maximum(cells_to_ends - self.cells.idle, 0)  # in live cells
        longest = int(lengths.max(initial=0))
        logs = np.zeros((len(z), len(ends)), complex)
        if longest == 0:
            return logs

        types = len(self.baseline)
        columns_per_batch = max(_COEFFICIENTS_PER_BATCH // (longest * types), 1)
        with np.errstate(all="ignore"):
            for first in range(0, len(z), columns_per_batch):
                batch = slice(first, first + columns_per_batch)
                coefficients = self._coefficients(probe, np.asarray(z[batch], complex), longest)
                sums = self._sum_against_baseline(coefficients, lengths)
                logs.real[batch] = sums[::2]
                logs.imag[batch] = sums[1::2]
        return logs

    def _arguments(self, probe: Probe, z: Complexes, cells: int) -> Complexes:
        """Returns `Recursion.arguments` for so many cells."""
        if probe.kind == "excitation":  # Each count enters the intensity through the response.
            return np.einsum("ct,tsn->csn", z, self.response[..., :cells], order="C")
        arguments = np.zeros((*z.shape, cells), complex)
        if probe.kind != "marks":  # No scheme has marks, so their sum is 0.
            cells_in_window = round(min(probe.window / self.cells.width, cells))
            arguments[..., :cells_in_window] = z[..., None]
        return arguments

    def _coefficients(self, probe: Probe, z: Complexes, cells: int) -> Floats:
        """Returns f on so many cells, laid out as `Recursion.coefficients` is."""
        weights = self.weights.values
        types = len(weights)
        if self.weights.modes is None:
            modes = _NO_MODES
            leaf = leaf_length(types) // 2
        else:
            modes = self.weights.modes
            leaf = cells

        coefficients = np.zeros((2 * len(z), types, cells))
        recursion = Recursion(
            arguments=self._arguments(probe, z, cells),
            is_compensator=probe.kind == "compensator",
            coefficients=coefficients,
            weights=weights,
            has_modes=self.weights.modes is not None,
            gain=modes.gain,
            decay=modes.decay,
            mode_sums=np.empty(len(modes.gain), complex),
        )
        transposed = weights.transpose(1, 0, 2)  # The recursion runs from a target to its sources.
        advance = partial(self.recur, recursion)
        march_in_leaves(transposed, coefficients, coefficients, leaf, advance)
        return coefficients

    def _sum_against_baseline(self, coefficients: Floats, lengths: Integers) -> Floats:
        """Returns Σ f_i g_{n−1−i} for each row of coefficients and each n in `lengths`."""
        _, types, cells = coefficients.shape
        baseline = self.baseline[:, :cells]
        if len(lengths) > 1 and len(lengths) * baseline.size > _MOST_DIRECT_TERMS:
            for_every_length = convolve(baseline[None], coefficients)[:, 0]
            return np.where(lengths > 0, for_every_length[:, lengths - 1], 0.0)

        # The window that starts at cells − n holds g_{n−1}, …, g_0, followed by zeros.
        reversed_baseline = np.pad(baseline[:, ::-1], ((0, 0), (0, cells)))
        all_windows = sliding_window_view(reversed_baseline, cells, axis=1).transpose(1, 0, 2)
        windows = all_windows[cells - lengths]
        return coefficients.reshape(-1, types * cells) @ windows.reshape(-1, types * cells).T


@inlined
def run_recursion(exponent: Exponent, recursion: Recursion, start: int, stop: int) -> None:
    """Turns s into f on the cells from `start` to `stop`, for a scheme with one type.

    Each scheme calls this with its own `exponent`, from a compiled function of its own.
    """
    arguments, is_compensator, coefficients, all_weights, has_modes, gain, decay, sums = recursion
    weights = all_weights[0, 0]
    for column in range(len(arguments)):
        real = coefficients[2 * column, 0]
        imaginary = coefficients[2 * column + 1, 0]
        f = 0j
        s = 0j
        for i in range(start, stop):
            if not has_modes:
                s = complex(real[i], imaginary[i])
            z = arguments[column, 0, i]
            u = 0j if is_compensator else z
            w = z if is_compensator else 0j
            f = exponent(u, w, s, weights[0], f)
            real[i] = f.real
            imaginary[i] = f.imag

            if has_modes:  # Compute the s of the next cell.
                s = 0j
                for mode in range(len(gain)):
                    added = f * gain[mode]
                    carried = sums[mode] * decay[mode] if i > 0 else 0j
                    sums[mode] = added + carried
                    s += sums[mode]
            else:  # Add this f to the s of each later cell in the leaf.
                add_multiple(real[i + 1 : stop], f.real, weights[1:])
                add_multiple(imaginary[i + 1 : stop], f.imag, weights[1:])
