"""Loads a figure's file: a config with a `figure` key that says what to draw."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationError

from hawkesctl import limits
from hawkesctl.config.bundled import bundled_folder
from hawkesctl.config.load import Config, load_config
from hawkesctl.engine.plan import new_seed
from hawkesctl.engine.settings import Settings
from hawkesctl.errors import InputError, refusal
from hawkesctl.fields import Frozen, as_tuple, match_name, whole_number
from hawkesctl.methods import METHODS
from hawkesctl.model.model import Model
from hawkesctl.paper.titles import adapt_title
from hawkesctl.plots.style import escape_text

KINDS = ("paths", "convergence", "timing", "marginal", "time-change")
PAPER_STEPS = (20, 35, 50, 65, 80, 100, 200, 350, 500, 750, 1000)
# A quick figure has this many times fewer paths, but keeps enough for its shapes to show.
_QUICK_DIVISOR = 20
_FEWEST_QUICK_PATHS = 2_000


def _one_of(names: Collection[str], description: str) -> BeforeValidator:
    """Returns a validator that accepts any spelling of one of the names."""
    return BeforeValidator(lambda name: match_name(name, names, description))


_Kind = Annotated[str, _one_of(KINDS, "a kind of figure")]
_Quantity = Annotated[str, _one_of(("N", "Lambda"), "a quantity")]
_Method = Annotated[str, _one_of(METHODS, "a method")]
_Methods = Annotated[tuple[_Method, ...], Field(min_length=1), BeforeValidator(as_tuple)]
_StepCount = Annotated[int, Field(ge=1, le=limits.STEPS), BeforeValidator(whole_number)]
_StepCounts = Annotated[tuple[_StepCount, ...], Field(min_length=1), BeforeValidator(as_tuple)]
_PathCount = Annotated[int, Field(ge=1, le=limits.PATHS), BeforeValidator(whole_number)]


class FigureSpec(Frozen):
    """The keys under `figure`.

    Attributes:
        kind: One of `KINDS`.
        methods: The methods to compare. For `marginal`, the first is the reference.
        title: The title, or empty to use the file's name.
        steps: For `convergence` and `timing`, the numbers of steps at which each scheme runs.
        quantity: For `marginal`, whether it is of N_T ("N") or of Λ_T ("Lambda").
        timed_paths: For `timing`, the number of paths that the times are for.
    """

    kind: _Kind
    methods: _Methods
    title: str = ""
    steps: _StepCounts = PAPER_STEPS
    quantity: _Quantity = "N"
    timed_paths: _PathCount = 100_000


@dataclass(frozen=True)
class FigureFile:
    """A figure's file, once it is validated and the command's options are applied.

    Attributes:
        name: The file's name without its suffix, which the output files take.
        config: The file as it was loaded, which can find the line of an error.
        model: The model that every method simulates.
        settings: The settings at the file's top level. They have a seed, and fewer paths if quick.
        spec: The keys under `figure`, with `added_methods` among the methods.
        quick: Whether `--quick` was given.
        added_methods: The methods that came from `--with` and not from the file.
    """

    name: str
    config: Config
    model: Model
    settings: Settings
    spec: FigureSpec
    quick: bool
    added_methods: tuple[str, ...]

    @property
    def grid_methods(self) -> list[str]:
        """Those of the methods that are grid schemes, and not exact."""
        return [method for method in self.spec.methods if METHODS[method].on_grid]

    @property
    def heading(self) -> str:
        """The text at the top of the picture."""
        heading = escape_text(self.spec.title if self.spec.title else self.name)
        if self.quick:
            heading += " (quick run: fewer paths)"
        return heading

    def steps_to_compare(self, method: str) -> Sequence[int | str]:
        """Returns the `steps` of each of a method's runs. An exact method needs only one run."""
        if method in self.grid_methods:
            return self.spec.steps
        return ["auto"]

    def method_label(self, method: str, steps: int | None) -> str:
        """Returns a method's name, followed for a grid scheme by the length of its step."""
        if steps is None or method not in self.grid_methods:
            return method
        return f"{method}, step {self.model.T / steps:.3g}"


def paper_figures() -> dict[str, Path]:
    """Returns the bundled file of each of the paper's figures, by name, from fig-1 on."""
    files = (bundled_folder() / "paper").glob("*.yaml")
    # Shorter names come first, so that fig-2 precedes fig-10.
    ordered_files = sorted(files, key=lambda file: (len(file.stem), file.stem))
    return {file.stem: file for file in ordered_files}


def load_figure(
    name: str, overrides: Sequence[str] = (), extra_methods: Sequence[str] = (), quick: bool = False
) -> FigureFile:
    """Loads and validates a figure's file.

    Args:
        name: A file, or else the name of one of the paper's figures, such as "fig-2".
        overrides: Words of the form key=value, which may also set the keys under `figure`.
        extra_methods: Methods to draw after the file's own.
        quick: Whether to use fewer paths.

    Raises:
        InputError: If there is no such figure, or its file or an extra method is not valid.
    """
    config = _load_figure_config(name, overrides)
    model = config.runs[0].model
    try:
        spec = FigureSpec.model_validate(config.extra["figure"])
    except ValidationError as error:
        raise config.explain(error, "figure", FigureSpec) from None

    added_methods = _new_methods(extra_methods, spec.methods)
    resolved_keys = {
        "methods": tuple(dict.fromkeys([*spec.methods, *added_methods])),
        "steps": tuple(sorted(set(spec.steps))),
        "title": adapt_title(spec.title, spec.methods, spec.quantity, model),
    }
    return FigureFile(
        name=config.name,
        config=config,
        model=model,
        settings=_resolve_settings(config.runs[0].settings, quick=quick),
        spec=spec.model_copy(update=resolved_keys),
        quick=quick,
        added_methods=added_methods,
    )


def _load_figure_config(name: str, overrides: Sequence[str]) -> Config:
    """Loads the named file, and refuses it unless it has one model and a `figure` key."""
    file = Path(name) if os.path.isfile(name) else paper_figures().get(name)
    if file is None:
        raise InputError(
            f"{name!r} is neither a figure nor a file.\n"
            f"Use all, or one of {', '.join(paper_figures())}."
        )
    config = load_config(file, overrides, extra_keys=["figure"])
    if config.is_sweep or "figure" not in config.extra:
        cause = "is a sweep" if config.is_sweep else "has no figure key"
        raise InputError(
            f"{file.name} {cause}. A figure's file has one model, and lists its methods and steps "
            "under figure.\nRun hawkesctl init fig-2 for one to start from."
        )
    settings = config.runs[0].settings
    if settings.has_rows:
        key = "max_events" if settings.draws is None else "draws"
        cause = "a figure compares whole paths of one model with its exact law"
        raise config.locate(refusal(key, f"cannot be used here: {cause}.\nRemove it."))
    return config


def _new_methods(spellings: Sequence[str], listed_methods: Sequence[str]) -> tuple[str, ...]:
    """Returns the methods that `--with` names and that the file does not already list."""
    try:
        methods = [match_name(spelling, METHODS, "a method") for spelling in spellings]
    except ValueError as error:
        raise InputError(f"--with: {error}") from None
    return tuple(method for method in methods if method not in listed_methods)


def _resolve_settings(settings: Settings, *, quick: bool) -> Settings:
    """Returns the settings with a seed, and with fewer paths if the figure is quick."""
    seed = new_seed() if settings.seed is None else settings.seed
    paths = settings.paths
    if quick and paths > _FEWEST_QUICK_PATHS:
        paths = max(paths // _QUICK_DIVISOR, _FEWEST_QUICK_PATHS)
    return settings.model_copy(update={"seed": seed, "paths": paths})
