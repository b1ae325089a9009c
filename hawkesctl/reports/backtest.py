"""Writes a backtest to a folder: its figures, a row for each cut, and a picture."""

from pathlib import Path

from hawkesctl.inference.backtest.result import Backtest, Cut
from hawkesctl.readers.spreadsheet import spreadsheet_safe
from hawkesctl.runs.folder import to_json
from hawkesctl.runs.tables import quantile_name, write_rows

BACKTEST_JSON = "backtest.json"
BACKTEST_TABLE = "backtest.csv"
BACKTEST_PICTURE = "backtest.png"
BACKTEST_FILES = (BACKTEST_JSON, BACKTEST_TABLE, BACKTEST_PICTURE)

# These attributes of a cut are the columns that follow its quantiles.
_LAST_COLUMNS = (
    "rank",
    "score",
    "poisson_score",
    "log_likelihood",
    "poisson_log_likelihood",
    "stopped",
    "converged",
)


def write_backtest(result: Backtest, folder: Path) -> None:
    """Writes `BACKTEST_FILES` into an existing folder."""
    from hawkesctl.plots.backtest import backtest_figure  # slow to import

    (folder / BACKTEST_JSON).write_text(to_json(result.as_json()) + "\n", encoding="utf-8")
    write_rows(folder / BACKTEST_TABLE, [_row_of(cut) for cut in result.cuts])
    backtest_figure(result).savefig(folder / BACKTEST_PICTURE)


def _row_of(cut: Cut) -> dict[str, object]:
    row: dict[str, object] = {"cut": cut.cut}
    if cut.date is not None:
        row["date"] = cut.date.isoformat()
    if cut.model is not None:
        row["model"] = spreadsheet_safe(cut.model)
    row["actual"] = cut.actual
    row |= {quantile_name(level): count for level, count in cut.quantiles.items()}
    return row | {name: getattr(cut, name) for name in _LAST_COLUMNS}
