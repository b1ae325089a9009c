"""Describes a model for the commands' summaries, briefly enough for any number of types."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.cli.console import format_number, print_table, say
from hawkesctl.draws.keys import changes_offspring
from hawkesctl.key_paths import apply_edit, key_path
from hawkesctl.model.history import History
from hawkesctl.model.model import Model, model_config, spectral_radius
from hawkesctl.model.process import Process, process_of
from hawkesctl.readers.clock import Clock, date_text
from hawkesctl.readers.wording import counted

# These three trade completeness for a summary that fits on a screen.
_MAX_TYPES_SHOWN = 10  # rows of a table by type
_MAX_CURVES_LISTED = 4  # baselines or laws of marks on one line
SWEPT_LABEL_WIDTH = 40  # characters for a swept value in a sweep's table

_MATRIX_DIGITS = 4
_DRAWN = "drawn"  # stands for a parameter that differs from path to path
BIAS_EXPLANATION = (
    "The bias is the distance between the sampled and the exact law, not the error in the mean. "
    "It is given for the saved array where it is largest."
)


def model_rows(
    model: Model, draws: Mapping[str, list[float]] | None = None
) -> list[tuple[str, str]]:
    """Returns the labels and texts that describe a model. The last is its branching ratio.

    Parameters that `draws` replace are shown as such. The ratio is left out if they can change it.
    """
    config = model_config(model)
    for key, column in (draws or {}).items():
        is_constant = min(column) == max(column)
        config = apply_edit(config, key_path(key), column[0] if is_constant else _DRAWN)
    process = process_of(model)
    kernel = _describe_component(config["kernel"])
    baseline = _describe_component(config["g0"])
    description = f"kernel {kernel}, g0 {baseline}, T {model.T:g}"
    if model.history:
        description += f", after {_describe_history(model.history)}"
    if process.is_stationary:
        description += ", from the steady state"

    rows = [("Model", description)]
    if model.clock is not None:
        rows.append(("Clock", _describe_clock(model.clock, model.T)))
    if process.has_types:
        rows.append(("Types", join_abridged(process.names, _MAX_TYPES_SHOWN)))
    if process.marks:
        rows.append(("Marks", _describe_component(config["marks"])))
    if draws is None or not changes_offspring(draws):
        rows.append(("Branching ratio", _describe_branching_ratio(process)))
    return rows


def _describe_history(history: History) -> str:
    """Returns the number of past events, and how many of them are known only by their bin."""
    text = counted(history.event_count, "past event")
    bins = history.bins
    if bins is None:
        return text
    if len(history) > 0:
        text += f", {bins.total:,} of them"
    return f"{text} in {counted(len(bins.counts), 'bin')} of width {bins.width:g}"


def _describe_clock(clock: Clock, end: float) -> str:
    """Returns the unit and the dates from time 0 to `end`, as far as the clock tells them."""
    clauses = []
    if clock.unit is not None:
        clauses.append(f"time is in {clock.unit}s")
    if clock.origin is not None:
        last_date = clock.date_at(end)
        if last_date is None:
            clauses.append(f"time 0 is {date_text(clock.origin)}")
        else:
            clauses.append(f"0 to T is {date_text(clock.origin)} to {date_text(last_date)}")
    return "; ".join(clauses)


def _describe_component(config: float | str | dict[str, Any] | list[Any]) -> str:
    """Returns a few words for a curve, a law of marks or a list of either, from its config."""
    if isinstance(config, list):
        if _is_matrix(config):
            return f"{len(config):,} × {len(config):,} curves"
        descriptions = [_describe_component(entry) for entry in config]
        return f"[{join_abridged(descriptions, _MAX_CURVES_LISTED)}]"
    if isinstance(config, str):
        return config
    if not isinstance(config, dict):
        return f"{config:g}"

    description = config["type"]
    parameters = _describe_parameters(config)
    if parameters:
        description += f"({', '.join(parameters)})"
    if "impact" in config:
        description += f" with impact {_describe_component(config['impact'])}"
    return description


def _describe_parameters(config: Mapping[str, Any]) -> list[str]:
    """Returns key=value for each number or matrix. Lists, such as a table's, are left out."""
    keys_with_max_last = sorted(config, key=lambda key: key == "max")
    parameters = []
    for key in keys_with_max_last:
        value = config[key]
        if isinstance(value, float):
            parameters.append(f"{key}={value:g}")
        elif value == _DRAWN:
            parameters.append(f"{key}={_DRAWN}")
        elif _is_matrix(value):
            parameters.append(f"{key}=matrix")
    return parameters


def _is_matrix(value: object) -> bool:
    return isinstance(value, list) and isinstance(value[0], list)


def join_abridged(names: Sequence[str], max_entries: int) -> str:
    """Returns the names with commas, or only the first few and their number."""
    if len(names) <= max_entries:
        return ", ".join(names)
    return f"{', '.join(names[: max_entries - 1])}, ... {len(names):,} in all"


def _describe_branching_ratio(process: Process) -> str:
    """Returns the branching ratio, with what a reader needs in order to interpret it."""
    ratio = process.branching_ratio
    if not math.isfinite(ratio):
        mass_to_end = spectral_radius(process.truncated_branching_matrix)
        impact = _describe_mean_impact(process)
        return f"infinite{impact}; the kernel's mass up to T is {mass_to_end:.4g}"

    text = f"{ratio:.4g}"
    if ratio > 1:
        text += " (supercritical)"
    if process.size > 1:
        text += ", the spectral radius of the branching matrix"
    return text + _describe_mean_impact(process)


def _describe_mean_impact(process: Process) -> str:
    """Returns a clause with the mean impact or its range over the types, or "" if there is none."""
    if not any(law.impact for law in process.marks):
        return ""
    lowest = process.mean_impacts.min()
    highest = process.mean_impacts.max()
    text = f"; it includes the mean impact, {lowest:.4g}"
    if highest > lowest:
        text += f" to {highest:.4g}"
    return text


def busiest_types(counts: Sequence[float] | np.ndarray) -> list[int]:
    """Returns the types that tables show: those with the most events, in the model's order."""
    by_falling_count = np.argsort(np.negative(counts), kind="stable")
    return sorted(by_falling_count[:_MAX_TYPES_SHOWN].tolist())


def print_types_left_out(type_count: int, full_source: str) -> None:
    """Says that `full_source` has the types that a table left out, if it left any out."""
    if type_count > _MAX_TYPES_SHOWN:
        say(
            f"These are the {_MAX_TYPES_SHOWN} busiest of {type_count:,} types. "
            f"{full_source} has them all."
        )


def print_branching_matrix(model: Model, shown_types: Sequence[int]) -> None:
    """Prints the branching matrix between the shown types, and a summary of any other entries."""
    process = process_of(model)
    matrix = process.branching_matrix
    say("\nBranching matrix: mean offspring of the row's type, per event of the column's type")
    print_matrix(matrix, process.names, shown_types, corner="target \\ source")
    if len(shown_types) < process.size:
        target, source = np.unravel_index(matrix.argmax(), matrix.shape)
        say(
            f"This is the part for the {len(shown_types)} busiest types. "
            f"Of all {matrix.size:,} entries, {np.count_nonzero(matrix):,} are above 0; "
            f"the largest is {matrix.max():.4g}, "
            f"the effect of {process.names[source]} on {process.names[target]}."
        )


def print_matrix(
    matrix: Floats, names: Sequence[str], shown_types: Sequence[int], corner: str
) -> None:
    """Prints a matrix's rows and columns for the shown types, with `corner` at its top left."""
    rows = []
    for row_type in shown_types:
        entries = [
            format_possibly_infinite(matrix[row_type, column], _MATRIX_DIGITS)
            for column in shown_types
        ]
        rows.append([names[row_type], *entries])
    shown_names = [names[index] for index in shown_types]
    print_table(rows, [corner, *shown_names])


def format_possibly_infinite(value: float | None, digits: int = 6) -> str:
    """Returns a number as text, where infinity is a true value and is shown as "infinite"."""
    return "infinite" if value == math.inf else format_number(value, digits)
