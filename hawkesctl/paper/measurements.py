"""The table that a figure's simulations produce, and from which the figure is drawn."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

# One row of a figure's CSV file, by column. Each kind of figure has a TypedDict for its own.
TableRow = Mapping[str, Any]


class Measurements(NamedTuple):
    """All that a figure's drawing knows of its simulations.

    Attributes:
        rows: The plotted numbers, which are also written to the CSV file.
        tests: Test statistics and other facts, which differ by kind. They are also written under
            `tests` in the JSON file.
    """

    rows: Sequence[TableRow]
    tests: Mapping[str, Any]


class PointRow(TypedDict):
    """A point of one method's curve in one panel."""

    method: str
    panel: str
    x: float
    y: float


def point_rows(method: str, panel: str, x: NDArray[Any], y: NDArray[Any]) -> list[PointRow]:
    """Returns a row for each point of a curve."""
    return [
        PointRow(method=method, panel=panel, x=point_x, y=point_y)
        for point_x, point_y in zip(x.tolist(), y.tolist(), strict=True)
    ]


def curve_points(
    rows: Sequence[TableRow], method: str, panel: str
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Returns the x and y of the curve that `point_rows` stored for a method and a panel."""
    curve = rows_where(rows, method=method, panel=panel)
    return column(curve, "x"), column(curve, "y")


def rows_where(rows: Sequence[TableRow], **values: object) -> list[TableRow]:
    """Returns the rows that have the given value in each of the given columns."""
    return [row for row in rows if values.items() <= row.items()]


def column(rows: Sequence[TableRow], name: str) -> NDArray[Any]:
    """Returns one column of the rows as an array."""
    return np.array([row[name] for row in rows])
