"""`hawkesctl theory`, which computes the exact law of a config or of each run of a sweep."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from hawkesctl.api import exact_law
from hawkesctl.cli.arguments import split_config_and_overrides
from hawkesctl.cli.console import print_written, showing_notes, warn
from hawkesctl.cli.law_files import law_output, sweep_output, write_law, write_sweep
from hawkesctl.cli.law_summary import SweptLawSummary, summarise_law
from hawkesctl.cli.laws import print_law, print_swept_laws
from hawkesctl.config.load import Config, load_config
from hawkesctl.config.run_builder import RunConfig
from hawkesctl.draws.table import one_model_refusal
from hawkesctl.errors import InputError
from hawkesctl.runs.comparison import ComparedRun, merge_warnings
from hawkesctl.runs.folder import to_json
from hawkesctl.theory.law import ExactLaw

_IGNORES_MAX_EVENTS = (
    "This is the law of paths that run to T: theory ignores max_events. With it, simulate gives "
    "the total count min(N_T, max_events)."
)


def run(words: list[str], w: float | None, out: Path | None, *, as_json: bool, force: bool) -> None:
    """Reports on the config that `words` name and override. `main.theory` has the options."""
    with showing_notes():
        name_or_path, overrides = split_config_and_overrides(words)
        config = load_config(name_or_path, overrides)
        if any(run_config.settings.draws is not None for run_config in config.runs):
            raise config.locate(one_model_refusal("theory"))
        if len(config.runs) > 1:
            _report_sweep(config, w, out, as_json=as_json, force=force)
        else:
            _report_law(config, w, out, as_json=as_json, force=force)


def _report_law(
    config: Config, w: float | None, out: Path | None, *, as_json: bool, force: bool
) -> None:
    """Solves the config's only run, writes its files if there is a folder, and prints it."""
    (run_config,) = config.runs
    output = None if out is None else law_output(run_config, out, force=force)
    law = _solve(config, run_config, w)
    if output is not None:
        write_law(law, run_config, config.name, output)

    if as_json:
        print(to_json(summarise_law(law)))
    else:
        print_law(run_config.model, law)
        if output is not None:
            print_written(output.written)
    warn(law.warnings)


def _report_sweep(
    config: Config, w: float | None, out: Path | None, *, as_json: bool, force: bool
) -> None:
    """Solves every run, writes their files if there is a folder, and prints a row for each."""
    output = None if out is None else sweep_output(out, force=force)
    runs: list[SweptLawSummary] = []
    for run_config in config.runs:
        # Only the summaries are kept, because a law's arrays can be large.
        summary = summarise_law(_solve(config, run_config, w))
        runs.append({"swept": run_config.swept, **summary})
    if output is not None:
        write_sweep(runs, config.name, output)

    if as_json:
        print(to_json({"runs": runs}))
    else:
        print_swept_laws(runs)
        if output is not None:
            print_written(output.written)
    warn(merge_warnings([ComparedRun(_run_name(run["swept"]), run["warnings"]) for run in runs]))


def _solve(config: Config, run_config: RunConfig, w: float | None) -> ExactLaw:
    """Returns the run's exact law. An error says which line and which run are at fault."""
    settings = run_config.settings
    try:
        law = exact_law(
            run_config.model,
            w=w,
            method=None if settings.method == "auto" else settings.method,
            steps=settings.steps,
            substeps=settings.substeps,
            paths=settings.paths,
            save=settings.save,
            tolerance=settings.tolerance,
            factors=settings.factors,
            quantiles=settings.quantiles,
        )
    except InputError as error:
        message = str(error)
        if run_config.swept:
            message += f"\nThis is the run with {_run_name(run_config.swept)}."
        raise config.locate(InputError(message, error.key)) from None
    if settings.max_events is None:
        return law
    return replace(law, warnings=(*law.warnings, _IGNORES_MAX_EVENTS))


def _run_name(swept: dict[str, Any]) -> str:
    """Returns a name such as method=ivi,steps=10 for one run of a sweep."""
    return ",".join(f"{key}={value!s:.60}" for key, value in swept.items())
