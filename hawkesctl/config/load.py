"""Loads a config file with its overrides, either as validated runs or as raw keys."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from hawkesctl import limits
from hawkesctl.config.bundled import find_config
from hawkesctl.config.edits import Edit
from hawkesctl.config.explain import explain_validation_error
from hawkesctl.config.locations import ConfigSource
from hawkesctl.config.run_builder import RunBuilder, RunConfig
from hawkesctl.config.sweeps import gather_edits
from hawkesctl.config.yaml_errors import YamlError
from hawkesctl.config.yaml_reader import Document, parse_yaml
from hawkesctl.errors import InputError, refusal
from hawkesctl.readers.text import read_text
from hawkesctl.readers.wording import quoted


@dataclass(frozen=True)
class Config:
    """A config whose runs have all been validated.

    Attributes:
        name: The file's name, without its suffix.
        runs: One run, or one for each combination of a sweep's values.
        extra: The values of the extra keys that the caller allowed, without validation.
    """

    name: str
    runs: list[RunConfig]
    extra: dict[str, Any]
    _source: ConfigSource = field(repr=False)

    @property
    def is_sweep(self) -> bool:
        """Whether any key is swept, even over a single value."""
        return bool(self.runs[0].swept)

    def locate(self, error: InputError) -> InputError:
        """Returns the error, led by the line or the override that set its key, if it has one."""
        return self._source.locate(error)

    def explain(self, error: ValidationError, prefix: str, schema: type[BaseModel]) -> InputError:
        """Returns pydantic's error about an extra key in plain words, with its location.

        Args:
            error: What `schema` raised.
            prefix: The dotted key, within `extra`, of the value that was validated.
            schema: The class that validated it.
        """
        value: Any = self.extra
        for part in prefix.split("."):
            if isinstance(value, list):
                value = value[int(part)]
            elif isinstance(value, dict):
                value = value.get(part)
            else:
                value = None
        return self.locate(explain_validation_error(error, schema, value, prefix))


@dataclass(frozen=True)
class RawConfig:
    """A config after its overrides, with no value validated, so it may have free parameters.

    Attributes:
        name: The file's name, without its suffix.
        keys: The top-level keys. Their parts may be shared, so never change them in place.
    """

    name: str
    keys: dict[str, Any]
    _source: ConfigSource = field(repr=False)

    def locate(self, error: InputError) -> InputError:
        """Returns the error, led by the line or the override that set its key, if it has one."""
        return self._source.locate(error)

    def with_run(self, run: RunConfig) -> Config:
        """Returns the config of a run that was made from these keys, which locates its errors."""
        return Config(self.name, [run], {}, self._source)


def load_config(
    name_or_path: str | Path, overrides: Sequence[str] = (), extra_keys: Collection[str] = ()
) -> Config:
    """Returns a config with every run that it asks for validated.

    Args:
        name_or_path: A config file, a run's folder or the name of a bundled config.
        overrides: Words of the form key=value, which apply in order.
        extra_keys: Further top-level keys to allow. They cannot be swept, and are not validated.

    Raises:
        InputError: If any run is invalid. The message gives the line or the override at fault.
    """
    path = find_config(str(name_or_path))
    source = ConfigSource(path.name, _read_document(path))
    source = replace(source, edits=gather_edits(source, overrides, unsweepable_keys=extra_keys))
    try:
        builder = RunBuilder(source, path.parent, extra_keys)
        runs = builder.build_runs()
    except InputError as error:
        raise source.locate(error) from None
    return Config(path.stem, runs, builder.extra, source)


def load_raw(
    name_or_path: str | Path, overrides: Sequence[str] = (), keys: Mapping[str, Any] | None = None
) -> RawConfig:
    """Returns the keys of a config's one run, without validating their values.

    Args:
        name_or_path: A config file, a run's folder or the name of a bundled config.
        overrides: Words of the form key=value, which apply in order.
        keys: Keys to use in place of a file's. `name_or_path` then only names them in messages.

    Raises:
        InputError: If a top-level key is unknown, or a key is swept over several values.
    """
    if keys is None:
        path = find_config(str(name_or_path))
        source = ConfigSource(path.name, _read_document(path))
    else:
        path = Path(name_or_path)
        source = ConfigSource(str(name_or_path), Document(dict(keys), lines={}))
    source = replace(source, edits=gather_edits(source, overrides, unsweepable_keys=()))
    try:
        _require_one_run(source.edits)
        only_combination = dict.fromkeys(source.edits, 0)
        edited_keys = RunBuilder(source, path.parent).edited_keys(only_combination)
    except InputError as error:
        raise source.locate(error) from None
    run_keys = {key: value for key, value in edited_keys.items() if key != "sweep"}
    return RawConfig(path.stem, run_keys, source)


def _require_one_run(edits: Sequence[Edit]) -> None:
    for edit in edits:
        if len(edit.values) > 1:
            cure = f"Give it one value, as in {edit.key}={edit.values[0]!s:.60}."
            raise refusal(edit.key, f"is swept, and this command takes one model.\n{cure}")


def _read_document(path: Path) -> Document:
    """Returns the parsed file, which must hold a mapping of keys to values."""
    text = read_text(path, limits.CONFIG_BYTES, "plain YAML text")
    try:
        document = parse_yaml(text)
    except YamlError as error:
        raise InputError(f"{path.name}, line {error.line}: {error}") from None
    if isinstance(document.value, dict):
        return document

    if document.value is None:
        cause = "is empty"
    else:
        cause = f"must be lines of key: value, not {quoted(str(document.value))}"
    raise InputError(
        f"{path.name}, line 1: the config {cause}.\n"
        "It needs kernel, g0 and T. Run hawkesctl init for one to start from."
    )
