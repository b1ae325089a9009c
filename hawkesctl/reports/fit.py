"""Writes the best of some fits to a folder: its figures, two configs that run, and pictures."""

from pathlib import Path
from typing import Any

from hawkesctl.config.yaml_writer import dump_yaml
from hawkesctl.inference.selection import Ranking
from hawkesctl.model.model import Model, model_config
from hawkesctl.reports.check import INTENSITY_PICTURE, TIME_CHANGE_PICTURE, write_check_pictures
from hawkesctl.runs.folder import to_json

FIT_JSON = "fit.json"
MODEL_CONFIG = "model.yaml"
FORECAST_CONFIG = "forecast.yaml"
FIT_PICTURE = "fit.png"
FIT_FILES = (
    FIT_JSON,
    MODEL_CONFIG,
    FORECAST_CONFIG,
    FIT_PICTURE,
    TIME_CHANGE_PICTURE,
    INTENSITY_PICTURE,
)


def fit_report(ranking: Ranking, *, with_forecast: bool) -> dict[str, Any]:
    """Returns the contents of fit.json. `with_forecast` adds the notes on forecast.yaml."""
    best = ranking.best.fit
    notes = list(best.notes)
    if with_forecast:
        notes += best.forecast_notes
    return best.as_json() | {
        "notes": notes,
        "warnings": [*best.warnings, *ranking.warnings],
        "candidates": [candidate.as_json() for candidate in ranking.candidates],
    }


def write_fit(ranking: Ranking, folder: Path) -> None:
    """Writes `FIT_FILES` into an existing folder."""
    from hawkesctl.plots.fit import fit_figure  # slow to import

    name, best, settings = ranking.best
    report = fit_report(ranking, with_forecast=True)
    (folder / FIT_JSON).write_text(to_json(report) + "\n", encoding="utf-8")
    _write_config(
        folder / MODEL_CONFIG,
        f"The fit of {name!r} to {best.events:,} events, on the window of their record.",
        best.model,
        settings,
    )
    _write_config(
        folder / FORECAST_CONFIG,
        f"The fit of {name!r} from the record's end, which is now time 0. Set T as you need.",
        best.forecast,
        settings,
    )
    fit_figure(best, name).savefig(folder / FIT_PICTURE)
    write_check_pictures(best.check, folder)


def _write_config(file: Path, comment: str, model: Model, settings: dict[str, Any]) -> None:
    keys = model_config(model) | settings
    if "history" in keys:
        keys["history"] = keys.pop("history")  # it may be very long, so it goes last
    file.write_text(f"# {comment}\n{dump_yaml(keys)}", encoding="utf-8")
