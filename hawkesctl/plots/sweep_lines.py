"""Arranges the runs of a sweep as lines against one of the swept keys.

The key on the horizontal axis is the numeric one with the most values. If no key is numeric, it is
the one with the most values, and the runs are dots above its labels. Runs that agree in all the
other keys make one line.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from hawkesctl.plots.style import METHOD_COLOURS, escape_text, set_logarithmic_x
from hawkesctl.runs.tables import swept_labels

# One run's value of each swept key: a number, a name, a list or a curve's mapping.
SweptValues = Mapping[str, Any]

# A legend with more entries would crowd out the panels.
_MOST_LABELLED_LINES = 16
_LONGEST_LABEL = 24
# Labels along the axis are slanted if they take more letters than this.
_MOST_UPRIGHT_LETTERS = 45
# Positive values that span at least this factor get a logarithmic axis.
_LOG_SCALE_RATIO = 10


class SweepLine(NamedTuple):
    """The runs that differ only in the key on the horizontal axis.

    Attributes:
        run_indices: The places of those runs in the sweep, from left to right.
        x: Each one's value of that key, or its label if the key is not numeric.
        style: The keywords with which Matplotlib draws the line.
    """

    run_indices: list[int]
    x: list[Any]
    style: dict[str, Any]


class SweepArrangement:
    """The horizontal axis and the lines that all the panels of a sweep's figure share."""

    def __init__(self, runs: Sequence[SweptValues]) -> None:
        self._values: dict[str, list[Any]] = {}  # for each swept key, a value for each run
        self._labels: dict[str, list[str]] = {}  # those values as short text
        for key in runs[0]:
            self._values[key] = [run[key] for run in runs]
            labels = swept_labels(self._values[key], _LONGEST_LABEL)
            self._labels[key] = [escape_text(label) for label in labels]

        numeric_keys = [key for key in self._values if self._is_quantity(key)]
        self._is_numeric = len(numeric_keys) > 0
        candidate_keys = numeric_keys if self._is_numeric else list(self._values)
        self._x_key = max(candidate_keys, key=self._count_distinct_values)
        self._other_keys = [key for key in self._values if key != self._x_key]

    def set_up_x_axis(self, axes: Axes) -> None:
        """Gives a panel the label and the scale of the horizontal axis."""
        axes.set_xlabel(self._x_key)
        if self._is_numeric:
            values = self._values[self._x_key]
            if min(values) > 0 and max(values) >= _LOG_SCALE_RATIO * min(values):
                set_logarithmic_x(axes)
            return
        distinct_labels = dict.fromkeys(self._labels[self._x_key])
        if len("  ".join(distinct_labels)) > _MOST_UPRIGHT_LETTERS:
            for text in axes.get_xticklabels():
                text.set(rotation=20, horizontalalignment="right", fontsize="small")

    def lines(self) -> list[SweepLine]:
        """Returns a line for each combination of the keys that are not on the axis."""
        x = self._values[self._x_key] if self._is_numeric else self._labels[self._x_key]
        order = list(range(len(x)))
        if self._is_numeric:
            order.sort(key=lambda run_index: x[run_index])
        runs_by_label: dict[str, list[int]] = defaultdict(list)
        for run_index in order:
            runs_by_label[self._line_label(run_index)].append(run_index)

        lines = []
        for number, (label, run_indices) in enumerate(runs_by_label.items()):
            style = {
                "color": self._line_colour(number, run_indices[0]),
                "marker": "o",
                "markersize": 4,
                "linestyle": "-" if self._is_numeric else "",
                "label": label if number < _MOST_LABELLED_LINES else None,
            }
            lines.append(SweepLine(run_indices, [x[index] for index in run_indices], style))
        return lines

    def _is_quantity(self, key: str) -> bool:
        """Says whether a key's values are numbers with a meaningful order, as seeds are not."""
        return key != "seed" and all(isinstance(value, int | float) for value in self._values[key])

    def _count_distinct_values(self, key: str) -> int:
        # A list or a mapping cannot be hashed, so the values are compared as text.
        return len({str(value) for value in self._values[key]})

    def _line_label(self, run_index: int) -> str:
        """Returns the legend's entry for the line on which a run lies."""
        if not self._other_keys:
            return "runs"
        return ", ".join(f"{key} = {self._labels[key][run_index]}" for key in self._other_keys)

    def _line_colour(self, line_number: int, run_index: int) -> str | None:
        """Returns the colour of the run's method if the lines are methods, or else the next one."""
        if self._other_keys == ["method"]:
            return METHOD_COLOURS.get(self._values["method"][run_index])
        return f"C{line_number}"
