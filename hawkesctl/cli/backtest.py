"""hawkesctl backtest."""

import math
from contextlib import closing
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from hawkesctl.cli.arguments import split_overrides
from hawkesctl.cli.console import (
    ProgressBar,
    format_number,
    note,
    print_table,
    print_written,
    say,
    showing_notes,
    warn,
)
from hawkesctl.cli.event_options import EventOptions
from hawkesctl.errors import InputError
from hawkesctl.inference.backtest.result import Backtest, Cut
from hawkesctl.inference.backtest.run import backtest
from hawkesctl.inference.selection import ModelSelection
from hawkesctl.outputs.writer import Output
from hawkesctl.reports.backtest import BACKTEST_FILES, write_backtest
from hawkesctl.runs.folder import to_json

_MOST_CUTS_SHOWN = 24  # which leaves room on a screen for the verdict
_SAME_SCORE_SHARE = 0.005  # a smaller difference would be shown as 0%


def run(
    words: list[str],
    options: EventOptions,
    out: Path | None,
    *,
    ahead: float,
    cuts: int | None,
    threads: int | None,
    scheduler: str | None,
    as_json: bool,
    force: bool,
) -> None:
    """Backtests one or more models on an event file, and reports how their forecasts held."""
    names, overrides = split_overrides(words)
    if not names or names[-1].endswith((".yaml", ".yml")):
        raise InputError(
            "backtest takes an event file, after any configs or kernels' types to try."
            "\nFor example: hawkesctl backtest power-law events.csv --ahead 30"
        )
    *sources, event_file = names
    with showing_notes(), closing(ProgressBar()) as bar:
        output = Output(out, "backtest", BACKTEST_FILES, force=force) if out else None
        selection = ModelSelection(sources, overrides)
        result = backtest(
            options.read(event_file, bar.progress),
            ahead,
            cuts=cuts,
            configs=selection,
            jitter=options.jitter,
            bin=options.bin_width,
            threads=threads,
            scheduler=scheduler,
            progress=bar.progress,
        )
        if output is not None:
            with output.writing() as staging:
                write_backtest(result, staging)

    if as_json:
        print(to_json(result.as_json()))
    else:
        _print_cuts(result, with_models=len(sources) != 1)
        print()
        _print_figures(result)
        if output is not None:
            print_written(output.written)
    for message in result.notes:
        note(f"Note: {message}")
    warn(result.warnings)


def _print_cuts(result: Backtest, *, with_models: bool) -> None:
    shown = result.cuts[-_MOST_CUTS_SHOWN:]
    rows = []
    for cut, label in zip(shown, _labels_of(shown), strict=True):
        low, high = cut.intervals["0.9"]
        row = [label, f"{cut.actual:,}", _count_text(cut, cut.median)]
        row.append(f"{_count_text(cut, low)} to {_count_text(cut, high)}")
        if cut.covered["0.9"]:
            row.append("inside")
        else:
            row.append("above" if cut.actual > high else "below")
        if with_models:
            row.append(cut.model or "")
        rows.append(row)
    header = ["Cut", "Happened", "Median", "90% interval", "Outcome"]
    if with_models:
        header.append("Model")
    print_table(rows, header)
    if len(shown) < len(result.cuts):
        say(f"These are the last {len(shown)} of {len(result.cuts):,}. --json has them all.")
    if any(cut.intervals["0.9"][1] == cut.max_events for cut in shown):
        say("A count with + is a lower bound, as max_events stopped the paths there.")


def _labels_of(cuts: tuple[Cut, ...]) -> list[str]:
    """Returns the cuts' dates, as coarsely as tells them apart, or else their times."""
    dates = [cut.date.replace(tzinfo=None) for cut in cuts if cut.date is not None]
    if len(dates) == len(cuts):
        is_midnight = [date.time() == datetime.min.time() for date in dates]
        if all(is_midnight):
            return [date.date().isoformat() for date in dates]
        gaps = [later - earlier for earlier, later in pairwise(dates)]
        shortest_gap = min(gaps, default=timedelta.max)
        if shortest_gap >= timedelta(hours=1):
            return [date.isoformat(" ", "minutes") for date in dates]
        if shortest_gap >= timedelta(seconds=1):
            return [date.isoformat(" ", "seconds") for date in dates]
    return [format_number(cut.cut) for cut in cuts]


def _count_text(cut: Cut, count: int) -> str:
    return f"{count:,}+" if count == cut.max_events else f"{count:,}"


def _print_figures(result: Backtest) -> None:
    window = format_number(result.ahead)
    if result.clock is not None and result.clock.unit is not None:
        window += f" {result.clock.unit}" + ("" if result.ahead == 1 else "s")
    count = len(result.cuts)
    coverage = [
        f"the {float(share):.0%} intervals held {round(covered * count):,} of {count:,} "
        f"({covered:.0%})"
        for share, covered in result.coverage.items()
    ]
    print_table(
        [
            ("Ahead", window),
            ("Coverage", ", and ".join(coverage)),
            ("Score (CRPS)", _describe_score(result)),
            ("Log-likelihood", _describe_gain(result.log_likelihood_gain)),
            ("Verdict", result.verdict),
        ]
    )


def _describe_score(result: Backtest) -> str:
    change = result.score / result.poisson_score - 1
    if abs(change) < _SAME_SCORE_SHARE:
        comparison = "the same as"
    elif change < 0:
        comparison = f"{-change:.0%} better than"
    elif change < 1:
        comparison = f"{change:.0%} worse than"
    else:
        comparison = f"{format_number(1 + change, 2)} times as bad as"
    score = format_number(result.score, 3)
    if result.is_score_bound:
        score = f"at least {score}"
        comparison = f"at best {comparison}"
    return (
        f"off by {score} events, {comparison} a Poisson model's "
        f"{format_number(result.poisson_score, 3)}"
    )


def _describe_gain(gain: float | None) -> str:
    if gain is None:
        return "no gain can be given, as the windows have no events"
    if not math.isfinite(gain):
        return "an event came that the fit at its cut holds impossible"
    side = "above" if gain >= 0 else "below"
    return f"{abs(gain):.3f} {side} that Poisson model's, for each held-out event"
