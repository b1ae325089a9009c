"""The test of a model against counts.

Each bin's count becomes a uniform number (`count_transforms.py`). Those are tested for their law,
their spread and their independence, and the counts are tested for drift. With several types, each
is tested and so is their total.

The law of a bin is an approximation, whose small faults a long record would show. So a model that
the tests doubt is simulated, and the counts are then judged against its own.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.data.bin_probabilities import BinProbabilities, constant_part
from hawkesctl.inference.data.bin_sums import bin_means
from hawkesctl.inference.data.binning import require_counted_bins
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.simulated_counts import simulate_like
from hawkesctl.inference.diagnostics.conclusion import conclude
from hawkesctl.inference.diagnostics.count_result import (
    BinSeries,
    CountCheckResult,
    CountTests,
    SpreadEvents,
)
from hawkesctl.inference.diagnostics.count_transforms import count_laws, transform_counts
from hawkesctl.inference.diagnostics.drift import drift_of_counts, drift_pvalue
from hawkesctl.inference.diagnostics.gap_tests import gap_tests
from hawkesctl.inference.diagnostics.verdict import is_doubtful
from hawkesctl.model.model import Model
from hawkesctl.model.process import Process, process_of

_DOUBLES_PER_CHUNK = 2**18  # of the bins' matrices, which have one for each pair of types

# Far in its tail, a bin's law is trusted only to within this factor in the logarithm.
_TAIL_SAFETY_FACTOR = 2


class _WatchedBins(NamedTuple):
    """The counts in the watched bins (types, bins), and the two parts of their law."""

    counts: Floats
    inherited: Floats
    same_bin: Floats


def count_test(model: Model, records: CountRecords, seed: int = 0) -> CountCheckResult:
    """Tests the model against counts that were prepared for it. `seed` is for the transforms."""
    require_counted_bins(records, "test")
    process = process_of(model)
    random = np.random.default_rng(seed)
    spread = SpreadEvents(model, records, seed)
    bins = _watched_bins(process, records)

    all_tests = [
        _test_series(series, records.width, spread, index)
        for index, series in enumerate(_series_of(bins, random))
    ]
    simulated = simulate_like(model, records) if is_doubtful(all_tests) else None
    if simulated is not None:
        references = _series_of(_watched_bins(process, simulated), random)
        all_tests = [_against(*pair) for pair in zip(all_tests, references, strict=True)]

    log_probabilities = _log_probabilities(bins)
    log_likelihood = float(log_probabilities.sum()) + constant_part(bins.counts)
    total = replace(all_tests[0], log_likelihood=log_likelihood)
    by_type = [
        replace(tests, name=name) for tests, name in zip(all_tests[1:], process.names, strict=False)
    ]
    impossible_events = int(bins.counts[:, np.isinf(log_probabilities)].sum())
    conclusion = conclude(model, records, [total, *by_type], impossible_events)
    if process.has_types and process.size == 1:
        by_type.append(replace(total, name=process.names[0]))
    return CountCheckResult(
        **vars(total), **vars(conclusion), types=tuple(by_type), _records=records
    )


def _watched_bins(process: Process, records: CountRecords) -> _WatchedBins:
    inherited, same_bin = bin_means(process, records)
    return _WatchedBins(records.counts[:, records.watched], inherited[:, records.watched], same_bin)


def _log_probabilities(bins: _WatchedBins) -> Floats:
    """Returns log P for each bin, less its constant part."""
    width = _DOUBLES_PER_CHUNK // bins.same_bin.size + 1
    parts = []
    for start in range(0, bins.counts.shape[1], width):
        chunk = np.s_[:, start : start + width]
        probabilities = BinProbabilities(bins.counts[chunk], bins.inherited[chunk], bins.same_bin)
        parts.append(probabilities.log_probabilities)
    return np.concatenate(parts)


def _series_of(bins: _WatchedBins, random: np.random.Generator) -> list[BinSeries]:
    """Returns the series of the total count, and then that of each of several types."""
    compensators = bins.inherited + bins.same_bin @ bins.counts
    pairs = [(bins.counts.sum(axis=0), compensators.sum(axis=0))]
    if len(compensators) > 1:
        pairs += zip(bins.counts, compensators, strict=True)
    laws = count_laws(bins.inherited, bins.same_bin)
    return [
        BinSeries(counts, of_series, law, *transform_counts(counts, law, random))
        for (counts, of_series), law in zip(pairs, laws, strict=True)
    ]


def _test_series(series: BinSeries, width: float, spread: SpreadEvents, index: int) -> CountTests:
    """Tests the series at `index` of those that `_series_of` returns."""
    # The uniform numbers become gaps that should be Exp(1), like those between transformed times.
    of_transforms = gap_tests(np.cumsum(-np.log1p(-series.uniforms)))
    return CountTests(
        events=int(series.counts.sum()),
        compensator=float(series.compensators.sum()),
        log_likelihood=float(series.log_probabilities.sum()),
        **of_transforms._asdict(),
        **drift_of_counts(series.counts, series.compensators)._asdict(),
        bin=width,
        dispersion=series.dispersion,
        dispersion_pvalue=min(
            _dispersion_pvalue(series.uniforms, len(series.uniforms)), _outlier_pvalue(series)
        ),
        series=series,
        name=None,
        _spread=spread,
        _type=index - 1 if index else None,
    )


def _dispersion_pvalue(uniforms: Floats, sample_size: float) -> float:
    """Returns the two-sided p-value of the mean square of the transforms' normal scores."""
    from scipy.special import chdtr, chdtrc, ndtri

    statistic = sample_size * float(np.mean(ndtri(uniforms) ** 2))
    return 2 * float(min(chdtr(sample_size, statistic), chdtrc(sample_size, statistic)))


def _log_chance_of_outlier(series: BinSeries) -> float:
    """Returns about the logarithm of the upper tail of the least likely high count."""
    is_high = series.counts > series.law.mean
    widths = np.sqrt(np.maximum(series.law.variance[is_high], 1.0))
    return float(np.min(series.log_probabilities[is_high] + np.log(widths), initial=0.0))


def _outlier_pvalue(series: BinSeries) -> float:
    """Returns a bound on the chance of any count as high as the least likely one.

    Among many empty bins, a few impossible bursts hardly move the transforms' spread.
    """
    return len(series.counts) * math.exp(_log_chance_of_outlier(series) / _TAIL_SAFETY_FACTOR)


def _against(tests: CountTests, reference: BinSeries) -> CountTests:
    """Returns the tests with each p-value judged against counts simulated from the model."""
    from scipy.special import kolmogorov, ndtr

    size = len(tests.series.uniforms)
    reference_size = len(reference.uniforms)
    pooled_size = 1 / (1 / size + 1 / reference_size)  # which allows for the error of both

    # Each transform is replaced by its rank among the simulated ones, which is truly uniform.
    ranks = np.searchsorted(np.sort(reference.uniforms), np.sort(tests.series.uniforms))
    uniforms = (ranks + 0.5) / (reference_size + 1)
    distance = np.abs(uniforms - (np.arange(size) + 0.5) / size).max() + 0.5 / size

    expected_correlation = np.corrcoef(reference.uniforms[:-1], reference.uniforms[1:])[0, 1]
    correlation_z = (tests.gap_correlation - expected_correlation) * math.sqrt(pooled_size)

    # N − Λ has the variance Λ under the bins' law, and this much more in truth.
    residuals = reference.counts - reference.compensators
    inflation = float(residuals @ residuals) / max(float(reference.compensators.sum()), 1.0)

    dispersion_pvalue = _dispersion_pvalue(uniforms, pooled_size)
    usual_outlier = _TAIL_SAFETY_FACTOR * _log_chance_of_outlier(reference)
    if _log_chance_of_outlier(tests.series) < usual_outlier:
        dispersion_pvalue = min(dispersion_pvalue, _outlier_pvalue(tests.series))

    pvalues = {
        "ks_pvalue": kolmogorov(distance * math.sqrt(pooled_size)),
        "independence_pvalue": 2 * ndtr(-abs(correlation_z)),
        "dispersion_pvalue": dispersion_pvalue,
        "drift_pvalue": drift_pvalue(tests.drift_statistic / math.sqrt(max(inflation, 1.0))),
    }
    known = {key: float(value) for key, value in pvalues.items() if np.isfinite(value)}
    return replace(tests, **known)  # type: ignore[arg-type]
