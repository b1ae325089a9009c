"""Finds a config by its path, or by the name of one that ships with the package."""

import difflib
import os
import shlex
from pathlib import Path

from hawkesctl.errors import ConfigNotFoundError, InputError

# How alike two names must be, from 0 to 1, for one to be offered in place of the other. A lower
# value catches more typos, and offers more unrelated files.
_MIN_SIMILARITY = 0.7


def bundled_folder() -> Path:
    """Returns the folder of the bundled configs, in an installed wheel or in a checkout."""
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "bundled"
    return in_wheel if in_wheel.is_dir() else package.parent / "configs"


def bundled_names() -> list[str]:
    """Returns the names by which users call the bundled configs, in alphabetical order."""
    return sorted(path.stem for path in bundled_folder().glob("*.yaml"))


def find_config(name_or_path: str) -> Path:
    """Returns the config file that a word on the command line stands for.

    An existing file comes first, then a run folder's config.yaml, then a bundled config.

    Raises:
        ConfigNotFoundError: If the word names none of these, and no folder either.
        InputError: If it names a folder that has no config.yaml.
    """
    # os.path answers False for a name that the system refuses, where pathlib raises.
    location = os.path.expanduser(name_or_path)
    is_folder = os.path.isdir(location)
    if os.path.exists(location) and not is_folder:
        return Path(location)
    if is_folder and os.path.isfile(os.path.join(location, "config.yaml")):
        return Path(location, "config.yaml")

    name = location.removesuffix(".yaml")
    if name in bundled_names():
        return bundled_folder() / f"{name}.yaml"
    if is_folder:
        cure = _cure_for_folder(location)
        raise InputError(f"{location} is a folder with no config.yaml.\n{cure}")
    raise _not_found_error(location)


def _not_found_error(location: str) -> ConfigNotFoundError:
    """Returns the error for an unknown config, with the nearest name if one is near."""
    names = bundled_names()
    candidates = _configs_beside(location) + names
    close_names = difflib.get_close_matches(location, candidates, n=1, cutoff=_MIN_SIMILARITY)
    hint = f"Did you mean {close_names[0]}? " if close_names else ""
    listing = ", ".join(names) if names else "missing from this install"
    return ConfigNotFoundError(
        f"{location!r:.200} is neither a file nor a bundled config.\n"
        f"{hint}The bundled configs are {listing}."
    )


def _cure_for_folder(folder: str) -> str:
    """Returns the advice for a folder that has no config.yaml, going by what it does have."""
    if os.path.isdir(os.path.join(folder, "unfinished")):
        flags = f"--resume --out {shlex.quote(folder)}"
        return f"Its run is unfinished: repeat the command that began it, with {flags}."
    if os.path.isfile(os.path.join(folder, "sweep.json")):
        return "It is a sweep: name the folder of one of its runs, or the sweep's own config."
    return "Name a config file or a run's folder."


def _configs_beside(path: str) -> list[str]:
    """Returns the YAML files in the folder where `path` would be, if that can be listed."""
    folder = os.path.dirname(path)
    try:
        names = os.listdir(folder if folder else os.curdir)
    except (OSError, ValueError):
        return []
    return [os.path.join(folder, name) for name in names if name.endswith((".yaml", ".yml"))]
