"""What a model's curves add to each bin: a baseline's integral, and a kernel's sum over the past.

An event is taken to lie anywhere in its bin with equal chance. Its kernel then adds the *weight*
k_j to the j-th bin after its own, as in the averaged grid scheme of docs/mathematics.md.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Complexes, Floats, Mask
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import Curve
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.model.model import Model
from hawkesctl.model.process import Process, process_of
from hawkesctl.theory.cells import Cells
from hawkesctl.theory.weights import averaged_weights

# The rounding error of a convolution by FFT, over the product of the two factors' norms.
_FFT_ROUNDING = 1e-16


class BinMeans(NamedTuple):
    """The law of each bin's counts, given those before it.

    Attributes:
        inherited: The expected number of events that the baseline and all earlier bins cause
            directly, of shape (types, records, bins). docs/mathematics.md calls it α.
        same_bin: The mean number of children that an event has within its own bin, by [target,
            source] type. It is the matrix of the weights k_0.
    """

    inherited: Floats
    same_bin: Floats


def bin_means(process: Process, records: CountRecords) -> BinMeans:
    """Returns the law of each bin's counts under a model."""
    process.baseline_tables  # noqa: B018  (a curve that cannot be tabulated is refused by its key)
    process.shape_tables  # noqa: B018
    inherited = np.zeros(records.counts.shape)
    for target, baseline in enumerate(process.baselines):
        inherited[target] = integrals_over_bins(baseline, records)

    kernels = process.kernels
    weights = [kernel_weights(shape, records) for shape in kernels.shapes]
    for source, counts in enumerate(records.counts):
        past = PastSums(counts)
        for entry in np.flatnonzero(kernels.sources == source):
            of_entry = kernels.scales[entry] * weights[kernels.shape_of[entry]]
            inherited[kernels.targets[entry]] += past.nonnegative_sums(of_entry)
    return BinMeans(inherited, kernels.matrix([of_shape[0] for of_shape in weights]))


def integrals_over_bins(curve: Curve, records: CountRecords) -> Floats:
    """Returns a curve's integral over each bin from time 0 on, of shape (1 or records, bins)."""
    if isinstance(curve, Constant):
        return np.where(records.bin_numbers >= 0, curve.value * records.width, 0.0)
    return np.maximum(np.diff(curve.integral(records.edges)), 0.0)


def kernel_weights(kernel: Curve, records: CountRecords) -> Floats:
    """Returns a kernel's weight at each lag that a record has, from that of the same bin."""
    count = records.bins_per_record
    model = Model(kernel=kernel, g0=1, T=count * records.width)
    return averaged_weights(Cells(process_of(model), count)).values[0, 0]


class PastSums:
    """Sums the counts of one type over the earlier bins of their record, with any weights.

    Args:
        counts: The counts, of shape (records, bins).
    """

    def __init__(self, counts: Floats) -> None:
        from scipy.fft import next_fast_len

        self._counts = counts
        self._length = next_fast_len(2 * counts.shape[1], real=True)

    def sums(self, weights: Floats) -> Floats:
        """Returns Σ weights[j] × counts[i − j] over j ≥ 1, for each bin i of each record."""
        from scipy.fft import irfft, rfft

        spectrum = self._spectrum * rfft(weights[1:], self._length)
        sums = np.zeros(self._counts.shape)
        convolution = irfft(spectrum, self._length, overwrite_x=True)
        sums[:, 1:] = convolution[:, : self._counts.shape[1] - 1]
        return sums

    def nonnegative_sums(self, weights: Floats) -> Floats:
        """Returns `sums` for nonnegative weights, but no less than their own rounding error.

        Rounding then cannot make a bin impossible, and a bin that has no past stays at exactly 0.
        """
        rounding = _FFT_ROUNDING * np.linalg.norm(weights[1:]) * self._norms
        return np.maximum(self.sums(weights), rounding) * self._has_past

    @cached_property
    def _spectrum(self) -> Complexes:
        from scipy.fft import rfft

        return rfft(self._counts, self._length)

    @cached_property
    def _norms(self) -> Floats:
        return np.linalg.norm(self._counts, axis=1, keepdims=True)

    @cached_property
    def _has_past(self) -> Mask:
        return np.cumsum(self._counts, axis=1) > self._counts
