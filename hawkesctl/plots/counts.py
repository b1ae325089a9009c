"""The pictures of a check of counts: observed against expected counts, and the tests' panels."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hawkesctl.arrays import Floats
from hawkesctl.inference.diagnostics.count_result import CountCheckResult, CountTests
from hawkesctl.plots.style import (
    EXACT_COLOUR,
    GUIDE_COLOUR,
    LOG_SCALE_RATIO,
    SAMPLE_COLOUR,
    add_legend_above,
    new_figure,
    type_label,
)
from hawkesctl.plots.subsampling import subsample
from hawkesctl.plots.time_axis import label_time_axis

_MOST_POINTS = 800  # beyond this, consecutive bins are added up
_MOST_TYPES = 4  # that get a panel of their counts: the busiest
_HISTOGRAM_BARS = 20
_MOST_LAGS = 30  # enough to show a weekly pattern in daily counts
_LARGEST_SCORES_KEPT = 200  # at each end of the Q-Q plot, where they are never thinned out
_Z_95 = 1.96


def draw_count_tests(row: Any, tests: CountTests, prefix: str, colour: str) -> None:
    """Draws the transforms' histogram, their normal Q-Q plot and their autocorrelation."""
    from scipy.special import ndtri

    histogram, qq, correlations = row
    uniforms = tests.series.uniforms
    scores = ndtri(uniforms)
    count = len(uniforms)

    bars = int(np.clip(count // 10, 2, _HISTOGRAM_BARS))
    margin = _Z_95 * np.sqrt((bars - 1) / count)
    histogram.hist(uniforms, bars, (0, 1), density=True, color=colour, rwidth=0.9)
    histogram.axhspan(1 - margin, 1 + margin, color=GUIDE_COLOUR, alpha=0.25, linewidth=0)
    histogram.set(
        xlabel="a count's level in its predicted law",
        ylabel="density, with a 95% band",
        ylim=(0, None),
        title=f"{prefix}Levels: KS p = {tests.ks_pvalue:.2g}",
    )

    all_ranks = np.arange(count)
    extremes = np.append(all_ranks[:_LARGEST_SCORES_KEPT], all_ranks[-_LARGEST_SCORES_KEPT:])
    ranks = np.union1d(subsample(all_ranks), extremes)
    qq.plot(ndtri((ranks + 0.5) / count), np.sort(scores)[ranks], ".", color=colour, markersize=4)
    qq.axline((0, 0), slope=1, color=GUIDE_COLOUR, linestyle="--", linewidth=1)
    qq.set(
        xlabel="normal quantile",
        ylabel="normal score of the level",
        title=f"Dispersion {tests.dispersion:.3g}: p = {tests.dispersion_pvalue:.2g}",
    )

    lags = np.arange(1, min(_MOST_LAGS, count - 1) + 1)
    correlations.bar(lags, _autocorrelations(scores, lags), color=colour, width=0.6)
    margin = _Z_95 / np.sqrt(count)
    correlations.axhspan(-margin, margin, color=GUIDE_COLOUR, alpha=0.25, linewidth=0)
    correlations.set(
        xlabel="lag in bins",
        ylabel="correlation, with a 95% band",
        title=f"Consecutive bins: p = {tests.independence_pvalue:.2g}",
    )


def _autocorrelations(values: Floats, lags: Any) -> list[float]:
    centred = values - values.mean()
    return [centred[:-lag] @ centred[lag:] / (centred @ centred) for lag in lags]


def counts_figure(result: CountCheckResult) -> Figure:
    """Returns the first record's observed and expected counts, bin by bin and so far."""
    series: dict[str, CountTests] = {"": result}
    if len(result.types) > 1:
        busiest = sorted(result.types, key=lambda tests: -tests.events)[:_MOST_TYPES]
        series = {f"{type_label(tests.name or '')}: ": tests for tests in busiest}
    title = "The model along the counts"
    if result.records > 1:
        title += " of the first record"
    figure, grid = new_figure(len(series) + 1, 1, title, (11, 3))
    for (axes,), (prefix, tests) in zip(grid, series.items(), strict=False):
        draw_observed_and_expected(result, tests, axes, prefix)

    (lower,) = grid[-1]
    in_record = result.bin_records == result.bin_records[0]
    ends = subsample(result.bin_starts[in_record] + result.bin)
    expected, observed = (subsample(so_far[in_record]) for so_far in result.cumulative_counts())
    lower.plot(ends, observed, color=SAMPLE_COLOUR, label="events, $N_t$")
    lower.plot(ends, expected, "--", color=EXACT_COLOUR, label=r"compensator, $\Lambda_t$")
    lower.set(ylabel="events so far", xlim=grid[0, 0].get_xlim(), title="Observed and expected")
    lower.legend(frameon=False, loc="upper left")
    label_time_axis(lower, result.clock)
    return figure


def draw_observed_and_expected(
    result: CountCheckResult, tests: CountTests, axes: Any, prefix: str = ""
) -> None:
    """Draws the first record's counts, and what the model expected of each from those before."""
    in_record = result.bin_records == result.bin_records[0]
    numbers = np.round(result.bin_starts[in_record] / result.bin).astype(int)
    bins_per_point = -(-(numbers[-1] + 1) // _MOST_POINTS)
    points = numbers // bins_per_point
    watched = np.bincount(points).astype(float)
    watched[watched == 0] = np.nan  # which leaves a gap in the picture
    observed = np.bincount(points, tests.series.counts[in_record]) / watched
    expected = np.bincount(points, tests.series.law.mean[in_record]) / watched

    edges = result.bin * np.minimum(bins_per_point * np.arange(len(watched) + 1), numbers[-1] + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    axes.plot(middles, observed, ".", color=SAMPLE_COLOUR, markersize=4, label="observed")
    label = "expected from the bins before"
    axes.stairs(expected, edges, baseline=None, color=EXACT_COLOUR, linewidth=0.9, label=label)
    if np.nanmax(expected) > LOG_SCALE_RATIO * max(np.nanmedian(expected), 1.0):
        axes.set_yscale("symlog", linthresh=1)
    title = f"{prefix}Counts in bins of {result.bin:.4g}"
    if bins_per_point > 1:
        title += f", as means of {bins_per_point:,}"
    axes.set(ylabel="events in a bin", xlim=(0, edges[-1]), ylim=(0, None), title=title)
    add_legend_above(axes, columns=2)
    label_time_axis(axes, result.clock)
