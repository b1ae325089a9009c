"""hawkesctl fit."""

from contextlib import closing
from pathlib import Path

from hawkesctl.cli.arguments import split_overrides
from hawkesctl.cli.check import events_row, verdict_rows
from hawkesctl.cli.console import (
    ProgressBar,
    format_number,
    note,
    print_table,
    print_written,
    showing_notes,
    warn,
)
from hawkesctl.cli.describe import (
    busiest_types,
    format_possibly_infinite,
    model_rows,
    print_branching_matrix,
)
from hawkesctl.cli.event_options import EventOptions
from hawkesctl.errors import InputError
from hawkesctl.inference.results.fit import Fit
from hawkesctl.inference.results.intervals import OK, Estimate
from hawkesctl.inference.selection import ModelSelection, Ranking
from hawkesctl.outputs.writer import Output
from hawkesctl.reports.fit import FIT_FILES, fit_report, write_fit
from hawkesctl.runs.folder import to_json

_MOST_PARAMETERS_SHOWN = 60  # about a screen


def run(
    words: list[str], options: EventOptions, out: Path | None, *, as_json: bool, force: bool
) -> None:
    """Fits one or more models to an event file, and reports the best."""
    names, overrides = split_overrides(words)
    if not names or names[-1].endswith((".yaml", ".yml")):
        raise InputError(
            "fit takes an event file, after any configs or kernels' types to try."
            "\nFor example: hawkesctl fit power-law events.csv"
        )
    *sources, event_file = names
    with showing_notes(), closing(ProgressBar()) as bar:
        output = Output(out, "fit", FIT_FILES, force=force) if out else None
        selection = ModelSelection(sources, overrides)
        events = options.read(event_file, bar.progress)
        ranking = selection.fit(
            events, jitter=options.jitter, bin=options.bin_width, progress=bar.progress
        )
        report = fit_report(ranking, with_forecast=out is not None)
        if output is not None:
            with output.writing() as staging:
                write_fit(ranking, staging)

    if as_json:
        print(to_json(report))
    else:
        if len(ranking.candidates) > 1:
            _print_ranking(ranking)
            print()
        _print_fit(ranking.best.fit)
        if output is not None:
            print_written(output.written)
    for message in [*ranking.notes, *report["notes"]]:
        note(f"Note: {message}")
    warn(report["warnings"])


def _print_ranking(ranking: Ranking) -> None:
    best_aic = ranking.best.fit.aic
    rows = []
    for name, fit, _ in ranking.candidates:
        scores = fit.log_likelihood, fit.aic, fit.bic, fit.aic - best_aic
        rows.append((name, f"{fit.estimated:,}", *(f"{score:,.2f}" for score in scores)))
    print_table(rows, ("Model", "Parameters", "Log-likelihood", "AIC", "BIC", "AIC over best"))


def _print_fit(fit: Fit) -> None:
    *description, (ratio_label, ratio) = model_rows(fit.model)
    if fit.branching.low is not None:
        low = format_number(fit.branching.low, 3)
        high = format_possibly_infinite(fit.branching.high, 3)
        ratio += f"; 95% from {low} to {high}"
    print_table(
        [
            *description,
            (ratio_label, ratio),
            events_row(fit.check),
            ("Log-likelihood", f"{fit.log_likelihood:,.4f} (AIC {fit.aic:,.2f})"),
            ("Converged", "yes" if fit.converged else "NO"),
            *verdict_rows(fit.check),
        ]
    )
    print()
    _print_parameters(fit.parameters)
    if len(fit.check.types) > 1:
        print_branching_matrix(
            fit.model, busiest_types([tests.events for tests in fit.check.types])
        )


def _print_parameters(parameters: dict[str, Estimate]) -> None:
    keys = list(parameters)
    if len(keys) > _MOST_PARAMETERS_SHOWN:  # the branching matrix then stands for its entries
        keys = [key for key in keys if not _is_matrix_entry(key)][:_MOST_PARAMETERS_SHOWN]
    rows = []
    for key in keys:
        parameter = parameters[key]
        row = [key, format_number(parameter.estimate)]
        if parameter.status == OK:
            row.append(format_number(parameter.standard_error, 3))
        else:
            row.append(parameter.status)
        if parameter.low is not None:
            row += [format_number(parameter.low, 4), format_possibly_infinite(parameter.high, 4)]
        rows.append(row)
    print_table(rows, ("Parameter", "Estimate", "Standard error", "95% from", "to"))
    if len(keys) < len(parameters):
        print(f"These are {len(keys)} of {len(parameters):,}. --json and fit.json have them all.")


def _is_matrix_entry(key: str) -> bool:
    """Returns whether a dotted key ends in a row and a column, as kernel.c.0.1 does."""
    return all(part.isdecimal() for part in key.split(".")[-2:])
