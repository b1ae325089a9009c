"""What several commands do alike with their arguments."""

import os
from collections.abc import Iterable
from pathlib import Path

from hawkesctl.config.load import Config, RunConfig
from hawkesctl.errors import InputError


def split_overrides(words: list[str]) -> tuple[list[str], list[str]]:
    """Names, and the words of the form key=value. A sweep's sub-folder has an = but is a name."""
    names = [word for word in words if "=" not in word or os.path.exists(word)]
    return names, [word for word in words if word not in names]


def one_config(words: list[str], default: str | None = None) -> tuple[str, list[str]]:
    names, overrides = split_overrides(words)
    if len(names) > 1:
        raise InputError(
            f"{names[1]!r} is not an override, and only one config can be given.\n"
            "Write overrides as key=value with no spaces, such as paths=1e6 or 'save=[N,events]'."
        )
    if not names and default is None:
        raise InputError(
            "no config is given.\nName a YAML file, or a bundled one such as paper-gamma."
        )
    return names[0] if names else str(default), overrides


def single_run(config: Config, command: str) -> RunConfig:
    if len(config.runs) > 1:
        key, value = next(iter(config.runs[0].swept.items()))
        raise InputError(
            f"{command} takes one run, and this config is a sweep of {len(config.runs)}.\n"
            f"Fix each swept key with an override, such as {key}={value}."
        )
    return config.runs[0]


def free_files(folder: Path, names: Iterable[str], force: bool) -> list[Path]:
    """Where to write the named files, provided that doing so loses nothing."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file.\nName a folder with --out.")
    paths = [folder / name for name in names]
    for path in paths:
        if path.exists() and not force:
            raise InputError(f"{path} exists.\nAdd --force to replace it, or name another --out.")
    return paths
