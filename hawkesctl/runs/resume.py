"""Whether a job may carry on where an earlier one stopped, and how to tell the user to resume."""

import json
import shlex
from collections.abc import Iterator
from pathlib import Path

from hawkesctl.errors import InputError
from hawkesctl.runs.folder import as_stored, unfinished_job
from hawkesctl.runs.manifest import FolderJob, JobOrManifest, configs_in
from hawkesctl.version import __version__

_START_AGAIN = "Or start again, with --force in place of --resume."
# A list or a mapping with more characters than this is described in a message, and not quoted.
_LONGEST_QUOTED_VALUE = 60


def how_to_resume(folder: Path, *, forced: bool) -> str:
    """Returns the advice for finishing a stopped job, whose command had `--force` if `forced`."""
    advice = f"run the same command with --resume --out {shlex.quote(str(folder))}"
    if forced:
        advice += " and without --force"
    return advice


def require_same_job(folder: Path, earlier: JobOrManifest, job: FolderJob) -> None:
    """Raises an InputError unless the folder's earlier job has this version and this config."""
    if earlier["version"] != __version__:
        if unfinished_job(folder) is None:
            raise InputError(
                f"{folder} was finished by version {earlier['version']}, so there is nothing to "
                "resume.\nIt opens as it is, with hawkesctl plot or hawkesctl.load. To run the job "
                "with this version, leave out --resume and name another folder with --out."
            )
        raise InputError(
            f"{folder} was begun by version {earlier['version']}, and a seed's numbers hold within "
            f"one version only.\nResume it with that version. {_START_AGAIN}"
        )
    change = _first_change(earlier, as_stored(job))
    if change is not None:
        raise InputError(
            f"the config has changed: {folder} was begun with {change}.\n"
            f"Resume with the original config. {_START_AGAIN}"
        )


def _first_change(earlier: JobOrManifest, job: FolderJob) -> str | None:
    """Describes the first difference between the jobs' configs, or returns None if they agree."""
    old_configs = configs_in(earlier)
    new_configs = configs_in(job)
    was_sweep = "runs" in earlier
    is_sweep = "runs" in job
    if len(old_configs) != len(new_configs) or was_sweep != is_sweep:
        return f"{len(old_configs)} run(s), not {len(new_configs)}"
    for old, new in zip(old_configs, new_configs, strict=True):
        difference = next(_differences("", old, new), None)
        if difference is not None:
            return difference
    return None


def _differences(key: str, old: object, new: object) -> Iterator[str]:
    """Yields a description of each value that differs, under its dotted key."""
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            inner_key = f"{key}.{name}" if key else name
            yield from _differences(inner_key, old.get(name), new.get(name))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, (old_item, new_item) in enumerate(zip(old, new, strict=True)):
            yield from _differences(f"{key}.{index}", old_item, new_item)
    else:
        yield f"{key}: {_describe_value(old)}, not {_describe_value(new)}"


def _describe_value(value: object) -> str:
    """Returns a config's value as short text."""
    if value is None:
        return "unset"
    if isinstance(value, list) and len(value) > _LONGEST_QUOTED_VALUE:
        return f"{len(value):,} entries"
    text = json.dumps(value, ensure_ascii=False).replace('"', "")
    if len(text) > _LONGEST_QUOTED_VALUE:
        if isinstance(value, list):
            return f"{len(value):,} entries"
        if isinstance(value, dict):
            return f"a {value.get('type', 'mapping')}"
    return text
