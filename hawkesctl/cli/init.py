"""`hawkesctl init`, which copies a bundled config for the user to edit."""

import re
import shlex
from pathlib import Path

from hawkesctl.config.bundled import bundled_folder
from hawkesctl.errors import InputError
from hawkesctl.outputs.writer import create_file

_FREE_PARAMETER = re.compile(r"^[^#\n]*: fit\b", re.MULTILINE)  # "key: fit", outside a comment


def run(name: str) -> None:
    """Writes NAME.yaml, unless it exists, and says which command takes it."""
    target = Path(name if name.endswith((".yaml", ".yml")) else f"{name}.yaml")
    template = _find_template(target.stem)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        create_file(target, template.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}.\nGive another NAME.") from None
    print(f"Wrote {target}. Edit it, then run: hawkesctl {_next_command(template, target)}")


def _find_template(name: str) -> Path:
    """Returns the bundled config or figure of this name, or else the example."""
    for file in bundled_folder().rglob("*.yaml"):
        if file.stem == name:
            return file
    return bundled_folder() / "example.yaml"


def _next_command(template: Path, target: Path) -> str:
    """Returns the command, with its arguments, that runs a copy of the template."""
    config = shlex.quote(str(target))
    if template.parent.name == "paper":
        return f"reproduce {config}"
    if _FREE_PARAMETER.search(template.read_text(encoding="utf-8")):
        return f"fit {config} EVENTS"
    return f"simulate {config}"
