"""Prints the results of `hawkesctl simulate`, from the manifest of a run or of a sweep."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, cast

from hawkesctl.cli.console import format_number, print_table, say
from hawkesctl.cli.describe import (
    BIAS_EXPLANATION,
    SWEPT_LABEL_WIDTH,
    busiest_types,
    model_rows,
    print_branching_matrix,
    print_types_left_out,
)
from hawkesctl.cli.draws_and_stops import (
    DISTORTED_EXPLANATION,
    LOWER_BOUND_EXPLANATION,
    describe_checked_rows,
    draws_rows,
    explain_marks,
    has_exact_columns,
    marked,
    stopped_rows,
)
from hawkesctl.draws.keys import changes_offspring
from hawkesctl.engine.accuracy import Bias
from hawkesctl.methods import METHODS
from hawkesctl.model.model import Model
from hawkesctl.runs.comparison import ComparedRun, merge_warnings
from hawkesctl.runs.files import written_files
from hawkesctl.runs.folder import RUN_MANIFEST
from hawkesctl.runs.manifest import (
    ComparedMoments,
    CountFigures,
    Manifest,
    MarkSumFigures,
    RunManifest,
    RunSummary,
    SweepManifest,
    SweepRun,
    TypeFigures,
)
from hawkesctl.runs.tables import describe_grid, percent, share_in_percent, swept_labels

# What it means for a sample that this is the lowest infinite moment of its law.
_CONSEQUENCE_OF_INFINITE = {
    "mean": "its sample mean does not converge",
    "variance": "its sample mean has no standard error",
    "fourth moment": "its sample variance has no standard error",
}
# The bias of these arrays is a Kolmogorov distance. That of the others is in their moments.
_COUNT_ARRAYS = ("N_T", "N")


def print_run(model: Model, manifest: RunManifest, folder: Path) -> None:
    """Prints a run's model, its figures beside the exact ones, its accuracy and its files."""
    config = manifest["config"]
    summary = manifest["summary"]
    print_table(
        [
            *model_rows(model, config.get("draws")),
            *draws_rows(manifest),
            ("Method", _describe_method(manifest)),
            ("Paths", f"{config['paths']:,}, with seed {config['seed']}"),
            *stopped_rows(manifest),
        ]
    )

    types = summary.get("types", [])
    shown_indices = busiest_types([_best_mean(type_figures) for type_figures in types])
    shown_types = [types[index] for index in shown_indices]
    if types and not ("draws" in config and changes_offspring(config["draws"])):
        print_branching_matrix(model, shown_indices)
    _print_moments(summary)
    if types:
        _print_moments_by_type(shown_types, with_exact=has_exact_columns(summary))
        print_types_left_out(len(types), RUN_MANIFEST)
    _print_count_quantiles(summary, shown_types)
    if "S_T" in summary:
        _print_mark_sum_quantiles(summary, shown_types)
    explain_marks(summary)

    print()
    print_table(
        [
            *_accuracy_rows(summary),
            ("Speed", _describe_speed(manifest)),
            ("Files", _describe_files(folder, manifest)),
        ]
    )


def _best_mean(type_figures: TypeFigures) -> float:
    """Returns a type's exact mean, or its sample's if that was left out.

    Types that were chosen by their sample means would all look too high.
    """
    if type_figures["exact_mean"] is not None:
        return type_figures["exact_mean"]
    return cast(float, type_figures["mean"])


def _describe_method(manifest: RunManifest) -> str:
    """Returns the method's name, with its grid or with how exact it is."""
    config = manifest["config"]
    summary = manifest["summary"]
    method = config["method"]
    if summary["exact"]:
        return f"{method} (exact)"
    if METHODS[method].on_grid:
        return f"{method}, {describe_grid(config['steps'], config.get('substeps'))}"
    if "epsilon" in summary or "factors" in summary:
        return f"{method} (approximate)"
    return f"{method} (exact, apart from the finite burn-in)"


def _mean_entries(moments: ComparedMoments, *, with_exact: bool) -> list[str]:
    """Returns the sample's mean, its standard error and the exact mean, as text."""
    mean = marked(format_number(moments["mean"]), moments, "mean")
    entries = [mean, format_number(moments["mean_se"], digits=2)]
    if not with_exact:
        return entries
    is_infinite = moments.get("infinite") == "mean"
    exact = "infinite" if is_infinite else format_number(moments["exact_mean"])
    return [*entries, exact]


def _variance_entries(moments: ComparedMoments, *, with_exact: bool) -> list[str]:
    """Returns the sample's variance, its standard error and the exact variance, as text."""
    variance = marked(format_number(moments["variance"]), moments, "variance")
    entries = [variance, format_number(moments["variance_se"], digits=2)]
    if not with_exact:
        return entries
    is_infinite = moments.get("infinite") in ("mean", "variance")
    exact = "infinite" if is_infinite else format_number(moments["exact_variance"])
    return [*entries, exact]


def _moment_header(first_column: str, *, with_exact: bool) -> list[str]:
    return [first_column, "std. error", "exact"] if with_exact else [first_column, "std. error"]


def _print_moments(summary: RunSummary) -> None:
    """Prints the mean and variance of each total at T, and explains any that are infinite."""
    moments_by_array: dict[str, ComparedMoments] = {"N_T": summary}
    if "Lambda_T" in summary:
        moments_by_array["Lambda_T"] = summary["Lambda_T"]
    if "S_T" in summary:
        moments_by_array["S_T"] = summary["S_T"]

    with_exact = has_exact_columns(summary)
    rows = []
    for array, moments in moments_by_array.items():
        rows.append([f"{array} mean", *_mean_entries(moments, with_exact=with_exact)])
        rows.append([f"{array} variance", *_variance_entries(moments, with_exact=with_exact)])
    corner = "All types" if "types" in summary else ""
    print()
    print_table(rows, [corner, *_moment_header("sample", with_exact=with_exact)])

    for array, moments in moments_by_array.items():
        infinite_moment = moments.get("infinite")
        if infinite_moment:
            say(
                f"The marks give {array} an infinite {infinite_moment}, "
                f"so {_CONSEQUENCE_OF_INFINITE[infinite_moment]}. "
                "Use its quantiles, or give the marks a max."
            )


def _print_moments_by_type(types: Sequence[TypeFigures], *, with_exact: bool) -> None:
    header = ["N_T by type"]
    for moment in ("mean", "variance"):
        header += _moment_header(moment, with_exact=with_exact)
    rows = []
    for type_figures in types:
        mean = _mean_entries(type_figures, with_exact=with_exact)
        variance = _variance_entries(type_figures, with_exact=with_exact)
        rows.append([type_figures["name"], *mean, *variance])
    print()
    print_table(rows, header)


def _print_count_quantiles(summary: RunSummary, types: Sequence[TypeFigures]) -> None:
    """Prints the quantiles of N_T: the total's, the exact ones if known, and each type's."""
    rows = [["sample", *_quantile_entries(summary)]]
    if summary["exact_quantiles"]:
        rows.append(["exact", *(f"{count:,}" for count in summary["exact_quantiles"].values())])
    for type_figures in types:
        rows.append([f"{type_figures['name']}, sample", *_quantile_entries(type_figures)])
    print()
    print_table(rows, ["N_T quantiles", *_level_labels(summary["quantiles"])])


def _print_mark_sum_quantiles(summary: RunSummary, types: Sequence[TypeFigures]) -> None:
    """Prints the sample's quantiles of S_T, for the total and for each type."""
    rows = [["sample", *_quantile_entries(summary["S_T"])]]
    for type_figures in types:
        rows.append([f"{type_figures['name']}, sample", *_quantile_entries(type_figures["S_T"])])
    print()
    print_table(rows, ["S_T quantiles", *_level_labels(summary["quantiles"])])


def _quantile_entries(figures: CountFigures | MarkSumFigures) -> list[str]:
    """Returns the sample's quantiles as text. Counts are given in full."""
    entries = []
    for level, quantile in figures["quantiles"].items():
        text = f"{quantile:,}" if isinstance(quantile, int) else format_number(quantile)
        entries.append(marked(text, figures, level))
    return entries


def _level_labels(quantiles: Mapping[str, float]) -> list[str]:
    return [f"{percent(level)}%" for level in quantiles]


def _accuracy_rows(summary: RunSummary) -> list[tuple[str, str]]:
    """Returns a label and a text for each way in which the run departs from the exact law."""
    rows = []
    bias = summary["bias"]
    if bias:
        rows.append(("Bias", _describe_bias(bias)))
        start_distance = bias.get("start")
        if start_distance is not None:
            text = f"the burn-in alone comes within {start_distance:.2g} of the steady state"
            rows.append(("Start", text))
        if "draws" in summary:
            rows.append(("Checked", describe_checked_rows(summary["draws"])))
    if "factors" in summary:
        text = (
            f"{summary['factors']} exponentials replace the kernel, "
            f"with an error of {summary['factors_error']:.2g} of its mass"
        )
        rows.append(("Factors", text))
    if "epsilon" in summary:
        lost_mass = f"{summary['lost_mass']:.2g} of the kernel's mass"
        rows.append(("Shift", f"epsilon = {summary['epsilon']:g} loses {lost_mass}"))
    if summary.get("capped_steps"):
        rows.append(("Cap at zero", f"acted in {summary['capped_steps']:,.0f} steps"))
    return rows


def _describe_bias(bias: Bias) -> str:
    """Returns the greatest distance from the exact law, and how it compares with the noise."""
    array = bias["worst_array"]
    distance = bias["worst"]
    if distance is None:
        return f"too large to compute, for {array}"
    size = f"about {distance:.2g}" if bias["extrapolated"] else f"{distance:.2g}"
    measure = "Kolmogorov distance for" if array in _COUNT_ARRAYS else "the mean or variance of"
    noise_ratio = format_number(distance / bias["noise"], digits=2)
    return (
        f"{size} at worst, in {measure} {array}: "
        f"{noise_ratio} times the sampling noise of {bias['noise']:.2g}"
    )


def _describe_speed(manifest: RunManifest) -> str:
    rate = format_number(manifest["summary"]["paths_per_second"], digits=3)
    threads = "1 thread" if manifest["threads"] == 1 else f"{manifest['threads']} threads"
    return f"{rate} paths a second ({manifest['seconds']:.3g} s on {threads})"


def _describe_files(folder: Path, manifest: Manifest) -> str:
    return f"{folder}: {', '.join(written_files(folder, manifest))}"


def print_sweep(manifest: SweepManifest, folder: Path) -> None:
    """Prints a table with a row for each run of a sweep, and where its files are."""
    runs = manifest["runs"]
    has_marks = all("S_T" in run["summary"] for run in runs)
    setting_columns = _setting_columns(runs)
    with_exact = any(has_exact_columns(run["summary"]) for run in runs)
    can_stop = any("stopped" in run["summary"] for run in runs)

    header = [*setting_columns, *_moment_header("mean", with_exact=with_exact)]
    if can_stop:
        header.append("stopped")
    if has_marks:
        header.append("S_T mean")
    header += ["bias (distance)", "of", "seconds"]

    rows = []
    for index, run in enumerate(runs):
        summary = run["summary"]
        row = [column[index] for column in setting_columns.values()]
        row += _mean_entries(summary, with_exact=with_exact)
        if can_stop:
            row.append(share_in_percent(summary["stopped"]) if "stopped" in summary else "-")
        if has_marks:
            row.append(marked(format_number(summary["S_T"]["mean"]), summary["S_T"], "mean"))
        row += _bias_entries(summary["bias"])
        row.append(f"{run['seconds']:.2g}")
        rows.append(row)

    print_table(rows, header)
    say(f"\nThe mean is of N_T. {BIAS_EXPLANATION}")
    if any(run["summary"].get("stopped") for run in runs):
        say(LOWER_BOUND_EXPLANATION)
    if has_marks and any("mean" in run["summary"]["S_T"].get("distorted", ()) for run in runs):
        say(DISTORTED_EXPLANATION)
    print()
    files = _describe_files(folder, manifest)
    print_table([("Files", f"{files}, and a folder for each of the {len(runs):,} runs")])


def _setting_columns(runs: Sequence[SweepRun]) -> dict[str, list[str]]:
    """Returns a column, by its name, for the method and grid that ran and for each swept key."""
    swept_keys = runs[0]["swept"]
    settings: list[Literal["method", "steps", "substeps"]] = ["method", "steps"]
    if "substeps" in swept_keys or any(run["config"]["substeps"] > 1 for run in runs):
        settings.append("substeps")

    columns: dict[str, list[str]] = {}
    for setting in settings:
        columns[setting] = [str(run["config"][setting]) for run in runs]
    for key in swept_keys:
        if key not in columns:
            columns[key] = swept_labels([run["swept"][key] for run in runs], SWEPT_LABEL_WIDTH)
    return columns


def _bias_entries(bias: Bias | None) -> list[str]:
    """Returns the greatest distance and the array that has it, or dashes for an exact run."""
    if not bias:
        return ["-", "-"]
    return [format_number(bias["worst"], digits=2), bias["worst_array"]]


def sweep_warnings(manifest: SweepManifest) -> list[str]:
    """Returns the warnings of a sweep's runs, with each said only once."""
    return merge_warnings(
        [ComparedRun.from_summary(run["folder"], run["summary"]) for run in manifest["runs"]]
    )
