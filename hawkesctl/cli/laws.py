"""Prints the results of `hawkesctl theory`: one exact law, or a row for each run of a sweep."""

import math
from collections.abc import Sequence

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.cli.console import format_number, print_table, say
from hawkesctl.cli.describe import (
    BIAS_EXPLANATION,
    SWEPT_LABEL_WIDTH,
    busiest_types,
    format_possibly_infinite,
    model_rows,
    print_branching_matrix,
    print_matrix,
    print_types_left_out,
)
from hawkesctl.cli.law_summary import SweptLawSummary
from hawkesctl.model.model import Model
from hawkesctl.runs.tables import describe_grid, percent, swept_labels
from hawkesctl.theory.law import ExactLaw, SchemeLaw

# A covariance is a difference of large numbers. A correlation below this is only its round-off.
_MIN_CORRELATION = 1e-12
# A sweep's table has room for one quantile. It shows the first whose level is at least this.
_MIN_TAIL_LEVEL = 0.99
_LABEL_BY_ATTRIBUTE = {
    "mean": "Mean of N_T",
    "variance": "Variance of N_T",
    "laplace_N": "E exp(w N_T)",
    "laplace_Lambda": "E exp(w Lambda_T)",
}


def print_law(model: Model, law: ExactLaw) -> None:
    """Prints the model, and the moments, transforms and quantiles of its law."""
    print_table(model_rows(model))
    shown_types = []
    if law.types:
        shown_types = busiest_types([type_law.mean for type_law in law.types])
        print_branching_matrix(model, shown_types)
    _print_values(law)
    if law.scheme is not None:
        _print_distances(law.scheme)
    if law.types:
        _print_types(law, shown_types)
    if law.quantiles:
        _print_quantiles(law, shown_types)


def _print_values(law: ExactLaw) -> None:
    """Prints the moments and transforms with their numerical errors, beside any scheme's own."""
    scheme = law.scheme
    header = ["All types" if law.types else "", "exact", "its error"]
    if scheme is not None:
        header += [f"{scheme.method}, {describe_grid(scheme.steps, scheme.substeps)}", "its bias"]

    rows = []
    for attribute, label in _LABEL_BY_ATTRIBUTE.items():
        exact_value = getattr(law, attribute)
        if not math.isfinite(exact_value):
            continue
        row = [label, format_number(exact_value, digits=10), f"{law.errors[attribute]:.0e}"]
        if scheme is not None:
            scheme_value = getattr(scheme, attribute)
            row += [
                format_number(scheme_value, digits=10),
                format_number(scheme_value - exact_value, digits=2),
            ]
        rows.append(row)
    if law.S_T is not None:
        rows.append(["Mean of S_T", format_possibly_infinite(law.S_T.mean, digits=8)])
        rows.append(["Variance of S_T", format_possibly_infinite(law.S_T.variance, digits=8)])

    print()
    print_table(rows, header)
    if len(law.n) > 0:
        accuracy = f"The cdf is accurate to {law.errors['cdf']:.0e}."
        say(f"\nThe transforms are at w = {law.w:.6g}. {accuracy}")


def _print_distances(scheme: SchemeLaw) -> None:
    """Prints how far the scheme's law is from the exact one."""
    distance = format_number(scheme.kolmogorov, digits=2)
    text = f"The scheme's law of N_T is {distance} away in Kolmogorov distance."
    if scheme.method == "resolvent":
        text += " This leaves out the effect of the scheme's cap at zero."
    say(text)
    if scheme.worst > scheme.kolmogorov:
        worst = f"{scheme.worst_array}, at {format_number(scheme.worst, digits=2)}"
        say(f"Of the arrays under save, the furthest from its exact law is {worst}.")


def _print_types(law: ExactLaw, shown_types: Sequence[int]) -> None:
    """Prints the moments of the shown types' counts, and their covariances if these are known."""
    rows = []
    for index in shown_types:
        type_law = law.types[index]
        rows.append([type_law.name, format_number(type_law.mean), format_number(type_law.variance)])
    print()
    print_table(rows, ["N_T by type", "mean", "variance"])
    print_types_left_out(len(law.types), "--json")

    if law.covariance is not None and len(law.types) > 1:
        names = [type_law.name for type_law in law.types]
        print()
        print_matrix(_remove_round_off(law.covariance), names, shown_types, corner="Covariance")


def _remove_round_off(covariance: Floats) -> Floats:
    """Returns the covariance matrix with an exact 0 between independent types."""
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    is_round_off = np.abs(covariance) < _MIN_CORRELATION * np.outer(deviations, deviations)
    return np.where(is_round_off, 0.0, covariance)


def _print_quantiles(law: ExactLaw, shown_types: Sequence[int]) -> None:
    """Prints the quantiles of the total count, and of each shown type's."""
    labelled_quantiles = [("N_T", law.quantiles)]
    for index in shown_types:
        labelled_quantiles.append((law.types[index].name, law.types[index].quantiles))
    rows = []
    for label, quantiles in labelled_quantiles:
        rows.append([label, *(f"{count:,}" for count in quantiles.values())])
    levels = [f"{percent(level)}%" for level in law.quantiles]
    print()
    print_table(rows, ["Quantiles", *levels])


def print_swept_laws(runs: Sequence[SweptLawSummary]) -> None:
    """Prints a table with a row for each run of a sweep."""
    has_schemes = any("scheme" in run for run in runs)
    has_marks = all("S_T" in run for run in runs)
    tail_levels = [level for level in runs[0]["quantiles"] if level >= _MIN_TAIL_LEVEL]

    columns = _setting_columns(runs)
    columns["mean"] = [format_number(run["mean"]) for run in runs]
    columns["variance"] = [format_number(run["variance"]) for run in runs]
    if tail_levels:
        level = tail_levels[0]
        quantiles = [run["quantiles"].get(level) for run in runs]
        columns[f"{percent(level)}%"] = [format_number(count, digits=15) for count in quantiles]
    if has_marks:
        columns["S_T mean"] = [format_possibly_infinite(run["S_T"]["mean"]) for run in runs]
        columns["S_T variance"] = [format_possibly_infinite(run["S_T"]["variance"]) for run in runs]

    header = list(columns)
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    footnote = "\nThe figures are of N_T, and nothing was sampled."
    if has_schemes:
        header += ["scheme's mean", "N_T's distance", "bias (distance)", "of"]
        for row, run in zip(rows, runs, strict=True):
            row += _scheme_entries(run)
        footnote += f" {BIAS_EXPLANATION}"
    print_table(rows, header)
    say(footnote)


def _setting_columns(runs: Sequence[SweptLawSummary]) -> dict[str, list[str]]:
    """Returns a column, by its name, for each swept key and for the grid of any schemes."""
    schemes = [run["scheme"] for run in runs if "scheme" in run]
    keys = list(runs[0]["swept"])
    if schemes:
        keys.append("steps")
    if any(scheme["substeps"] > 1 for scheme in schemes):
        keys.append("substeps")

    # A scheme has the number of steps that `auto` came to, so its value takes precedence.
    settings_by_run = [{**run["swept"], **run.get("scheme", {})} for run in runs]
    columns = {}
    for key in keys:
        values = [settings.get(key, "-") for settings in settings_by_run]
        columns[key] = swept_labels(values, SWEPT_LABEL_WIDTH)
    return columns


def _scheme_entries(run: SweptLawSummary) -> list[str]:
    """Returns the scheme's mean, its two distances and its worst array, or else dashes."""
    if "scheme" not in run:
        return ["-", "-", "-", "-"]
    scheme = run["scheme"]
    return [
        format_number(scheme["mean"]),
        format_number(scheme["kolmogorov"], digits=2),
        format_number(scheme["worst"], digits=2),
        scheme["worst_array"],
    ]
