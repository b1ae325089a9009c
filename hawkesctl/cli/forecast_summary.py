"""Prints a forecast: the model in a few lines, the answer, and what casts doubt on it."""

from collections.abc import Sequence

from hawkesctl.cli.console import format_number, print_table, say
from hawkesctl.cli.describe import busiest_types, format_possibly_infinite, print_types_left_out
from hawkesctl.cli.draws_and_stops import DISTORTED_EXPLANATION, LOWER_BOUND_EXPLANATION
from hawkesctl.engine.paths import Paths
from hawkesctl.inference.selection import Ranking
from hawkesctl.model.process import process_of
from hawkesctl.readers.wording import counted
from hawkesctl.reports.forecast import Forecast
from hawkesctl.runs.by_step import BY_STEP
from hawkesctl.runs.outlook import (
    HEADLINE_LEVELS,
    Quantile,
    cautions,
    count_quantiles,
    date_at,
    grid_of,
    has_sum_of_marks,
    mark_sum_quantiles,
    span_text,
)
from hawkesctl.runs.tables import percent, share_in_percent, total_name

# Besides the first step and the last, the summary gives the steps nearest to these shares of T.
_HORIZON_SHARES = (0.25, 0.5)

# The cells that name a row of a table, and its quantiles.
_Row = tuple[list[str], list[Quantile]]


def print_forecast(forecast: Forecast) -> None:
    """Prints the summary of a forecast."""
    paths = forecast.read_paths()
    print_table(_model_rows(forecast))

    asked_levels = paths.config.get("quantiles", ())
    levels = [*HEADLINE_LEVELS, *(level for level in asked_levels if level not in HEADLINE_LEVELS)]
    rows = _print_horizons(paths, levels)
    if process_of(paths.model).size > 1:
        rows += _print_types(paths, levels)
    if has_sum_of_marks(paths):
        rows += _print_mark_sums(paths, levels)

    remarks = _explain_marks([quantile for _, quantiles in rows for quantile in quantiles])
    remarks += [f"Warning: {message}" for message in cautions(forecast.manifest)]
    if remarks:
        say("\n" + "\n".join(remarks))


def _model_rows(forecast: Forecast) -> list[tuple[str, str]]:
    name, fit, _ = forecast.ranking.best
    model = f"{name}, fitted to {counted(fit.events, 'event')}"
    if fit.bin is not None:
        model += f" in bins of {format_number(fit.bin)}"
    model += f"; branching ratio {format_possibly_infinite(fit.branching_ratio, 3)}"
    model += _describe_rivals(forecast.ranking)

    posterior = forecast.prepared.posterior
    paths = counted(forecast.prepared.settings.paths, "path")
    if posterior.draws:
        paths += (
            f" from {counted(posterior.count, 'draw')} of the parameters' posterior "
            f"({posterior.effective_draws:,.0f} effective)"
        )
    share_stopped = forecast.manifest["summary"].get("stopped")
    if share_stopped:
        limit = counted(forecast.manifest["config"]["max_events"], "event")
        paths += f"; {share_in_percent(share_stopped)} of the paths were stopped at {limit}"
    verdict = "Rejected: see below." if fit.check.rejected else fit.check.verdict
    return [("Model", model), ("Verdict", verdict), ("Forecast", paths)]


def _describe_rivals(ranking: Ranking) -> str:
    """Returns a clause with the other models, and how far each is behind, or "" if none is."""
    best, *others = ranking.candidates
    if not others:
        return ""
    rivals = [f"{other.name} (+{other.fit.aic - best.fit.aic:,.1f})" for other in others]
    return f"; chosen by AIC over {', '.join(rivals)}"


def _print_horizons(paths: Paths, levels: Sequence[float]) -> list[_Row]:
    model = paths.model
    t = grid_of(paths)
    steps = len(t) - 1
    earlier_points = {1, *(round(share * steps) for share in _HORIZON_SHARES)} - {0, steps}
    has_dates = date_at(model, model.T) is not None
    rows = []
    for point in [*sorted(earlier_points), -1]:
        labels = [span_text(model, t[point])]
        if has_dates:
            labels.append(str(date_at(model, t[point])))
        rows.append((labels, count_quantiles(paths, levels, point)))

    start = date_at(model, 0.0) or "the forecast's start"
    say(f"\nEvents from {start} on")
    _print_rows(rows, ["Within", "Until"] if has_dates else ["Within"], levels)
    return rows


def _print_types(paths: Paths, levels: Sequence[float]) -> list[_Row]:
    names = process_of(paths.model).names
    rows = [
        ([names[index]], count_quantiles(paths, levels, type_index=index))
        for index in _types_shown(paths)
    ]
    say(f"\nEvents by type, within {span_text(paths.model, paths.model.T)}")
    _print_rows(rows, ["Type"], levels)
    print_types_left_out(len(names), "run.json" if paths.N is None else BY_STEP)
    return rows


def _print_mark_sums(paths: Paths, levels: Sequence[float]) -> list[_Row]:
    names = process_of(paths.model).names
    span = span_text(paths.model, paths.model.T)
    total = mark_sum_quantiles(paths, levels)
    if len(names) == 1:
        rows = [([span], total)]
        say("\nSum of the marks")
        _print_rows(rows, ["Within"], levels)
        return rows

    rows = [([total_name(names)], total)]
    for index in _types_shown(paths):
        rows.append(([names[index]], mark_sum_quantiles(paths, levels, index)))
    say(f"\nSum of the marks, within {span}")
    _print_rows(rows, ["Type"], levels)
    return rows


def _types_shown(paths: Paths) -> list[int]:
    return busiest_types(paths.N_T.mean(axis=0))


def _print_rows(rows: Sequence[_Row], label_names: Sequence[str], levels: Sequence[float]) -> None:
    """Prints a table of quantiles at `levels`, which start with `HEADLINE_LEVELS`."""
    further_levels = [f"{percent(level)}%" for level in levels[len(HEADLINE_LEVELS) :]]
    cells = []
    for labels, (median, low, high, *further) in rows:
        cells.append([*labels, median, f"{low} to {high}", *further])
    print_table(cells, [*label_names, "Median", "90% interval", *further_levels])


def _explain_marks(shown: Sequence[Quantile]) -> list[str]:
    """Returns what the marks on the figures mean, if `max_events` has changed any."""
    changed = [quantile for quantile in shown if quantile.is_changed]
    explanations = []
    if any(quantile.only_rises for quantile in changed):
        explanations.append(LOWER_BOUND_EXPLANATION)
    if not all(quantile.only_rises for quantile in changed):
        explanations.append(DISTORTED_EXPLANATION)
    return explanations
