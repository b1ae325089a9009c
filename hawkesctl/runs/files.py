"""Which files of a run folder hawkesctl wrote, and whether they are still as it wrote them."""

import shlex
from collections.abc import Collection
from pathlib import Path

import yaml

from hawkesctl.errors import InputError
from hawkesctl.outputs.disk import FileEntry, file_entry, is_plain_file, is_unchanged
from hawkesctl.outputs.listing import LISTING, read_listing
from hawkesctl.outputs.unlisted import is_drawn_like_ours, read_header
from hawkesctl.runs.folder import (
    CONFIG,
    EVENTS_CSV,
    GRID_CSV,
    NPZ,
    PLOT,
    RUN_MANIFEST,
    SUMMARY,
    TOTALS_CSV,
    finished_manifest,
    manifest_name,
    run_folders,
)
from hawkesctl.runs.manifest import Manifest, configs_in

# Only a forecast's plot is drawn before the manifest is written. Any other is known by the folder's
# listing, or where there is none by this metadata.
PLOT_METADATA = {"Software": "hawkesctl"}
_PLOT_SIGNATURE = b"tEXtSoftware\0hawkesctl"
# A quick check does not read a larger file, so that loading a large run does not read all of it.
_LARGEST_QUICK_CHECKSUM_BYTES = 2**27


def written_files(folder: Path, manifest: Manifest) -> list[str]:
    """Returns the names of the folder's files that hawkesctl wrote, and none that a user added."""
    names = [manifest_name(manifest), *_listed_files(manifest)]
    if is_our_plot(folder, manifest):
        names.append(PLOT)
    return sorted(name for name in set(names) if (folder / name).is_file())


def replaceable_files(folder: Path, manifest: Manifest) -> list[str]:
    """Returns the job's files that go when it is replaced: those that no user has edited."""
    names = [manifest_name(manifest)]
    for name, entry in _listed_files(manifest).items():
        if _is_unedited(folder / name, entry, manifest):
            names.append(name)
    if is_our_plot(folder, manifest):
        names.append(PLOT)
    if read_listing(folder).keys() <= set(names):  # it would list nothing that is left
        names.append(LISTING)
    return [name for name in names if is_plain_file(folder / name)]


def _is_unedited(file: Path, entry: FileEntry | None, manifest: Manifest) -> bool:
    if entry is not None:
        return is_unchanged(file, entry)
    # Version 0.1.0 stored no checksums. Only its config can be compared, with the manifest's.
    if file.name != CONFIG:
        return True
    try:
        text = file.read_text(encoding="utf-8")
        return "#" not in text and [yaml.safe_load(text)] == configs_in(manifest)
    except (OSError, ValueError, yaml.YAMLError):
        return False


def is_our_plot(folder: Path, manifest: Manifest) -> bool:
    """Returns whether the folder has a plot.png that is as hawkesctl drew it."""
    file = folder / PLOT
    listing = read_listing(folder)
    if PLOT in listing:
        return is_unchanged(file, listing[PLOT])
    if PLOT in manifest.get("files", ()):
        return is_unchanged(file, manifest["files"][PLOT])
    if not is_plain_file(file):
        return False
    if _PLOT_SIGNATURE in read_header(file):
        return True
    is_first_version = "files" not in manifest  # which did not sign its plot
    return is_first_version and is_drawn_like_ours(file)


def _listed_files(manifest: Manifest) -> dict[str, FileEntry | None]:
    """Returns the manifest's files by name.

    A manifest of version 0.1.0 lists none. Its config tells their names, and their entry is None.
    """
    if "files" in manifest:
        return {Path(name).name: entry for name, entry in manifest["files"].items()}
    if "runs" in manifest:
        return {SUMMARY: None}
    formats = manifest["config"]["format"]
    save = set(manifest["config"]["save"])
    names = [CONFIG, SUMMARY]
    if "npz" in formats:
        names.append(NPZ)
    if "csv" in formats:
        names.append(TOTALS_CSV)
        if save & {"N", "Lambda", "intensity"}:
            names.append(GRID_CSV)
        if "events" in save:
            names.append(EVENTS_CSV)
    return dict.fromkeys(names)


def verify_folder(folder: Path, manifest: Manifest) -> None:
    """Raises an InputError if any file of a run, or of a sweep and its runs, is gone or changed."""
    verify_files(folder, manifest, _listed_files(manifest), quick=False)
    for run_folder in run_folders(folder, manifest):
        run_manifest = finished_manifest(run_folder)
        if run_manifest is None:
            raise InputError(
                f"the sweep in {folder} is damaged: {run_folder.name} has no readable "
                f"{RUN_MANIFEST}.\n{_cure(folder, manifest)}"
            )
        verify_folder(run_folder, run_manifest)


def verify_files(folder: Path, manifest: Manifest, names: Collection[str], *, quick: bool) -> None:
    """Raises an InputError if a file that is named, and that the run wrote, is gone or changed.

    With `quick`, a file over 128 MiB is judged by its size alone.
    """
    faults = _find_faults(folder, manifest, names, quick=quick)
    if faults:
        raise InputError(
            f"the run in {folder} is damaged: {'; '.join(faults)}.\n{_cure(folder, manifest)}"
        )


def _find_faults(
    folder: Path, manifest: Manifest, names: Collection[str], *, quick: bool
) -> list[str]:
    """Returns a clause for each of the named files that is not as the manifest lists it."""
    faults = []
    for name, entry in _listed_files(manifest).items():
        if name not in names:
            continue
        file = folder / name
        if not file.is_file():
            faults.append(f"{name} is missing")
            continue
        if entry is None:
            continue
        size = file.stat().st_size
        skips_checksum = quick and size > _LARGEST_QUICK_CHECKSUM_BYTES
        if size != entry["bytes"]:
            faults.append(f"{name} has {size:,} bytes, where {entry['bytes']:,} were written")
        elif not skips_checksum and file_entry(file) != entry:
            faults.append(f"{name} has changed since it was written")
    return faults


def _cure(folder: Path, manifest: Manifest) -> str:
    """Returns the advice for a damaged folder, with a whole command if its config is intact."""
    is_single_run = "runs" not in manifest
    if is_single_run and not _find_faults(folder, manifest, [CONFIG], quick=False):
        config_file = shlex.quote(str(folder / CONFIG))
        command = f"hawkesctl simulate {config_file} --out {shlex.quote(str(folder))} --force"
    else:
        seeds = {config["seed"] for config in configs_in(manifest)}
        flags = f"seed={seeds.pop()} and --force" if len(seeds) == 1 else "--force"
        command = f"the command that made it, with {flags} and without --resume"
    return f"Restore it from a copy, or make it again with {command}"
