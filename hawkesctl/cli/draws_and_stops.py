"""The lines and marks that `draws` and `max_events` add to the summary of a run."""

from hawkesctl.cli.console import say
from hawkesctl.cli.describe import join_abridged
from hawkesctl.draws.keys import changes_offspring
from hawkesctl.readers.wording import counted
from hawkesctl.runs.manifest import DrawsSummary, RunManifest, RunSummary, SampleMoments
from hawkesctl.runs.tables import share_in_percent

_MOST_LISTED = 12  # keys or rows on one line
LOWER_BOUND_EXPLANATION = "A figure after >= is only a lower bound, since paths were stopped."
DISTORTED_EXPLANATION = "A figure with * might be higher or lower if no path had been stopped."


def has_exact_columns(summary: RunSummary) -> bool:
    """Returns whether the run sampled one model up to T, so that its exact law applies."""
    return "draws" not in summary and "stopped" not in summary


def draws_rows(manifest: RunManifest) -> list[tuple[str, str]]:
    """Returns the labels and texts that describe a run's draws, if it has any."""
    draws = manifest["summary"].get("draws")
    if draws is None:
        return []
    rows = []
    if changes_offspring(draws["keys"]):
        rows.append(("Branching ratio", _describe_ratios(*draws["branching_ratios"])))
    keys = join_abridged(draws["keys"], _MOST_LISTED)
    use = _describe_use(draws["rows"], manifest["config"]["paths"])
    rows.append(("Draws", f"{counted(draws['rows'], 'row')} of {keys}; {use}"))
    return rows


def _describe_ratios(lowest: float | None, highest: float | None) -> str:
    if lowest is None:
        return "infinite in every row"
    if highest is None:
        return f"{lowest:.4g} to infinite over the rows"
    if f"{lowest:.4g}" == f"{highest:.4g}":
        text = f"{lowest:.4g} in every row"
    else:
        text = f"{lowest:.4g} to {highest:.4g} over the rows"
    if highest > 1:
        text += " (supercritical)" if lowest > 1 else " (some are supercritical)"
    return text


def _describe_use(rows: int, paths: int) -> str:
    """Returns how many paths the rows get, which shows if some of them weigh more than others."""
    each, left_over = divmod(paths, rows)
    if each == 0:
        return f"there are paths for only the first {paths:,}"
    text = f"{counted(each, 'path')} each"
    if left_over:
        text += f", and one more for the first {left_over:,}"
    return text


def describe_checked_rows(draws: DrawsSummary) -> str:
    """Returns on which rows the bias was computed, and whether the grid was verified on them."""
    checked_rows = draws["checked_rows"]
    if len(checked_rows) == draws["rows"]:
        subject = "every row"
    else:
        numbers = join_abridged([str(row) for row in checked_rows], _MOST_LISTED)
        subject = (
            f"the {len(checked_rows)} most demanding of {draws['rows']:,} rows "
            f"({numbers}, counted from 0)"
        )
    if draws["verified"] is None:
        return f"the bias is the worst over {subject}"
    outcome = "is verified to meet" if draws["verified"] else "does not always meet"
    return f"the grid {outcome} the tolerance on {subject}; the bias is the worst of those"


def stopped_rows(manifest: RunManifest) -> list[tuple[str, str]]:
    """Returns the label and the text that give the share stopped, if the run has `max_events`."""
    share = manifest["summary"].get("stopped")
    if share is None:
        return []
    config = manifest["config"]
    limit = f"max_events = {config['max_events']:,}"
    if share == 0:
        return [("Stopped", f"no path reached {limit}")]
    count = round(share * config["paths"])
    return [("Stopped", f"{share_in_percent(share)} of the paths ({count:,}) reached {limit}")]


def marked(text: str, figures: SampleMoments, name: str) -> str:
    """Returns the text of a figure, marked if stopping has changed it.

    Args:
        text: The figure as it is shown.
        figures: The figures of its array.
        name: "mean", "variance", or the level of a quantile.
    """
    if name == "variance" and figures["variance"] is None:
        return text
    if name in figures.get("lower_bounds", ()):
        return f">= {text}"
    if name in figures.get("distorted", ()):
        return f"{text}*"
    return text


def explain_marks(summary: RunSummary) -> None:
    """Says what the marks on a run's figures mean, if it has any."""
    if not summary.get("stopped"):
        return
    say(f"\n{LOWER_BOUND_EXPLANATION}")
    others: list[SampleMoments | None] = [summary.get("Lambda_T"), summary.get("S_T")]
    others += summary.get("types", [])
    if any(figures is not None and figures["distorted"] for figures in others):
        say(DISTORTED_EXPLANATION)
