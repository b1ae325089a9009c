"""Whether it matters that the unseen past of a stationary start acts only through its mean.

The true past differs from record to record. What it adds to the intensity is a random curve X, and
the residuals dN − λ dt of a record have the covariance of X, where the likelihood assumes none. A
fit takes that covariance for excitation. The error is the same in every record, so it does not
average out, while the sampling error does.

For a kernel K of mass n, and a steady rate r, that covariance is about

    Cov(X(s), X(t)) = r / (1 − n) × ∫ K(s + u) K(t + u) du over u > 0,

which is exact for an exponential kernel. Summed over the pairs of times in [0, T] that are a lag ℓ
apart, and divided by r, it is

    c(ℓ) = 1 / (1 − n) × ∫ min(v, T − ℓ) K(v) K(v + ℓ) dv over v > 0.

The residuals' own sum of products at that lag has the variance r (r + K(ℓ)) (T − ℓ). So with R
records, the *bias* in units of the standard error is the root of

    R ∫ c(ℓ)² / ((1 + K(ℓ) / r) (T − ℓ)) dℓ over 0 < ℓ < T.

It is the bias in the worst direction, and that of any one parameter is usually smaller.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.curves.curve import Curve
from hawkesctl.curves.derived import TailIntegral
from hawkesctl.engine.burn_in import one_type_stand_in
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.model.model import Model
from hawkesctl.model.process import Process, process_of

# Beyond these biases, in standard errors, intervals cover too seldom and the time-change test
# rejects too often. The test's statistics move by only about a third of the bias.
LARGEST_BIAS_FOR_INTERVALS = 0.75
LARGEST_BIAS_FOR_VERDICT = 1.5

# The cures aim for this bias. It leaves room for the estimates to change once a cure is applied.
_BIAS_AFTER_CURE = 0.5

# The nodes of the integrals over v and ℓ, in units of T.
_AGES = np.geomspace(1e-10, 1e4, 420)
_LAGS = np.geomspace(1e-10, 1, 200, endpoint=False)

# The lengths of history that may be advised, in units of T. Each leaves some of the record to fit.
_HISTORY_LENGTHS = np.append(np.geomspace(1e-3, 0.1, 20, endpoint=False), np.arange(2, 20) / 20)
_NODES_AFTER_HISTORY = 200
_FEWEST_EVENTS_AFTER_HISTORY = 100

# Of many types, only so many with the strongest self-excitation are judged on their own.
_MOST_TYPES_JUDGED = 8


class _SteadyStream(NamedTuple):
    """A stationary process of one type, which stands in for some or all of a model's types.

    Attributes:
        kernel: Its kernel, up to `scale`.
        scale: The factor on the kernel.
        rate: Its steady rate.
    """

    kernel: Curve
    scale: float
    rate: float


class UnseenPast:
    """The effect of a stationary model's unseen past on inference from some records.

    Attributes:
        bias: The bias in standard errors. It is 0 for a model that starts empty.
    """

    def __init__(self, model: Model, records: EventRecords | CountRecords) -> None:
        self._end = float(np.mean(records.window.record_ends))
        self._records = records
        self._streams: list[_SteadyStream] = []
        self.bias = 0.0
        if model.start != "stationary":
            return
        process = process_of(model)
        self._streams = _steady_streams(process)
        per_record = max(
            (_squared_bias(stream, self._end) for stream in self._streams), default=0.0
        )
        self.bias = math.sqrt(records.record_count * per_record) * _impact_factor(process, records)

    def warning(self, consequence: str) -> str:
        """Returns the warning with its cures. `consequence` says what is withheld."""
        count = self._records.record_count
        if count == 1:
            subject = "The record is too short"
        else:
            subject = f"The {count:,} records are too short"
        return (
            f"{subject} for start: stationary. The unseen past acts through its mean, which leaves "
            f"a bias of about {self.bias:.2g} standard errors, so {consequence}. {self._cure()}"
        )

    def _cure(self) -> str:
        count = self._records.record_count
        most_records = int(count * (_BIAS_AFTER_CURE / self.bias) ** 2)
        other_records = "longer records"
        if most_records > 1:
            other_records += f", or at most {most_records:,} of these"
        history_length = self._history_length()
        is_run = isinstance(self._records, EventRecords) and self._records.is_simulated
        if history_length is None or is_run:  # nothing of a run can be skipped
            return f"Use {other_records}."
        spell = self._records.observation.spell
        return (
            f"Let the first {history_length:g} of each record be its history: give start=empty and "
            f"--skip {spell(0.0)}..{spell(history_length)}. Or use {other_records}."
        )

    def _history_length(self) -> float | None:
        """Returns how much of each record, as history, lets an empty start do, if any does."""
        records = self._records
        if isinstance(records, EventRecords):
            times = records.series.times
            weights = np.ones(len(times))
        else:
            times = records.edges[0, :-1]
            weights = records.counts.sum(axis=(0, 1))
        for share in _HISTORY_LENGTHS:
            length = float(f"{share * self._end:.2g}")
            per_record = max(
                _squared_bias_after_history(stream, length, self._end) for stream in self._streams
            )
            if self._records.record_count * per_record <= _BIAS_AFTER_CURE**2:
                leaves_enough = weights[times > length].sum() >= _FEWEST_EVENTS_AFTER_HISTORY
                return length if leaves_enough else None
        return None


def _steady_streams(process: Process) -> list[_SteadyStream]:
    """Returns a stand-in for all types together, and those types that excite themselves most.

    The first alone would miss a rare type whose memory is longer than the others'.
    """
    if not process.branching_matrix.any() or not process.steady_rates.any():
        return []
    pooled = process_of(one_type_stand_in(process.model))
    streams = [_SteadyStream(pooled.kernels.curve(0, 0), 1.0, float(pooled.steady_rates[0]))]
    if process.size > 1:
        self_excitation = process.branching_matrix.diagonal() * (process.steady_rates > 0)
        for index in np.argsort(-self_excitation)[:_MOST_TYPES_JUDGED]:
            if self_excitation[index] > 0:
                kernel = process.kernels.curve(index, index)
                rate = process.steady_rates[index]
                streams.append(_SteadyStream(kernel, process.mean_impacts[index], rate))
    return streams


def _squared_bias(stream: _SteadyStream, end: float) -> float:
    """Returns the squared bias of one record, by the formula at the top of this file."""
    kernel, scale, rate = stream
    assert kernel.mass is not None  # a stationary model's is known
    ages = end * _AGES
    lags = end * _LAGS
    products = scale**2 * kernel(ages) * kernel(ages + lags[:, None])
    pair_lengths = np.minimum(ages, end - lags[:, None])
    covariances = np.trapezoid(pair_lengths * products, ages) / (1 - scale * kernel.mass)
    variances = (1 + scale * kernel(lags) / rate) * (end - lags)
    return float(np.trapezoid(covariances**2 / variances, lags))


def _squared_bias_after_history(stream: _SteadyStream, length: float, end: float) -> float:
    """Returns the squared bias of one record with an empty start, of which `length` is history.

    The model then lacks the mean m of the unseen past, and the result is ∫ m² / rate.
    """
    times = np.geomspace(length, end, _NODES_AFTER_HISTORY)
    missing = TailIntegral(kernel=stream.kernel, rate=stream.scale * stream.rate, end=end)(times)
    return float(np.trapezoid(missing**2, times)) / stream.rate


def _impact_factor(process: Process, records: EventRecords | CountRecords) -> float:
    """Returns E f² / (E f)² for the impact f, by which random impacts raise the past's variance.

    It comes from the marks that were seen, since their law may have no finite variance.
    """
    if isinstance(records, CountRecords) or records.marks is None or not len(records):
        return 1.0
    impacts = process.impacts(records.types, records.marks)
    counts = np.bincount(records.types)
    totals = np.bincount(records.types, impacts)
    squares = np.bincount(records.types, impacts**2)
    acts = totals > 0
    return float((counts[acts] * squares[acts] / totals[acts] ** 2).max(initial=1.0))
