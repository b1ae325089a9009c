"""hawkesctl check."""

import math
from contextlib import closing
from pathlib import Path

from hawkesctl.cli.arguments import single_run, split_overrides
from hawkesctl.cli.console import (
    ProgressBar,
    format_number,
    note,
    print_table,
    print_written,
    showing_notes,
    warn,
)
from hawkesctl.cli.event_options import EventOptions
from hawkesctl.config.load import load_config
from hawkesctl.draws.table import one_model_refusal
from hawkesctl.engine.paths import Paths
from hawkesctl.errors import InputError
from hawkesctl.inference.check import check
from hawkesctl.inference.diagnostics.count_result import CountCheckResult, CountTests
from hawkesctl.inference.diagnostics.result import CheckResult, TypeResult
from hawkesctl.inference.progress import Progress
from hawkesctl.outputs.writer import Output
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.events import Events
from hawkesctl.reports.check import CHECK_FILES, write_check
from hawkesctl.runs.folder import to_json
from hawkesctl.runs.load import load

AnyCheckResult = CheckResult | CountCheckResult

_MOST_TYPES_SHOWN = 20  # they fit on a screen
_DIGITS = 10  # of a log-likelihood, which people compare with other programs'


def run(
    words: list[str], options: EventOptions, out: Path | None, *, as_json: bool, force: bool
) -> None:
    """Checks an event file against a config, or a run's events against its own model."""
    names, overrides = split_overrides(words)
    data: Events | Counts | Paths
    with showing_notes(), closing(ProgressBar()) as bar:
        output = Output(out, "check", CHECK_FILES, force=force) if out else None
        if len(names) == 2:
            result, data = _check_file(names[0], names[1], overrides, options, bar.progress)
        elif len(names) == 1 and Path(names[0]).is_dir():
            result, data = _check_run(Path(names[0]), overrides, options, bar.progress)
        else:
            raise InputError(
                "check takes a config and an event file, or the folder of a run that saved events."
                "\nFor example: hawkesctl check model.yaml events.csv"
            )
        if output is not None:
            with output.writing() as staging:
                write_check(result, data, staging, bar.progress)

    if as_json:
        print(to_json(result.as_json()))
    else:
        _print_result(result)
        if output is not None:
            print_written(output.written)
    for message in result.notes:
        note(f"Note: {message}")
    warn(result.warnings)


def _check_file(
    source: str, file: str, overrides: list[str], options: EventOptions, progress: Progress
) -> tuple[AnyCheckResult, Events | Counts]:
    config = load_config(source, overrides)
    run_config = single_run(config, "check")
    if run_config.settings.draws is not None:
        raise config.locate(one_model_refusal("check"))
    if run_config.settings.max_events is not None:
        note("Note: max_events is for simulate. The events are tested as if none were cut off.")
    clock = run_config.model.clock
    events = options.read(file, progress, default_unit=None if clock is None else clock.unit)
    seed = run_config.settings.seed or 0
    try:
        result = check(
            run_config.model,
            events,
            jitter=options.jitter,
            bin=options.bin_width,
            seed=seed,
            progress=progress,
        )
    except InputError as error:
        raise config.locate(error) from None
    return result, events


def _check_run(
    folder: Path, overrides: list[str], options: EventOptions, progress: Progress
) -> tuple[AnyCheckResult, Paths]:
    flags = [flag for flag in options.flags_given() if flag != "--bin"]
    if flags:
        raise InputError(f"{flags[0]} is for an event file.\nLeave it out for a run.")
    paths = load(folder)
    model = paths.model
    if overrides:
        config = load_config(folder, overrides)
        run_config = single_run(config, "check")
        if run_config.settings.draws is not None:
            raise config.locate(one_model_refusal("check"))
        model = run_config.model
    return check(model, paths, bin=options.bin_width, progress=progress), paths


def verdict_rows(result: AnyCheckResult) -> list[tuple[str, str]]:
    """Returns the labelled lines that give the tests and the verdict."""
    law = f"KS statistic {result.ks_statistic:.6g}, p = {result.ks_pvalue:.3g}"
    independent = (
        f"rank correlation {result.gap_correlation:.3g}, p = {result.independence_pvalue:.3g}"
    )
    if isinstance(result, CountCheckResult):
        spread = f"{result.dispersion:.3g} times the model's, p = {result.dispersion_pvalue:.3g}"
        rows = [
            ("Counts' law", law),
            ("Counts' variance", spread),
            ("Bins independent", independent),
        ]
    else:
        rows = [("Gaps exponential", law), ("Gaps independent", independent)]
    drift = f"statistic {result.drift_statistic:.3g}, p = {result.drift_pvalue:.3g}"
    return [*rows, ("No drift", drift), ("Verdict", result.verdict)]


def events_row(result: AnyCheckResult) -> tuple[str, str]:
    """Returns the labelled line that says how much was tested."""
    text = f"{result.events:,}"
    if isinstance(result, CountCheckResult):
        text += f", counted in {len(result.series.counts):,} bins of {result.bin:.6g}"
    return "Events", text


def _print_result(result: AnyCheckResult) -> None:
    log_likelihood = str(result.log_likelihood)
    if math.isfinite(result.log_likelihood):
        log_likelihood = format_number(result.log_likelihood, _DIGITS)
    print_table(
        [
            events_row(result),
            ("Compensator at T", format_number(result.compensator, _DIGITS)),
            ("Log-likelihood", log_likelihood),
            *verdict_rows(result),
        ]
    )
    if len(result.types) > 1:
        print()
        _print_types(result)


def _print_types(result: AnyCheckResult) -> None:
    types: list[TypeResult | CountTests] = list(result.types)
    heading = "Type"
    if len(types) > _MOST_TYPES_SHOWN:
        heading = f"Type (the {_MOST_TYPES_SHOWN} worst of {len(types):,})"
        types = sorted(types, key=lambda tests: tests.smallest_pvalue)[:_MOST_TYPES_SHOWN]
    rows = [
        (
            str(tests.name),
            f"{tests.events:,}",
            format_number(tests.compensator),
            f"{tests.ks_pvalue:.3g}",
            f"{tests.independence_pvalue:.3g}",
            f"{tests.drift_pvalue:.3g}",
        )
        for tests in types
    ]
    law = "Law p" if isinstance(result, CountCheckResult) else "Exponential p"
    print_table(rows, (heading, "Events", "Expected", law, "Independent p", "No drift p"))
