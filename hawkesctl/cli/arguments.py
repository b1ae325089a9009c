"""The handling of arguments that several commands share."""

import os

from hawkesctl.config.load import Config
from hawkesctl.config.run_builder import RunConfig
from hawkesctl.errors import InputError


def split_overrides(words: list[str]) -> tuple[list[str], list[str]]:
    """Returns the words that name a file or a config, and those that are key=value overrides.

    A word that exists on disk is a name even if it has an =, as the folder of a sweep's run does.
    """
    names = []
    overrides = []
    for word in words:
        if "=" in word and not os.path.exists(word):
            overrides.append(word)
        else:
            names.append(word)
    return names, overrides


def split_config_and_overrides(
    words: list[str], default: str | None = None
) -> tuple[str, list[str]]:
    """Returns the name of the one config among the words, or else `default`, and the overrides."""
    names, overrides = split_overrides(words)
    if len(names) > 1:
        raise InputError(
            f"{names[1]!r} is not an override, and only one config can be given.\n"
            "Write overrides as key=value with no spaces, such as paths=1e6 or 'save=[N,events]'."
        )
    if names:
        return names[0], overrides
    if default is None:
        raise InputError(
            "no config is given.\nName a YAML file, or a bundled one such as paper-gamma."
        )
    return default, overrides


def single_run(config: Config, command: str) -> RunConfig:
    """Returns the config's only run, and refuses a sweep in the name of `command`."""
    if len(config.runs) > 1:
        key, value = next(iter(config.runs[0].swept.items()))
        raise InputError(
            f"{command} takes one run, and this config is a sweep of {len(config.runs)}.\n"
            f"Fix each swept key with an override, such as {key}={value}."
        )
    return config.runs[0]
