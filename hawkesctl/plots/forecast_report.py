"""Draws the picture of `hawkesctl forecast`: what was observed, running into what may follow.

It has a row for all events, and one for each of the busiest types. A row has two panels: the events
so far, and the events in each step.
"""

import math
import textwrap
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.engine.paths import Paths
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.plots.forecast import mark_time_zero, running_count, start_of
from hawkesctl.plots.run_arrays import first_paths
from hawkesctl.plots.style import (
    BAND_COLOURS,
    EXACT_COLOUR,
    GUIDE_COLOUR,
    LOG_SCALE_RATIO,
    SAMPLE_COLOUR,
    escape_text,
    new_figure,
    type_label,
)
from hawkesctl.plots.subsampling import subsample
from hawkesctl.plots.time_axis import label_time_axis
from hawkesctl.readers.wording import counted
from hawkesctl.runs.manifest import RunManifest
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
from hawkesctl.runs.tables import share_in_percent

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_PANEL_INCHES = (5.6, 3.7)
_PANEL_INCHES_WITH_TYPES = (5.6, 2.7)
_MOST_TYPES = 4  # With the total's row, these fill a page.
# Neighbouring steps are added up, to keep within these limits as far as they can be.
_FEWEST_STEPS = 4
_MOST_STEPS = 60
_FEWEST_EVENTS_IN_STEP = 2
_DAYS_IN_WEEK = 7
_MOST_POINTS = 500  # in the fan of the events so far
_LONGEST_PAST = 3.0  # in multiples of T. More would squeeze the forecast out of sight.
# An axis shows at most this many times what the past and the median need, since draws that
# explode would flatten both.
_MOST_HEADROOM = 3.0
_FEWEST_EVENTS_ON_AXIS = 10  # A median below this leaves as much room as this would.
_MARGIN = 0.05  # of the height of the data
_CAPTION_CHARACTERS = 175  # in a line
_CAPTION_LINE_INCHES = 0.16
_CAPTION_MARGIN_INCHES = 0.1


class _Fan(NamedTuple):
    """Quantiles at `_LEVELS`, each with a value for every time or step."""

    low: Floats
    lower_quartile: Floats
    median: Floats
    upper_quartile: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats) -> "_Fan":
        """Returns the fan of an array of shape (paths, times), by the summary's own rule.

        Values that are NaN are left out, and a time that has no others gets NaN.
        """
        quantiles = np.full((len(_LEVELS), values.shape[1]), np.nan)
        for index, column in enumerate(values.T):
            known = column[~np.isnan(column)]
            if len(known) > 0:
                quantiles[:, index] = np.quantile(known, _LEVELS, method="inverted_cdf")
        return cls(*quantiles)


class _Series(NamedTuple):
    """What one row of the picture shows.

    Attributes:
        name: What its events are called.
        types: The indices of their types.
        answer: The median and the interval of their number up to T.
        t: The times of the grid, from 0.
        counts: Their number so far in each path, in the shape (paths, times).
        is_stopped: Whether `max_events` has stopped the path by then, in the same shape.
        earlier: Their number so far in each earlier record, if the forecast is of a new one.
    """

    name: str
    types: list[int]
    answer: list[Quantile]
    t: Floats
    counts: Floats
    is_stopped: Mask
    earlier: Floats | None

    def at(self, points: Integers) -> "_Series":
        """Returns the series at some of the points of its grid."""
        earlier = None if self.earlier is None else self.earlier[:, points]
        return self._replace(
            t=self.t[points],
            counts=self.counts[:, points],
            is_stopped=self.is_stopped[:, points],
            earlier=earlier,
        )


def forecast_figure(paths: Paths, manifest: RunManifest) -> Figure:
    """Returns the figure of a run that `hawkesctl forecast` made."""
    all_series = _all_series(paths, manifest)
    size = _PANEL_INCHES if len(all_series) == 1 else _PANEL_INCHES_WITH_TYPES
    figure, grid = new_figure(len(all_series), 2, _title(paths, all_series[0].answer), size)
    all_points = np.arange(len(all_series[0].t))
    points = subsample(all_points, _MOST_POINTS)
    # This leaves out a last step that is shorter than the others, which would look like a fall.
    step_edges = all_points[:: _steps_added_up(paths.model, all_series)]
    for series, (so_far_axes, step_axes) in zip(all_series, grid, strict=True):
        _draw_so_far(paths.model, series.at(points), so_far_axes)
        _draw_steps(paths.model, series.at(step_edges), step_axes)
        if len(all_series) > 1:
            so_far_axes.set_title(f"{series.name}: {_answer_text(series.answer)}", loc="left")
    for axes in grid.flat:
        if paths.model.history:
            mark_time_zero(axes)
        axes.margins(x=0)
        label_time_axis(axes, paths.model.clock)
        axes.set_xlabel("")
    for axes in grid[-1]:
        axes.set_xlabel(_time_label(paths.model))
    grid[0, 0].legend(frameon=False, loc="upper left", fontsize="small")
    _add_caption(figure, _describe_source(paths, manifest), cautions(manifest))
    return figure


def _all_series(paths: Paths, manifest: RunManifest) -> list[_Series]:
    """Returns the series of all types together, and then those of the busiest types."""
    process = process_of(paths.model)
    t = grid_of(paths)
    if paths.N is None:
        totals = first_paths(paths.N_T)
        counts = np.stack([np.zeros_like(totals), totals], axis=1)
    else:
        counts = first_paths(paths.N)
    counts = counts.reshape(len(counts), len(t), process.size)
    is_stopped = counts.sum(axis=2) >= paths.config.get("max_events", math.inf)
    earlier = manifest["forecast"].get("earlier_records")

    def series(name: str, type_index: int | None) -> _Series:
        types = list(range(process.size)) if type_index is None else [type_index]
        answer = count_quantiles(paths, HEADLINE_LEVELS, type_index=type_index)
        of_earlier = None
        if earlier is not None:
            of_earlier = np.array(earlier)[:, :, types].sum(axis=2)
        of_types = counts[:, :, types].sum(axis=2)
        return _Series(name, types, answer, t, of_types, is_stopped, of_earlier)

    all_series = [series("All types", None)]
    if process.size > 1:
        busiest = np.argsort(-counts[:, -1].mean(axis=0), kind="stable")[:_MOST_TYPES]
        for index in sorted(busiest.tolist()):
            all_series.append(series(type_label(process.names[index]), index))
    return all_series


def _steps_added_up(model: Model, all_series: list[_Series]) -> int:
    """Returns how many steps of the grid make one of the picture.

    It is the least round number that leaves the steps few enough to see, and gives each some
    events. The quantiles of a step with hardly any would only jump between 0 and 1.
    """
    t = all_series[0].t
    steps = len(t) - 1
    sizes = [digit * 10**power for power in range(len(str(steps))) for digit in (1, 2, 5)]
    day_length = None if model.clock is None else model.clock.day_length
    if day_length is not None and math.isclose(t[1], day_length):
        sizes = [1, *(_DAYS_IN_WEEK * weeks for weeks in sizes)]
    sizes = [size for size in sizes if size == 1 or steps // size >= _FEWEST_STEPS]

    events_per_step = min(series.answer[0].value for series in all_series) / steps
    for size in sizes:
        if steps <= _MOST_STEPS * size and size * events_per_step >= _FEWEST_EVENTS_IN_STEP:
            return size
    return sizes[-1]


def _draw_so_far(model: Model, series: _Series, axes: Axes) -> None:
    """Draws the running count of the past, and the fan that carries it on."""
    first_count = 0.0
    count_now = 0.0
    highest_observed = 0.0
    if series.earlier is not None:
        lines = axes.plot(series.t, series.earlier.T, color="black", linewidth=0.7, alpha=0.6)
        lines[0].set_label(f"the last {counted(len(lines), 'record')}")
        highest_observed = series.earlier.max()
    elif model.history:
        t, counts = running_count(model, series.types, _start_of_past(model))
        axes.plot(t, counts, color="black", linewidth=1.3, label="observed")
        first_count = counts[0]
        count_now = counts[-1]

    fan = _Fan.of(count_now + series.counts)
    _draw_fan(series.t, fan, axes)
    needed = max(fan.median[-1], highest_observed)
    room = _MOST_HEADROOM * max(needed - first_count, _FEWEST_EVENTS_ON_AXIS)
    top = min(fan.high[-1], first_count + room)
    top = max(top, needed, first_count + 1)
    margin = _MARGIN * (top - first_count)
    axes.set_ylim(max(first_count - margin, 0), top + margin)
    if fan.high[-1] > top + margin:
        text = "the 90% band goes on above"
        axes.text(0.99, 0.99, text, transform=axes.transAxes, ha="right", va="top", size="small")
    _label_counts(axes, "events so far")


def _draw_steps(model: Model, series: _Series, axes: Axes) -> None:
    """Draws the events in each step of the past, and the fan of those in each step to come."""
    step = series.t[1]
    edges = series.t
    observed = np.zeros(0)
    if series.earlier is not None:
        observed = np.diff(series.earlier, axis=1)
        middles = edges[1:] - step / 2
        axes.plot(middles, observed.T, ".", color="black", markersize=2.5, alpha=0.6, zorder=3)
    elif model.history:
        past_steps = math.ceil(round(-_start_of_past(model) / step, 6))
        past_edges = step * np.arange(-past_steps, 1)
        observed = np.diff(_past_counts(model, series.types, past_edges))
        past_edges[0] = _start_of_past(model)  # The record may begin within a step.
        axes.stairs(observed, past_edges, fill=True, color=GUIDE_COLOUR, linewidth=0)

    # A stopped path has no more events, and would pull the bands down to 0.
    fan = _Fan.of(np.where(series.is_stopped[:, 1:], np.nan, np.diff(series.counts, axis=1)))
    _draw_fan(edges.repeat(2)[1:-1], _Fan(*(values.repeat(2) for values in fan)), axes)
    highest = np.nanmax([1, *observed.ravel(), *fan.high])
    label = f"events in each {_step_text(model, step)}"
    _label_counts(axes, label)
    if highest > LOG_SCALE_RATIO * np.nanmax([1, *fan.upper_quartile]):
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        axes.yaxis.set_major_formatter(FuncFormatter(_count_text))
        axes.set_ylabel(f"{label} (log scale)")
    axes.set_ylim(0, highest * (1 + _MARGIN))


def _start_of_past(model: Model) -> float:
    return max(start_of(model.history), -_LONGEST_PAST * model.T)


def _past_counts(model: Model, types: list[int], times: Floats) -> Floats:
    """Returns the number of past events up to each time. Those of a bin are spread evenly."""
    history = model.history
    listed = history.times[np.isin(process_of(model).history_types, types)]
    counts = np.searchsorted(listed, times, side="right").astype(float)
    if history.bins is not None:
        by_edge = np.append(0, history.bins.counts[:, types].sum(axis=1).cumsum())
        counts += np.interp(times, history.bins.edges, by_edge)
    return counts


def _draw_fan(t: Floats, fan: _Fan, axes: Axes) -> None:
    outer_colour, inner_colour, _ = BAND_COLOURS
    axes.plot(t, fan.median, color=SAMPLE_COLOUR, linewidth=1.8, label="median", zorder=4)
    quartiles = fan.lower_quartile, fan.upper_quartile
    axes.fill_between(t, *quartiles, color=inner_colour, linewidth=0, label="50% interval")
    axes.fill_between(
        t, fan.low, fan.high, color=outer_colour, linewidth=0, label="90% interval", zorder=0.9
    )


def _label_counts(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.yaxis.set_major_locator(MaxNLocator(nbins=6, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(_count_text))


def _count_text(count: float, position: int | None) -> str:
    return f"{count:,.0f}"


def _step_text(model: Model, step: float) -> str:
    """Returns what follows "in each": "day", "0.25 days" or "step of 2"."""
    text = span_text(model, step)
    if model.clock is None or model.clock.unit is None:
        return f"step of {text}"
    return text.removeprefix("1 ")


def _time_label(model: Model) -> str:
    unit = "time" if model.clock is None or model.clock.unit is None else f"{model.clock.unit}s"
    start = date_at(model, 0.0)
    if start is None:
        return f"{unit} from the forecast's start"
    return f"date (the forecast starts at {start})"


def _answer_text(answer: list[Quantile]) -> str:
    median, low, high = answer
    return f"{median} (90% interval {low} to {high})".replace(">=", "≥")


def _title(paths: Paths, answer: list[Quantile]) -> str:
    model = paths.model
    span = span_text(model, model.T)
    if model.clock is None or model.clock.unit is None:
        span += " units of time" if model.T != 1 else " unit of time"
    title = f"Events in the next {span.removeprefix('1 ')}"
    end = date_at(model, model.T)
    if end is not None:
        title += f", until {end}"
    title += f": {_answer_text(answer)}"
    if has_sum_of_marks(paths):
        title += f"\nSum of their marks: {_answer_text(mark_sum_quantiles(paths, HEADLINE_LEVELS))}"
    return title


def _describe_source(paths: Paths, manifest: RunManifest) -> str:
    """Returns the sentences that say where the figures come from."""
    facts = manifest["forecast"]
    summary = manifest["summary"]
    text = (
        f"Medians and intervals of {counted(len(paths.N_T), 'path')} of the model "
        f"{facts['model']}, fitted to {counted(facts['events'], 'event')}"
    )
    if "draws" in summary:
        text += ", with the uncertainty of its parameters"
    text += "."
    if not facts["rejected"]:  # A rejection is among the warnings.
        text += f" {facts['verdict']}"
    type_count = process_of(paths.model).size
    if type_count > _MOST_TYPES:
        text += f" The {_MOST_TYPES} busiest of {type_count:,} types are shown."
    if summary.get("stopped"):
        text += (
            f" {share_in_percent(summary['stopped'])} of the paths were stopped at "
            f"{counted(paths.config['max_events'], 'event')}. The events so far may then be "
            "too low, and those in each step are of the paths that still run."
        )
    return text


def _add_caption(figure: Figure, source: str, warnings: list[str]) -> None:
    """Makes the figure taller, and writes the warnings and then the source under its panels."""
    paragraphs = [(f"Warning: {message}", EXACT_COLOUR) for message in warnings]
    paragraphs.append((source, GUIDE_COLOUR))
    lines = [
        (line, colour)
        for text, colour in paragraphs
        for line in textwrap.wrap(text, _CAPTION_CHARACTERS)
    ]
    caption_height = len(lines) * _CAPTION_LINE_INCHES + _CAPTION_MARGIN_INCHES
    height = figure.get_figheight() + caption_height
    figure.set_figheight(height)
    share = caption_height / height
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    for number, (line, colour) in enumerate(reversed(lines)):
        y = (_CAPTION_MARGIN_INCHES + number * _CAPTION_LINE_INCHES) / height
        figure.text(0.01, y, escape_text(line), color=colour, size="small")
