"""Applies each combination of a config's edits, and validates the run that it describes.

The runs of a sweep share whatever they can. A model, and each of its top-level keys, is validated
once for each combination of the edits that affect it, because it may read a large file.
"""

import itertools
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hawkesctl.config.draw_edits import edit_draws, note_replaced_edits
from hawkesctl.config.edits import Edit
from hawkesctl.config.explain import unknown_key_error, validated
from hawkesctl.config.free_parameters import suggest_fit
from hawkesctl.config.locations import ConfigSource
from hawkesctl.config.sweeps import repeated_value_error
from hawkesctl.draws.table import Draws
from hawkesctl.engine.settings import Settings
from hawkesctl.errors import InputError
from hawkesctl.key_paths import apply_edit
from hawkesctl.model.model import Model

# For each edit, the index of the value that it takes in one run.
Combination = dict[Edit, int]


@dataclass(frozen=True)
class RunConfig:
    """One validated run of a config.

    Attributes:
        model: The process to simulate.
        settings: How to simulate it.
        swept: This run's value of each swept key, by dotted key. It is empty if there is no sweep.
    """

    model: Model
    settings: Settings
    swept: dict[str, Any]


class RunBuilder:
    """Builds the runs of one config.

    Attributes:
        extra: The values of the extra keys, which are passed on without validation. They are set
            by `build_runs`, and are the same for every run.
    """

    def __init__(
        self, source: ConfigSource, folder: Path, extra_keys: Collection[str] = ()
    ) -> None:
        """Takes `folder` as the one to which the file names in the config are relative."""
        self.extra: dict[str, Any] = {}
        self._source = source
        self._folder = folder
        self._extra_keys = extra_keys
        self._file_keys = _resolve_files(source.document.value, "", folder)
        # The caches are indexed by what `_indices_under` returns.
        self._models: dict[tuple[int, ...], Model] = {}
        self._model_fields: dict[tuple[str, tuple[int, ...]], Any] = {}
        self._draws: dict[tuple[int, ...], Draws] = {}

    def build_runs(self) -> list[RunConfig]:
        """Returns a run for each combination of the edits' values. The last edit varies fastest."""
        edits = self._source.edits
        index_ranges = [range(len(edit.values)) for edit in edits]
        runs = []
        combination_by_run: dict[tuple[int, Settings], Combination] = {}
        for indices in itertools.product(*index_ranges):
            combination = dict(zip(edits, indices, strict=True))
            run = self._build_run(combination)
            # Two combinations may give one run: only validation shows that ivi and iVi are equal.
            identity = (id(run.model), run.settings)
            first_combination = combination_by_run.setdefault(identity, combination)
            for edit in edits:
                if first_combination[edit] != combination[edit]:
                    raise repeated_value_error(edit, run.swept[edit.key], self._source)
            runs.append(run)
        return runs

    def edited_keys(self, combination: Combination) -> dict[str, Any]:
        """Returns the config's keys after the edits. Only the top-level names are checked."""
        known = [*Model.model_fields, *Settings.model_fields, "sweep", *self._extra_keys]
        edited_names = [edit.path[0] for edit in combination]
        for name in [*self._file_keys, *edited_names]:
            if name not in known:
                raise unknown_key_error(name, known)

        keys = self._file_keys
        for edit, index in combination.items():
            value = edit.values[index]
            if edit.override is None:  # a file in an override is relative to the working folder
                value = _resolve_files(value, edit.path[-1], self._folder)
            is_already_unset = value is None and len(edit.path) == 1 and edit.key not in keys
            if edit.path[0] == "draws" and len(edit.path) > 1:
                keys = keys | {"draws": edit_draws(keys.get("draws"), edit.path[1:], value)}
            elif not is_already_unset:
                keys = apply_edit(keys, edit.path, value)
        return keys

    def _build_run(self, combination: Combination) -> RunConfig:
        keys = self.edited_keys(combination)
        self.extra = {name: keys[name] for name in self._extra_keys if name in keys}
        swept = {edit.key: edit.values[index] for edit, index in combination.items() if edit.swept}
        try:
            model = self._build_model(keys, combination)
        except InputError as error:
            raise _add_swept_values(suggest_fit(error, keys), swept) from None

        settings = self._build_settings(keys, combination)
        # A swept setting is reported in its standard form: ivi for iVi, and 100 for 1e2.
        for name in swept.keys() & (Settings.model_fields.keys() - {"draws"}):
            value = getattr(settings, name)
            swept[name] = list(value) if isinstance(value, tuple) else value
        return RunConfig(model, settings, swept)

    def _build_settings(self, keys: dict[str, Any], combination: Combination) -> Settings:
        """Returns the run's settings, reusing an earlier run's draws where they are the same."""
        settings_keys = {name: keys[name] for name in Settings.model_fields if name in keys}
        draws_indices = _indices_under(["draws"], combination)
        if draws_indices in self._draws:
            settings_keys["draws"] = self._draws[draws_indices]
        settings = validated(Settings, **settings_keys)
        if settings.draws is not None and draws_indices not in self._draws:
            self._draws[draws_indices] = settings.draws
            note_replaced_edits(combination, settings.draws)
        return settings

    def _build_model(self, keys: dict[str, Any], combination: Combination) -> Model:
        """Returns the run's model, reusing an earlier model or its fields where they are equal."""
        model_indices = _indices_under(Model.model_fields, combination)
        if model_indices in self._models:
            return self._models[model_indices]

        cache_keys = {}
        arguments = {}
        for name in Model.model_fields:
            if name in keys:
                cache_keys[name] = (name, _indices_under(_keys_affecting(name, keys), combination))
                arguments[name] = self._model_fields.get(cache_keys[name], keys[name])
        model = validated(Model, **arguments)

        for name, cache_key in cache_keys.items():
            self._model_fields[cache_key] = getattr(model, name)
        self._models[model_indices] = model
        return model


def _indices_under(names: Collection[str], combination: Combination) -> tuple[int, ...]:
    """Returns the part of a combination that affects the top-level keys `names`."""
    return tuple(index for edit, index in combination.items() if edit.path[0] in names)


def _keys_affecting(name: str, keys: Mapping[str, Any]) -> list[str]:
    """Returns the top-level keys on which the validated field `name` of a model depends."""
    if name != "history":
        return [name]
    # A history keeps only the rows of its file whose type and mark the model has.
    names = ["history", "types", "marks"]
    if isinstance(keys.get("g0"), list):  # its length is the number of types
        names.append("g0")
    return names


def _resolve_files(value: Any, key: str, folder: Path) -> Any:
    """Returns a copy of the value under `key`, with every `file` taken as relative to `folder`."""
    if isinstance(value, dict):
        return {name: _resolve_files(entry, name, folder) for name, entry in value.items()}
    if isinstance(value, list):
        # A list may hold a million numbers, which need no visit.
        has_only_scalars = {dict, list}.isdisjoint(map(type, value))
        if has_only_scalars:
            return value
        return [_resolve_files(entry, "", folder) for entry in value]
    if key == "file" and isinstance(value, str):
        return str(folder / os.path.expanduser(value))
    return value


def _add_swept_values(error: InputError, swept: dict[str, Any]) -> InputError:
    """Returns the error, naming any swept values that may have made a curve wrong as a whole."""
    assignments = []
    for key, value in swept.items():
        if key.startswith(f"{error.key}."):
            assignments.append(f"{key} = {value!r:.60}")
    if not assignments:
        return error
    return InputError(f"{error}\nThis is the run with {', '.join(assignments)}.", error.key)
