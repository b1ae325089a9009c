"""`simulate` and `exact_law`. They write nothing and print nothing, but may warn."""

import warnings
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import lru_cache
from typing import Any

from hawkesctl.config.explain import validated
from hawkesctl.engine.accuracy import scheme_law
from hawkesctl.engine.paths import Paths, simulate_in_memory
from hawkesctl.engine.plan import make_plan
from hawkesctl.engine.settings import Settings
from hawkesctl.engine.slow_runs import warn_if_slow
from hawkesctl.engine.workers import open_workers
from hawkesctl.errors import AccuracyWarning, InputError
from hawkesctl.fields import real_number
from hawkesctl.model.model import Model
from hawkesctl.model.model_warnings import model_warnings
from hawkesctl.model.process import process_of
from hawkesctl.theory.law import ExactLaw, solve_law

# The settings that `simulate` takes, but for the seed, which changes from call to call.
_SIMULATE_KEYS = (
    "method",
    "steps",
    "substeps",
    "paths",
    "save",
    "tolerance",
    "epsilon",
    "factors",
    "max_events",
    "draws",
)


def simulate(
    model: Model,
    *,
    method: str = "auto",
    steps: int | str = "auto",
    substeps: int | str | None = None,
    paths: int | None = None,
    seed: int | None = None,
    save: Sequence[str] = ("N_T", "Lambda_T"),
    tolerance: float | None = None,
    epsilon: float | None = None,
    factors: int | None = None,
    draws: Any = None,
    max_events: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Paths:
    """Simulates paths of the model, and returns them in memory.

    All arguments but the last two are the config keys of the same names.

    Args:
        model: The model to simulate.
        method: The name of a method. "auto" takes the quickest that meets the tolerance.
        steps: The number of steps on which arrays are saved, or "auto".
        substeps: The number of cells that a grid method simulates in each step, or "auto". By
            default it is 1 if both `method` and `steps` are given, and otherwise "auto".
        paths: The number of paths. The default is 10,000, rounded up to a multiple of any draws.
        seed: The random seed. By default one is drawn, which the result's `config` gives.
        save: What to keep, of "N_T", "Lambda_T", "S_T", "N", "Lambda", "intensity", "S", "events"
            and "parents". N_T is always kept.
        tolerance: The greatest distance from the exact law that an automatic grid may leave. The
            default is 0.25/√paths, and at most 0.0025.
        epsilon: The shift ε with which `ogata` simulates a singular kernel, as K(t + ε).
        factors: If given, the kernel is replaced by a sum of at most this many exponentials.
        draws: A different model for each path: a mapping from dotted keys, such as "kernel.b", to
            arrays of one length, or a data frame. Path i uses row i modulo the number of rows.
        max_events: If given, a path stops at its event of this number, counted over all types.
        threads: The number of threads, which by default is that of the cores.
        scheduler: A Dask scheduler's address, or "local" to start one. Like `threads`, it does not
            change the numbers that a seed gives.

    Raises:
        InputError: If an argument is not valid, the method cannot take the model, or the arrays
            would not fit in memory.

    Warns:
        AccuracyWarning: For each of the result's `warnings`.
        UserWarning: Before a run that will be far slower than it need be, with its cost and cure.
    """
    if type(save) is list:
        save = tuple(save)  # so that it can be hashed
    arguments = (
        method,
        steps,
        substeps,
        paths,
        save,
        tolerance,
        epsilon,
        factors,
        max_events,
        draws,
    )
    try:
        settings = _remembered_settings(*arguments)
    except TypeError:  # an argument cannot be hashed, and so cannot be remembered
        settings = _validate_settings(*arguments)
    model = _require_model(model)
    seed = _validate_seed(seed)
    warn_if_slow(model, settings, stacklevel=2)
    plan = make_plan(model, settings, seed)
    with open_workers(threads, scheduler) as pool:
        result = simulate_in_memory(plan, pool)
    _warn(result.warnings)
    return result


def _validate_settings(*arguments: object) -> Settings:
    """Returns the settings that have these values of `_SIMULATE_KEYS`."""
    keys = dict(zip(_SIMULATE_KEYS, arguments, strict=True))
    if keys["paths"] is None:
        del keys["paths"]
    return validated(Settings, **keys)


# Validating the settings again would be a fifth of a call that draws one short path.
_remembered_settings = lru_cache(maxsize=8, typed=True)(_validate_settings)


def _validate_seed(seed: int | None) -> int | None:
    """Returns the seed as an int. One that is plainly valid is spared the cost of validation."""
    if seed is None or (type(seed) is int and 0 <= seed < 2**64):
        return seed
    return validated(Settings, seed=seed).seed


def exact_law(
    model: Model,
    *,
    w: float | None = None,
    method: str | None = None,
    steps: int | str = "auto",
    substeps: int | str | None = None,
    paths: int = 10_000,
    save: Sequence[str] = ("N_T", "Lambda_T"),
    tolerance: float | None = None,
    factors: int | None = None,
    quantiles: Sequence[float] | None = None,
) -> ExactLaw:
    """Returns the exact law of N_T, and the transforms of N_T and Λ_T, without sampling.

    Args:
        model: The model whose law is wanted.
        w: The argument of the transforms E exp(w N_T) and E exp(w Λ_T). The default is −1/mean.
        method: If it is or resolves to a grid method, the result's `scheme` describes the law that
            `simulate` would sample, given the same arguments from here to `factors`.
        quantiles: The levels of the quantiles to compute.

    Raises:
        InputError: If an argument is not valid, or the model has too many events to count.

    Warns:
        AccuracyWarning: For each of the result's `warnings`.
    """
    settings = validated(
        Settings,
        method=method or "auto",
        steps=steps,
        substeps=substeps,
        paths=paths,
        save=save,
        tolerance=tolerance,
        factors=factors,
        quantiles=quantiles,
    )
    if w is not None:
        w = _validate_number("w", w)
    # A copy, since the law is remembered and its user may change its arrays.
    law = deepcopy(solve_law(_require_model(model), w, settings.quantiles))
    law = replace(law, warnings=(*model_warnings(process_of(model)), *law.warnings))
    _warn(law.warnings)
    if method is None:
        return law
    return replace(law, scheme=scheme_law(model, settings, law.w))


def _require_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f"model: must be a Model, not a {type(model).__name__}. "
            "Build one with hawkesctl.Model(kernel=..., g0=..., T=...)."
        )
    return model


def _validate_number(name: str, value: float) -> float:
    try:
        return real_number(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None


def _warn(messages: Iterable[str]) -> None:
    """Issues each message as a warning, at the line that called `simulate` or `exact_law`."""
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=3)
